// Records partitioned TLAS builds whose operations reach GPU memory only just before they are read.
#include "partitioned.h"

static void clear_operations(PartitionedBuild *build) {
    build->arena.used = 0;
    build->info.srcInfos = reserve(&build->arena, 4 * sizeof(Operation), 0);
    build->info.srcInfosCount = reserve(&build->arena, 4, 4);
    build->operations = staged(&build->arena, build->info.srcInfos);
    build->count = staged(&build->arena, build->info.srcInfosCount);
    // Those beyond the count are not valid.
    memset(build->operations, 0xee, 4 * sizeof(Operation));
    *build->count = 0;
}

PartitionedBuild *new_partitioned_build(void) {
    VkPhysicalDevicePartitionedAccelerationStructureFeaturesNV offered = {TYPE(PHYSICAL_DEVICE_PARTITIONED_ACCELERATION_STRUCTURE_FEATURES_NV)};
    VK(GetPhysicalDeviceFeatures2)(gpu->physical, &(VkPhysicalDeviceFeatures2){TYPE(PHYSICAL_DEVICE_FEATURES_2), &offered});
    VkPhysicalDevicePartitionedAccelerationStructurePropertiesNV limits = {TYPE(PHYSICAL_DEVICE_PARTITIONED_ACCELERATION_STRUCTURE_PROPERTIES_NV)};
    VK(GetPhysicalDeviceProperties2)(gpu->physical, &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &limits});
    CHECK(offered.partitionedAccelerationStructure && limits.maxPartitionCount >= 0xffffff);

    PartitionedBuild *build = calloc(1, sizeof *build);
    build->flags = (VkPartitionedAccelerationStructureFlagsNV){TYPE(PARTITIONED_ACCELERATION_STRUCTURE_FLAGS_NV), NULL, VK_TRUE};
    build->info = (VkBuildPartitionedAccelerationStructureInfoNV){TYPE(BUILD_PARTITIONED_ACCELERATION_STRUCTURE_INFO_NV),
        .input = {TYPE(PARTITIONED_ACCELERATION_STRUCTURE_INSTANCES_INPUT_NV), &build->flags, VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_TRACE_BIT_KHR,
            .instanceCount = INSTANCES, .maxInstancePerPartitionCount = 3, .partitionCount = PARTITIONS, .maxInstanceInGlobalPartitionCount = 2}};
    build->sizes.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR;
    VK(GetPartitionedAccelerationStructuresBuildSizesNV)(gpu->device, &build->info.input, &build->sizes);
    build->info.scratchData = new_buffer(build->sizes.buildScratchSize, DEVICE_ONLY, 0)->address;
    build->arena = new_arena(1 << 14);
    clear_operations(build);
    return build;
}

void *add_operation(PartitionedBuild *build, VkPartitionedAccelerationStructureOpTypeNV kind, const void *records, uint32_t count, uint32_t gap) {
    const size_t size = (size_t[]){sizeof(Write), sizeof(Update), sizeof(Translation)}[kind], stride = size + gap;
    VkDeviceAddress address = reserve(&build->arena, stride * count, 8);
    uint8_t *bytes = staged(&build->arena, address);
    for (uint32_t at = 0; at < count; at++) memcpy(bytes + stride * at, (const uint8_t *)records + size * at, size);
    build->operations[(*build->count)++] = (Operation){kind, count, {address, stride}};
    return bytes;
}

void run_partitioned(PartitionedBuild *build, VkDeviceAddress source, VkDeviceAddress destination) {
    build->info.srcAccelerationStructureData = source;
    build->info.dstAccelerationStructureData = destination;
    VkCommandBuffer commands = begin();
    upload(commands, &build->arena);
    barrier(commands);
    VK(CmdBuildPartitionedAccelerationStructuresNV)(commands, &build->info);
    barrier(commands);
    wipe(commands, &build->arena);
    run(commands);
    clear_operations(build);
}

Write new_write(uint32_t index, uint32_t partition, VkDeviceAddress bottom_level, uint32_t flags) {
    return (Write){{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, {-20, -20, -20, 20, 20, 20}, .instanceID = 100 + index, .instanceMask = 1,
        .instanceContributionToHitGroupIndex = index, .instanceFlags = flags, .instanceIndex = index, .partitionIndex = partition, .accelerationStructure = bottom_level};
}
