// Scenarios for what the capture layer records around commands, which the layer in watching/ shows.
#include "scene.h"

#define LABELLED(name, call) \
    (barrier(commands), VK(CmdBeginDebugUtilsLabelEXT)(commands, &(VkDebugUtilsLabelEXT){TYPE(DEBUG_UTILS_LABEL_EXT), .pLabelName = name}), \
     call, VK(CmdEndDebugUtilsLabelEXT)(commands))

static Structure *new_triangle(Arena *arena) {
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        NULL, FLOAT3->format, {new_vertices(arena, FLOAT3, 3, false).address}, 12, 2, VK_INDEX_TYPE_NONE_KHR, {0}, {0}}};
    return new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 1});
}

// Array N has one micromap, whose bytes count up from N modulo 251. That of array 50 is 256 KiB.
static void record_micromaps(VkCommandBuffer commands) {
    enum { ARRAYS = 100, DATA = 256 * ARRAYS, LARGE = 1 << 18 };
    Buffer *inputs = new_buffer(DATA + ARRAYS + LARGE, COHERENT, VK_BUFFER_USAGE_MICROMAP_BUILD_INPUT_READ_ONLY_BIT_EXT);
    for (int at = 0; at < ARRAYS + LARGE; at++) inputs->bytes[DATA + at] = at % 251;
    VkMicromapUsageEXT usages[ARRAYS];
    VkMicromapBuildInfoEXT infos[ARRAYS];
    for (int at = 0; at < ARRAYS; at++) {
        usages[at] = (VkMicromapUsageEXT){1, at == 50 ? 10 : 2, VK_OPACITY_MICROMAP_FORMAT_4_STATE_EXT};
        memcpy(inputs->bytes + 256 * at, &(VkMicromapTriangleEXT){at, usages[at].subdivisionLevel, usages[at].format}, 8);
        infos[at] = (VkMicromapBuildInfoEXT){TYPE(MICROMAP_BUILD_INFO_EXT), .usageCountsCount = 1, .pUsageCounts = &usages[at],
            .data = {inputs->address + DATA}, .triangleArray = {inputs->address + 256 * at}, .triangleArrayStride = 8};
        VkMicromapBuildSizesInfoEXT sizes = {TYPE(MICROMAP_BUILD_SIZES_INFO_EXT)};
        VK(GetMicromapBuildSizesEXT)(gpu->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &infos[at], &sizes);
        Buffer *storage = new_buffer(sizes.micromapSize, DEVICE_ONLY, VK_BUFFER_USAGE_MICROMAP_STORAGE_BIT_EXT);
        OK(VK(CreateMicromapEXT)(gpu->device, &(VkMicromapCreateInfoEXT){TYPE(MICROMAP_CREATE_INFO_EXT), .buffer = storage->handle, .size = sizes.micromapSize}, NULL, &infos[at].dstMicromap));
        destroy_at_close("vkDestroyMicromapEXT", infos[at].dstMicromap);
        infos[at].scratchData.deviceAddress = new_buffer(sizes.buildScratchSize, DEVICE_ONLY, 0)->address;
    }
    LABELLED("100 micromap arrays", VK(CmdBuildMicromapsEXT)(commands, ARRAYS, infos));
}

static void record_rays(VkCommandBuffer commands) {
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_RAYGEN_BIT_KHR, 4, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkPipelineShaderStageCreateInfo stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_RAYGEN_BIT_KHR, .module = load_shader("nothing"), .pName = "main"};
    VkRayTracingShaderGroupCreateInfoKHR group = {TYPE(RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR),
        .closestHitShader = VK_SHADER_UNUSED_KHR, .anyHitShader = VK_SHADER_UNUSED_KHR, .intersectionShader = VK_SHADER_UNUSED_KHR};
    VkRayTracingPipelineCreateInfoKHR info = {TYPE(RAY_TRACING_PIPELINE_CREATE_INFO_KHR), NULL, 0, 1, &stage, 1, &group, .layout = layout};
    VkPipeline pipeline;
    OK(VK(CreateRayTracingPipelinesKHR)(gpu->device, NULL, NULL, 1, &info, NULL, &pipeline));
    destroy_at_close("vkDestroyPipeline", pipeline);
    Buffer *table = new_buffer(32, COHERENT, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR);
    OK(VK(GetRayTracingShaderGroupHandlesKHR)(gpu->device, pipeline, 0, 1, 32, table->bytes));
    VkStridedDeviceAddressRegionKHR first = {table->address, 32, 32}, none = {0};
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline);
    LABELLED("tracing rays, first in its command buffer", VK(CmdTraceRaysKHR)(commands, &first, &none, &none, &none, 1, 1, 1));
    LABELLED("tracing rays", VK(CmdTraceRaysKHR)(commands, &first, &none, &none, &none, 2, 1, 1));
}

