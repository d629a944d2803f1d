// Makes and builds ordinary acceleration structures.
#include "scene.h"

Structure *new_structure(VkAccelerationStructureTypeKHR level, uint32_t count, const VkAccelerationStructureGeometryKHR *geometries, const VkAccelerationStructureBuildRangeInfoKHR *ranges) {
    return new_structure_with(0, level, count, geometries, ranges);
}

Structure *new_structure_with(VkBuildAccelerationStructureFlagsKHR flags, VkAccelerationStructureTypeKHR level, uint32_t count, const VkAccelerationStructureGeometryKHR *geometries, const VkAccelerationStructureBuildRangeInfoKHR *ranges) {
    Structure *it = calloc(1, sizeof *it);
    uint32_t counts[COUNT(it->ranges)];
    for (uint32_t at = 0; at < count; at++) it->geometries[at] = geometries[at], it->ranges[at] = ranges[at], counts[at] = ranges[at].primitiveCount;
    it->info = (VkAccelerationStructureBuildGeometryInfoKHR){TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR), .type = level, .flags = flags, .geometryCount = count, .pGeometries = it->geometries};
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetAccelerationStructureBuildSizesKHR)(gpu->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &it->info, counts, &sizes);
    it->storage = new_buffer(sizes.accelerationStructureSize, DEVICE_ONLY, 0);
    VkAccelerationStructureCreateInfoKHR create = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = it->storage->handle, .size = sizes.accelerationStructureSize, .type = level};
    OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, &it->handle));
    destroy_at_close("vkDestroyAccelerationStructureKHR", it->handle);
    it->info.dstAccelerationStructure = it->handle;
    it->info.scratchData.deviceAddress = new_buffer(fmax(sizes.buildScratchSize, sizes.updateScratchSize), DEVICE_ONLY, 0)->address;
    VkAccelerationStructureDeviceAddressInfoKHR ask = {TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR), .accelerationStructure = it->handle};
    it->address = VK(GetAccelerationStructureDeviceAddressKHR)(gpu->device, &ask);
    return it;
}

Structure *new_top_level(VkDeviceAddress instances, bool pointers, uint32_t count) {
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR,
        .geometry.instances = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR), NULL, pointers, {instances}}};
    return new_structure(VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, 1, &geometry, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = count});
}

void build_structure(VkCommandBuffer commands, const Structure *it) {
    barrier(commands);
    VK(CmdBuildAccelerationStructuresKHR)(commands, 1, &it->info, (const VkAccelerationStructureBuildRangeInfoKHR *[]){it->ranges});
    barrier(commands);
}
