// Programs that keep ordinary structures in one buffer, and that leave barriers out.
#include "scene.h"

enum { SLOT = 1 << 14, SLOTS = 8 };

// Puts a structure into a slot of the pool, and its scratch memory at an odd place in the last slot.
static Structure *in_slot(Structure *it, const Buffer *pool, uint32_t slot) {
    VkAccelerationStructureCreateInfoKHR create = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = pool->handle, .offset = slot * SLOT, .size = SLOT, .type = it->info.type};
    OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, &it->handle));
    destroy_at_close("vkDestroyAccelerationStructureKHR", it->handle);
    it->info.dstAccelerationStructure = it->handle;
    it->info.flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR | VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR;
    it->info.scratchData.deviceAddress = pool->address + (SLOTS - 1) * SLOT + 256 * slot;
    it->address = VK(GetAccelerationStructureDeviceAddressKHR)(gpu->device, &(VkAccelerationStructureDeviceAddressInfoKHR){TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR), NULL, it->handle});
    return it;
}

// Two triangles with 16-bit indices, a stride of 16 and a transform.
static Structure *new_mesh(Arena *arena, float height) {
    float vertices[4][4] = {{0, 0, height}, {1, 0, height}, {1, 1, height}, {0, 1, height}};
    VkTransformMatrixKHR transform = {{{2, 0, 0, 1}, {0, 2, 0, 0}, {0, 0, 1, 0}}};
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .flags = VK_GEOMETRY_OPAQUE_BIT_KHR, .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        NULL, FLOAT3->format, {put(arena, vertices, sizeof vertices)}, 16, 3, VK_INDEX_TYPE_UINT16, {put(arena, (uint16_t[]){0, 1, 2, 0, 2, 3}, 12)}, {put(arena, &transform, sizeof transform)}}};
    return new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 2});
}

static Structure *top_level_of(Arena *arena, VkDeviceAddress bottom_level) {
    VkAccelerationStructureInstanceKHR instance = {{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff, .accelerationStructureReference = bottom_level};
    return new_top_level(put(arena, &instance, sizeof instance), false, 1);
}

static Structure *updating(Structure *it, const Structure *source) {
    it->info.mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    it->info.srcAccelerationStructure = source->handle;
    return it;
}

// Two BLAS that are alike, an update of the first into a third, and a compacted copy of that. Then a TLAS, which is updated in place.
static void structures(Arena *arena, const Buffer *pool, const char *variant) {
    Structure *first = in_slot(new_mesh(arena, 0), pool, 3), *second = in_slot(new_mesh(arena, 1), pool, 1);
    Structure *third = updating(in_slot(new_mesh(arena, 2), pool, 5), first), *copy = in_slot(new_mesh(arena, 0), pool, 0);
    Structure *top = in_slot(top_level_of(arena, copy->address), pool, 2);
    if (VARIANT("wild-scratch")) second->info.scratchData.deviceAddress = WILD;
    VkCommandBuffer commands = begin();
    upload(commands, arena);
    build_structure(commands, first), build_structure(commands, second), build_structure(commands, third);
    VK(CmdCopyAccelerationStructureKHR)(commands, &(VkCopyAccelerationStructureInfoKHR){TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), NULL, third->handle, copy->handle, VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR});
    build_structure(commands, top);
    build_structure(commands, updating(top, top));
    run(commands);
}