// One call of each kind, each in a label.
void labelled_calls(void) {
    VkPhysicalDeviceOpacityMicromapFeaturesEXT micromaps = {TYPE(PHYSICAL_DEVICE_OPACITY_MICROMAP_FEATURES_EXT), NULL, VK_TRUE};
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR rays = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR), &micromaps, .rayTracingPipeline = VK_TRUE};
    open_gpu((Options){.extensions = {"VK_EXT_opacity_micromap", "VK_KHR_ray_tracing_pipeline"}, .features = &rays});
    Arena arena = new_arena(1 << 16);
    Command *implicit = simple_build(&arena, 1), *explicit = simple_build(&arena, 2);
    explicit->info.input.opMode = MODE(EXPLICIT_DESTINATIONS), explicit->info.dstSizesArray = (VkStridedDeviceAddressRegionKHR){0};
    prepare(explicit);
    Structure *original = new_triangle(&arena), *copy = new_triangle(&arena);

    enum { TOP_LEVELS = 3 };
    VkAccelerationStructureBuildGeometryInfoKHR infos[TOP_LEVELS];
    const VkAccelerationStructureBuildRangeInfoKHR *ranges[TOP_LEVELS];
    for (uint32_t at = 0; at < TOP_LEVELS; at++) {
        VkAccelerationStructureInstanceKHR instance = {{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, at, 0xff, .accelerationStructureReference = copy->address};
        Structure *top = new_top_level(put(&arena, &instance, sizeof instance), false, 1);
        infos[at] = top->info, ranges[at] = top->ranges;
    }

    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    record_rays(commands);
    LABELLED("a cluster command", record(commands, implicit));
    LABELLED("a cluster command without outputs", record(commands, explicit));
    LABELLED("an ordinary BLAS", VK(CmdBuildAccelerationStructuresKHR)(commands, 1, &original->info, (const VkAccelerationStructureBuildRangeInfoKHR *[]){original->ranges}));
    VkCopyAccelerationStructureInfoKHR copying = {TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), NULL, original->handle, copy->handle};
    LABELLED("a copy", VK(CmdCopyAccelerationStructureKHR)(commands, &copying));
    LABELLED("3 TLAS", VK(CmdBuildAccelerationStructuresKHR)(commands, TOP_LEVELS, infos, ranges));
    record_micromaps(commands);
    run(commands);
    close_gpu();
}

static void submit_between(VkQueue queue, VkCommandBuffer commands, VkSemaphore timeline, uint64_t wait, uint64_t signal) {
    VkTimelineSemaphoreSubmitInfo values = {TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, 1, &wait, 1, &signal};
    VkSubmitInfo info = {TYPE(SUBMIT_INFO), &values, 1, &timeline, &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}, 1, &commands, 1, &timeline};
    OK(VK(QueueSubmit)(queue, 1, &info, NULL));
}

static void wait_until(VkSemaphore timeline, uint64_t value) {
    OK(VK(WaitSemaphores)(gpu->device, &(VkSemaphoreWaitInfo){TYPE(SEMAPHORE_WAIT_INFO), NULL, 0, 1, &timeline, &value}, UINT64_MAX));
}

// In each of 24 rounds, a command buffer runs on two queues at once: a build of cluster 7, or in the variant
// "copy" a copy of a BLAS. In round 0 the two happen not to overlap. After round N comes a build of cluster 100 + N.
void two_at_once(const char *variant) {
    open_gpu((Options){0});
    VkQueue second;
    VK(GetDeviceQueue)(gpu->device, 0, 1, &second);
    Arena arena = new_arena(1 << 19);
    Command *shared = simple_build(&arena, 7);
    Structure *original = new_triangle(&arena), *copy = new_triangle(&arena);
    VkCopyAccelerationStructureInfoKHR copying = {TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), NULL, original->handle, copy->handle};
    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    if (VARIANT("copy")) build_structure(commands, original);
    run(commands);

    VkSemaphore timeline = new_timeline();
    static char setting[64] = "TEST_INTERLEAVING=";
    putenv(setting);
    for (uint32_t round = 0; round < 24; round++) {
        // First B runs whole after each step of A, and then the order is random.
        char *order = strchr(setting, '=') + 1;
        for (uint32_t at = 0; round && at < 16; at++) order[at] = "AB"[round < 8 ? at >= round : below(2)];
        commands = begin_in(gpu->pool, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT, NULL);
        if (VARIANT("copy")) VK(CmdCopyAccelerationStructureKHR)(commands, &copying);
        else record(commands, shared);
        submit_between(gpu->queue, end(commands), timeline, 2 * round + 1, 2 * round + 2);
        OK(VK(QueueSubmit)(second, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands}, NULL));
        OK(VK(SignalSemaphore)(gpu->device, &(VkSemaphoreSignalInfo){TYPE(SEMAPHORE_SIGNAL_INFO), NULL, timeline, 2 * round + 1}));
        wait_until(timeline, 2 * round + 2);

        Command *after = simple_build(&arena, 100 + round);
        commands = begin();
        upload(commands, &arena), record(commands, after);
        run(commands);
    }
    close_gpu();
}

// A command buffer that builds cluster 1 is pending on two queues, and runs first on the one that got it last.
// That queue goes on to cluster 2 before the other starts.
void two_in_turn(void) {
    putenv("TEST_USES_SECOND_QUEUE=1");
    open_gpu((Options){0});
    VkQueue second;
    VK(GetDeviceQueue)(gpu->device, 0, 1, &second);
    Arena arena = new_arena(1 << 16);
    Command *builds[] = {simple_build(&arena, 1), simple_build(&arena, 2)};
    VkCommandBuffer shared = begin_in(gpu->pool, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT, NULL), other = begin();
    record_alone(shared, builds[0]), record_alone(other, builds[1]);
    end(shared), end(other);
    VkSemaphore timeline = new_timeline();
    submit_between(second, shared, timeline, 2, 3);
    submit_between(gpu->queue, shared, timeline, 0, 1);
    submit_between(gpu->queue, other, timeline, 1, 2);
    wait_until(timeline, 3);
    OK(VK(DeviceWaitIdle)(gpu->device));
    close_gpu();
}
