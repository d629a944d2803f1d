// Ordinary acceleration structures and ray tracing pipelines, for the scenarios around clusters.
#pragma once
#include "harness.h"

typedef struct {
    VkAccelerationStructureKHR handle;
    VkDeviceAddress address;
    Buffer *storage;
    VkAccelerationStructureGeometryKHR geometries[8];
    VkAccelerationStructureBuildGeometryInfoKHR info;
    VkAccelerationStructureBuildRangeInfoKHR ranges[8];
} Structure;

Structure *new_structure(VkAccelerationStructureTypeKHR level, uint32_t count, const VkAccelerationStructureGeometryKHR *geometries, const VkAccelerationStructureBuildRangeInfoKHR *ranges);
Structure *new_structure_with(VkBuildAccelerationStructureFlagsKHR flags, VkAccelerationStructureTypeKHR level, uint32_t count, const VkAccelerationStructureGeometryKHR *geometries, const VkAccelerationStructureBuildRangeInfoKHR *ranges);
Structure *new_top_level(VkDeviceAddress instances, bool pointers, uint32_t count);
void build_structure(VkCommandBuffer commands, const Structure *it);
