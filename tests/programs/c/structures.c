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
    build_bare(commands, it);
    barrier(commands);
}

void build_bare(VkCommandBuffer commands, const Structure *it) {
    VK(CmdBuildAccelerationStructuresKHR)(commands, 1, &it->info, (const VkAccelerationStructureBuildRangeInfoKHR *[]){it->ranges});
}

Structure *blas_of_one_triangle(float **vertices) {
    Buffer *data = new_buffer(8192, COHERENT, 0);
    memset(data->bytes, 0, 8192);
    memcpy(data->bytes, (uint32_t[]){0, 1, 2}, 12);
    memcpy(data->bytes + 256, (float[]){0, 0, 0, 1, 0, 0, 0, 1, 0}, 36);
    if (vertices) *vertices = (float *)(data->bytes + 256);
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        NULL, VK_FORMAT_R32G32B32_SFLOAT, {data->address + 256}, 12, 2, VK_INDEX_TYPE_UINT32, {data->address}}};
    return new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 1});
}

Structure *tlas_of_four(const Structure *bottom_level, VkAccelerationStructureInstanceKHR **instances) {
    Buffer *data = new_buffer(256, COHERENT, 0);
    VkAccelerationStructureInstanceKHR *all = (void *)data->bytes;
    for (int at = 0; at < 4; at++)
        all[at] = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, at}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff, .accelerationStructureReference = bottom_level->address};
    if (instances) *instances = all;
    return new_top_level(data->address, false, 4);
}

NvStructure new_nv_structure(uint32_t count, const VkGeometryNV *geometries) {
    NvStructure it = {.info = {TYPE(ACCELERATION_STRUCTURE_INFO_NV), .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_NV, .geometryCount = count, .pGeometries = geometries}};
    OK(VK(CreateAccelerationStructureNV)(gpu->device, &(VkAccelerationStructureCreateInfoNV){TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_NV), .info = it.info}, NULL, &it.handle));
    VkAccelerationStructureMemoryRequirementsInfoNV ask = {TYPE(ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_INFO_NV), .accelerationStructure = it.handle};
    VkMemoryRequirements2 needs = {TYPE(MEMORY_REQUIREMENTS_2)};
    VK(GetAccelerationStructureMemoryRequirementsNV)(gpu->device, &ask, &needs);
    VkDeviceMemory memory = allocate(needs.memoryRequirements, DEVICE_ONLY);
    OK(VK(BindAccelerationStructureMemoryNV)(gpu->device, 1, &(VkBindAccelerationStructureMemoryInfoNV){TYPE(BIND_ACCELERATION_STRUCTURE_MEMORY_INFO_NV), NULL, it.handle, memory}));
    destroy_at_close("vkFreeMemory", memory), destroy_at_close("vkDestroyAccelerationStructureNV", it.handle);
    ask.type = VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_BUILD_SCRATCH_NV;
    VK(GetAccelerationStructureMemoryRequirementsNV)(gpu->device, &ask, &needs);
    it.scratch_size = needs.memoryRequirements.size;
    return it;
}
