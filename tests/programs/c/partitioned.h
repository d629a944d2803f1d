// Partitioned TLAS builds, for the scenarios of hits and of mistakes.
#pragma once
#include "hits.h"

#define PARTITIONED(name) VK_PARTITIONED_ACCELERATION_STRUCTURE_##name##_NV
#define GLOBAL PARTITIONED(PARTITION_INDEX_GLOBAL)
#define BOUNDED PARTITIONED(INSTANCE_FLAG_ENABLE_EXPLICIT_BOUNDING_BOX)

typedef VkPartitionedAccelerationStructureWriteInstanceDataNV Write;
typedef VkPartitionedAccelerationStructureUpdateInstanceDataNV Update;
typedef VkPartitionedAccelerationStructureWritePartitionTranslationDataNV Translation;
typedef VkBuildPartitionedAccelerationStructureIndirectCommandNV Operation;

enum { PARTITIONS = 3 };

typedef struct {
    VkBuildPartitionedAccelerationStructureInfoNV info;
    VkPartitionedAccelerationStructureFlagsNV flags;
    VkAccelerationStructureBuildSizesInfoKHR sizes;
    Arena arena;
    // In the arena's staging memory.
    Operation *operations;
    uint32_t *count;
} PartitionedBuild;

// partitioned_builds.c

// With scratch memory, and with neither operations nor a destination.
PartitionedBuild *new_partitioned_build(void);
// Returns the staged records. They are `gap` bytes apart.
void *add_operation(PartitionedBuild *build, VkPartitionedAccelerationStructureOpTypeNV kind, const void *records, uint32_t count, uint32_t gap);
// Uploads the inputs, builds and wipes the inputs. Then the build has no operations again.
void run_partitioned(PartitionedBuild *build, VkDeviceAddress source, VkDeviceAddress destination);
// With wide bounds, which count only if `flags` says so.
Write new_write(uint32_t index, uint32_t partition, VkDeviceAddress bottom_level, uint32_t flags);

// partitioned_descriptors.c

// Writes descriptors in each way, before either TLAS has been built.
void write_descriptors(const VkDeviceAddress scenes[SCENES]);
void cast_through_descriptors(void);
