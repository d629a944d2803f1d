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
// With no barrier around it.
void build_bare(VkCommandBuffer commands, const Structure *it);
// One indexed triangle, in a buffer with room for many more vertices. `vertices` may be null.
Structure *blas_of_one_triangle(float **vertices);
// A TLAS with four instances of the BLAS. `instances` may be null.
Structure *tlas_of_four(const Structure *bottom_level, VkAccelerationStructureInstanceKHR **instances);

// A BLAS of VK_NV_ray_tracing, with its memory.
typedef struct {
    VkAccelerationStructureInfoNV info;
    VkAccelerationStructureNV handle;
    VkDeviceSize scratch_size;
} NvStructure;

NvStructure new_nv_structure(uint32_t count, const VkGeometryNV *geometries);
