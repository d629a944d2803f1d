// What stands between commands, and a program that has no clusters.
#include "scene.h"

#define STAGE(name) VK_PIPELINE_STAGE_2_##name
#define ACCESS(name) VK_ACCESS_2_##name

// The older form between builds 0 and 1, and the newer between 1 and 2. The builds share no memory that they write.
static VkCommandBuffer with_both_forms(Command **builds, const Buffer *named) {
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 4, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkEvent older = new_event(), newer = new_event();
    VkCommandBuffer commands = begin();
    record(commands, builds[0]);

    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, new_pipeline("idle", layout, 0));
    VK(CmdDispatch)(commands, 1, 1, 1);
    VK(CmdDispatch)(commands, 2, 1, 1);
    VkBufferMemoryBarrier part = {TYPE(BUFFER_MEMORY_BARRIER), NULL, VK_ACCESS_SHADER_WRITE_BIT, VK_ACCESS_TRANSFER_READ_BIT,
        VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, named->handle, 16, VK_WHOLE_SIZE};
    VK(CmdPipelineBarrier)(commands, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 1, &part, 0, NULL);
    VK(CmdSetEvent)(commands, older, VK_PIPELINE_STAGE_TRANSFER_BIT);
    VK(CmdWaitEvents)(commands, 1, &older, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0, NULL, 0, NULL, 0, NULL);
    record(commands, builds[1]);

    VkMemoryBarrier2 all = {TYPE(MEMORY_BARRIER_2), NULL, STAGE(COPY_BIT), ACCESS(TRANSFER_WRITE_BIT), STAGE(COMPUTE_SHADER_BIT), ACCESS(SHADER_STORAGE_READ_BIT)};
    VkDependencyInfo dependency = {TYPE(DEPENDENCY_INFO), .memoryBarrierCount = 1, .pMemoryBarriers = &all};
    VK(CmdPipelineBarrier2)(commands, &dependency);
    VK(CmdSetEvent2)(commands, newer, &dependency);
    VK(CmdWaitEvents2)(commands, 1, &newer, &dependency);
    record(commands, builds[2]);
    OK(VK(EndCommandBuffer)(commands));
    printf("{\"older\":%" PRIu64 ",\"newer\":%" PRIu64 ",\"start\":%" PRIu64 ",\"size\":%" PRIu64 "}\n", (uint64_t)older, (uint64_t)newer,
        address_of(named->handle) + 16, named->size + 256 - 16);
    return commands;
}

// Batch 1 uploads, and the host waits for it. Batch 2 has three builds. Another queue waits for it, and has the fourth.
void steps_between(void) {
    putenv("TEST_USES_SECOND_QUEUE=1");
    open_gpu((Options){0});
    VkQueue second;
    VK(GetDeviceQueue)(gpu->device, 0, 1, &second);
    Arena arena = new_arena(1 << 16);
    Command *builds[4];
    for (int at = 0; at < 4; at++) builds[at] = simple_build(&arena, at);
    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    run(commands);

    VkSemaphore timeline = new_timeline();
    commands = with_both_forms(builds, new_buffer(1000, DEVICE_ONLY, 0));
    VkTimelineSemaphoreSubmitInfo values = {TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), .signalSemaphoreValueCount = 1, .pSignalSemaphoreValues = &(uint64_t){5}};
    OK(VK(QueueSubmit)(gpu->queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), &values, .commandBufferCount = 1, .pCommandBuffers = &commands,
        .signalSemaphoreCount = 1, .pSignalSemaphores = &timeline}, NULL));

    VkCommandBufferSubmitInfo last = {TYPE(COMMAND_BUFFER_SUBMIT_INFO), .commandBuffer = begin()};
    record(last.commandBuffer, builds[3]);
    end(last.commandBuffer);
    VkSemaphoreSubmitInfo wait = {TYPE(SEMAPHORE_SUBMIT_INFO), .semaphore = timeline, .value = 4, .stageMask = STAGE(ALL_COMMANDS_BIT)};
    OK(VK(QueueSubmit2)(second, 1, &(VkSubmitInfo2){TYPE(SUBMIT_INFO_2), .waitSemaphoreInfoCount = 1, .pWaitSemaphoreInfos = &wait,
        .commandBufferInfoCount = 1, .pCommandBufferInfos = &last}, NULL));
    OK(VK(DeviceWaitIdle)(gpu->device));
    close_gpu();
}

static void print_sizes(const Structure *it) {
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetAccelerationStructureBuildSizesKHR)(gpu->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &it->info, &it->ranges[0].primitiveCount, &sizes);
    printf("{\"start\":%" PRIu64 ",\"size\":%" PRIu64 ",\"scratch\":%" PRIu64 "}\n", address_of(it->storage->handle), sizes.accelerationStructureSize, sizes.buildScratchSize);
}

// Builds a BLAS. Then one call builds another BLAS, and a TLAS of the first.
void only_ordinary(void) {
    VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), .accelerationStructure = VK_TRUE};
    VkPhysicalDeviceVulkan12Features v12 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), &structures, .bufferDeviceAddress = VK_TRUE};
    open_gpu((Options){.only_ordinary = true, .device_chain = &v12});
    Arena arena = new_arena(1 << 16);
    Vertices vertices = new_vertices(&arena, FLOAT3, 9, false);
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        .vertexFormat = FLOAT3->format, .vertexData = {vertices.address}, .vertexStride = 12, .maxVertex = 8, .indexType = VK_INDEX_TYPE_NONE_KHR}};
    Structure *first = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 3});
    Structure *other = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 2});
    VkAccelerationStructureInstanceKHR instance = {{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff, .accelerationStructureReference = first->address};
    Structure *top = new_top_level(put(&arena, &instance, sizeof instance), false, 1);
    VkCommandBuffer commands = begin();
    upload(commands, &arena), build_structure(commands, first);
    VK(CmdBuildAccelerationStructuresKHR)(commands, 2, (VkAccelerationStructureBuildGeometryInfoKHR[]){other->info, top->info},
        (const VkAccelerationStructureBuildRangeInfoKHR *[]){other->ranges, top->ranges});
    run(commands);
    print_sizes(first), print_sizes(other), print_sizes(top);
    close_gpu();
}