// Two CLAS builds with nothing between them; a barrier for builds; a BLAS; and in another submit, with nothing before it, a TLAS.
static void race(Arena *arena, const Buffer *pool) {
    Command *first = simple_build(arena, 1), *second = simple_build(arena, 2);
    Structure *mesh = in_slot(new_mesh(arena, 0), pool, 0), *top = in_slot(top_level_of(arena, mesh->address), pool, 1);
    VkCommandBuffer early = begin(), late = begin();
    upload(early, arena);
    record(early, first), record(early, second);
    VkPipelineStageFlags builds = VK_PIPELINE_STAGE_ACCELERATION_STRUCTURE_BUILD_BIT_KHR;
    VkMemoryBarrier written = {TYPE(MEMORY_BARRIER), NULL, VK_ACCESS_ACCELERATION_STRUCTURE_WRITE_BIT_KHR, VK_ACCESS_ACCELERATION_STRUCTURE_READ_BIT_KHR};
    VK(CmdPipelineBarrier)(early, builds, builds, 0, 1, &written, 0, NULL, 0, NULL);
    build_bare(early, mesh), build_bare(late, top);
    OK(VK(EndCommandBuffer)(early));
    OK(VK(QueueSubmit)(gpu->queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &early}, NULL));
    run(late);
}

// A BLAS in a format that lavapipe lacks, and a TLAS of that.
static void converted(Arena *arena, const Buffer *pool) {
    Structure *mesh = in_slot(new_mesh(arena, 0), pool, 3), *top = in_slot(top_level_of(arena, mesh->address), pool, 1);
    mesh->geometries[0].geometry.triangles.vertexFormat = VK_FORMAT_R16G16B16_UNORM;
    VkCommandBuffer commands = begin();
    upload(commands, arena), build_structure(commands, mesh), build_structure(commands, top);
    run(commands);
}

// A micromap array and a clone of it.
static void micromap_arrays(const Buffer *pool) {
    Buffer *inputs = new_buffer(512, COHERENT, VK_BUFFER_USAGE_MICROMAP_BUILD_INPUT_READ_ONLY_BIT_EXT);
    memcpy(inputs->bytes, &(VkMicromapTriangleEXT){0, 1, VK_OPACITY_MICROMAP_FORMAT_2_STATE_EXT}, 8);
    VkMicromapEXT arrays[2];
    for (int at = 0; at < 2; at++) {
        OK(VK(CreateMicromapEXT)(gpu->device, &(VkMicromapCreateInfoEXT){TYPE(MICROMAP_CREATE_INFO_EXT), .buffer = pool->handle, .offset = (at ? 1 : 3) * SLOT, .size = SLOT}, NULL, &arrays[at]));
        destroy_at_close("vkDestroyMicromapEXT", arrays[at]);
    }
    VkCommandBuffer commands = begin();
    VK(CmdBuildMicromapsEXT)(commands, 1, &(VkMicromapBuildInfoEXT){TYPE(MICROMAP_BUILD_INFO_EXT), .dstMicromap = arrays[0], .usageCountsCount = 1, .pUsageCounts = &(VkMicromapUsageEXT){1, 1, 1},
        .data = {inputs->address + 256}, .scratchData = {pool->address + 6 * SLOT}, .triangleArray = {inputs->address}, .triangleArrayStride = 8});
    barrier(commands);
    VK(CmdCopyMicromapEXT)(commands, &(VkCopyMicromapInfoEXT){TYPE(COPY_MICROMAP_INFO_EXT), NULL, arrays[0], arrays[1]});
    run(commands);
}

void one_pool(const char *variant) {
    VkPhysicalDeviceOpacityMicromapFeaturesEXT features = {TYPE(PHYSICAL_DEVICE_OPACITY_MICROMAP_FEATURES_EXT), NULL, VK_TRUE};
    bool has_micromaps = VARIANT("micromaps");
    open_gpu(has_micromaps ? (Options){.extensions = {"VK_EXT_opacity_micromap"}, .features = &features} : (Options){0});
    Arena arena = new_arena(1 << 16);
    Buffer *pool = new_buffer(SLOTS * SLOT, DEVICE_ONLY, has_micromaps ? VK_BUFFER_USAGE_MICROMAP_STORAGE_BIT_EXT : 0);
    if (VARIANT("race")) race(&arena, pool);
    else if (VARIANT("converted")) converted(&arena, pool);
    else if (has_micromaps) micromap_arrays(pool);
    else structures(&arena, pool, variant);
    close_gpu();
}
