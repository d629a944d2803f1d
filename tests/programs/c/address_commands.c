// The commands of VK_KHR_device_address_commands. The variant names a group of them, or a mistake.
#include "address_commands.h"

static Buffer *pool;
static VkDeviceSize used = 256;

AddressRange place_words(const uint32_t *words, uint32_t count) {
    AddressRange range = {pool->address + used, 4 * count};
    memcpy(pool->bytes + used, words, range.size);
    used += (range.size + 63) / 64 * 64;
    return range;
}

uint32_t *words_at(AddressRange range) {
    return (uint32_t *)(pool->bytes + (range.address - pool->address));
}

void split(VkCommandBuffer commands) {
    build_structure(commands, new_top_level(pool->address, false, 0));
}

// Only the barriers on ranges order these, so the validation layer objects if one is lost or misplaced.
static void transfer(void) {
    AddressRange first = PLACE(0, 0, 0, 0), second = PLACE(9, 9, 9, 9, 9, 9), third = PLACE(9, 9, 9, 9, 9);
    RangeBarrier written = {ADDRESS_TYPE(5), NULL, VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT, VK_ACCESS_2_TRANSFER_WRITE_BIT, VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT,
        VK_ACCESS_2_TRANSFER_READ_BIT | VK_ACCESS_2_TRANSFER_WRITE_BIT, VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, first, ADDRESS_FLAGS};
    VkDependencyInfo dependency = {TYPE(DEPENDENCY_INFO), &(RangeBarriersInfo){ADDRESS_TYPE(4), NULL, 1, &written}};
    VkEvent event;
    OK(VK(CreateEvent)(gpu->device, &(VkEventCreateInfo){TYPE(EVENT_CREATE_INFO)}, NULL, &event));
    destroy_at_close("vkDestroyEvent", event);

    VkCommandBuffer commands = begin();
    split(commands);
    NEWER(CmdFillMemoryKHR)(commands, &first, ADDRESS_FLAGS, 7);
    VK(CmdPipelineBarrier2)(commands, &dependency);
    NEWER(CmdUpdateMemoryKHR)(commands, &(AddressRange){first.address + 4, 12}, ADDRESS_FLAGS, 8, (uint32_t[]){1, 2});
    VK(CmdSetEvent2)(commands, event, &dependency);
    VK(CmdWaitEvents2)(commands, 1, &event, &dependency);
    MemoryCopy regions[] = {{ADDRESS_TYPE(0), NULL, first, ADDRESS_FLAGS, {second.address + 4, 20}, ADDRESS_FLAGS},
        {ADDRESS_TYPE(0), NULL, {first.address + 8, 8}, ADDRESS_FLAGS, third, ADDRESS_FLAGS}};
    NEWER(CmdCopyMemoryKHR)(commands, &(CopyMemoryInfo){ADDRESS_TYPE(1), NULL, COUNT(regions), regions});
    // A trace has the barriers that come before a command.
    split(commands);
    run(commands);
    CHECK(HOLDS(second, 9, 7, 1, 2, 7, 9) && HOLDS(third, 2, 7, 9, 9, 9));
}

static void copy_through_image(void) {
    VkImage image;
    VkImageCreateInfo info = {TYPE(IMAGE_CREATE_INFO), NULL, 0, VK_IMAGE_TYPE_2D, VK_FORMAT_R32_UINT, {4, 4, 1}, 1, 1, 1, .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    OK(VK(CreateImage)(gpu->device, &info, NULL, &image));
    VkMemoryRequirements requirements;
    VK(GetImageMemoryRequirements)(gpu->device, image, &requirements);
    VkDeviceMemory memory = allocate(requirements, DEVICE_ONLY);
    OK(VK(BindImageMemory)(gpu->device, image, memory, 0));
    destroy_at_close("vkFreeMemory", memory);
    destroy_at_close("vkDestroyImage", image);

    const VkImageSubresourceLayers color = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    AddressRange from = PLACE(1, 2, 3, 4, 5, 6), to = PLACE(0, 0, 9);
    VkCommandBuffer commands = begin();
    VkImageMemoryBarrier general = {TYPE(IMAGE_MEMORY_BARRIER), .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT, .newLayout = VK_IMAGE_LAYOUT_GENERAL, .image = image, .subresourceRange = {color.aspectMask, 0, 1, 0, 1}};
    VK(CmdPipelineBarrier)(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &general);
    NEWER(CmdCopyMemoryToImageKHR)(commands, &(CopyMemoryImageInfo){ADDRESS_TYPE(3), NULL, image, 1,
        &(MemoryImageCopy){ADDRESS_TYPE(2), NULL, from, ADDRESS_FLAGS, 3, 0, color, VK_IMAGE_LAYOUT_GENERAL, {1, 2, 0}, {2, 2, 1}}});
    barrier(commands);
    NEWER(CmdCopyImageToMemoryKHR)(commands, &(CopyMemoryImageInfo){ADDRESS_TYPE(3), NULL, image, 1,
        &(MemoryImageCopy){ADDRESS_TYPE(2), NULL, to, ADDRESS_FLAGS, 0, 0, color, VK_IMAGE_LAYOUT_GENERAL, {2, 2, 0}, {1, 2, 1}}});
    run(commands);
    CHECK(HOLDS(to, 2, 5, 9));
}

// Each dispatch adds its number of workgroups to a statistic. The condition outlasts a split.
static void dispatch(void) {
    VkQueryPool queries;
    VkQueryPoolCreateInfo info = {TYPE(QUERY_POOL_CREATE_INFO), NULL, 0, VK_QUERY_TYPE_PIPELINE_STATISTICS, 3, VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT};
    OK(VK(CreateQueryPool)(gpu->device, &info, NULL, &queries));
    destroy_at_close("vkDestroyQueryPool", queries);
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 4, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    AddressRange groups = PLACE(2, 3, 1), zero = PLACE(0), results = PLACE(9, 9, 9, 9, 9);

    VkCommandBuffer commands = begin();
    VK(CmdResetQueryPool)(commands, queries, 0, 3);
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, new_pipeline("idle", layout, 0));
    for (uint32_t query = 0; query < 3; query++) {
        VkFlags flags = query == 2 ? VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT : 0;
        if (query) NEWER(CmdBeginConditionalRendering2EXT)(commands, &(ConditionInfo){ADDRESS_TYPE(12), NULL, zero, ADDRESS_FLAGS, flags});
        split(commands);
        VK(CmdBeginQuery)(commands, queries, query, 0);
        NEWER(CmdDispatchIndirect2KHR)(commands, &(DispatchInfo){ADDRESS_TYPE(11), NULL, groups, ADDRESS_FLAGS});
        VK(CmdEndQuery)(commands, queries, query);
        if (query) VK(CmdEndConditionalRenderingEXT)(commands);
    }
    NEWER(CmdCopyQueryPoolResultsToMemoryKHR)(commands, queries, 0, 3, &(StridedRange){results.address, results.size, 8}, ADDRESS_FLAGS, VK_QUERY_RESULT_WAIT_BIT);
    run(commands);
    CHECK(HOLDS(results, 6, 9, 0, 9, 6));
}

// Gives a structure a new handle and new memory, 256 bytes into a buffer.
static Structure *by_address(Structure *it) {
    Buffer *storage = new_buffer(256 + it->storage->size, DEVICE_ONLY, 0);
    StructureInfo info = {ADDRESS_TYPE(15), NULL, 0, {storage->address + 256, it->storage->size}, ADDRESS_FLAGS, it->info.type};
    OK(NEWER(CreateAccelerationStructure2KHR)(gpu->device, &info, NULL, &it->handle));
    destroy_at_close("vkDestroyAccelerationStructureKHR", it->handle);
    it->info.dstAccelerationStructure = it->handle;
    it->address = VK(GetAccelerationStructureDeviceAddressKHR)(gpu->device, &(VkAccelerationStructureDeviceAddressInfoKHR){TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR), NULL, it->handle});
    CHECK(it->address == info.addressRange.address);
    VkCommandBuffer commands = begin();
    build_structure(commands, it);
    run(commands);
    return it;
}

static void trace_structures(void) {
    static const int MESHES[INSTANCES] = {FIRST, ORDINARY, SECOND, HIGH, FIRST, ORDINARY, SECOND, INACTIVE};
    prepare_casting();
    build_hit_meshes();
    VkDeviceAddress ordinary = by_address(ordinary_mesh())->address;
    Buffer *buffer = new_buffer(INSTANCES * sizeof(VkAccelerationStructureInstanceKHR), COHERENT, 0);
    VkAccelerationStructureInstanceKHR *instances = (void *)buffer->bytes;
    for (int at = 0; at < INSTANCES; at++)
        instances[at] = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, between(-1, 1)}, {0, 1, 0, between(-1, 1)}, {0, 0, 1, between(-1, 1)}}},
            at, 1, 0, 0, MESHES[at] == ORDINARY ? ordinary : mesh_address(MESHES[at])};
    for (int scene = 0; scene < SCENES; scene++) set_hit_scene(scene, by_address(new_top_level(buffer->address, false, INSTANCES))->address, instances, MESHES);
    cast_by_address("structures");
}

static void make_mistake(const char *variant) {
    VkAccelerationStructureKHR handle;
    StructureInfo nowhere = {ADDRESS_TYPE(15), NULL, 0, {WILD, 256}, ADDRESS_FLAGS, VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR};
    if (VARIANT("bad-structure")) CHECK(NEWER(CreateAccelerationStructure2KHR)(gpu->device, &nowhere, NULL, &handle) < 0);
    if (VARIANT("bad-draw")) draw_from_nowhere();
    VkCommandBuffer commands = begin();
    if (VARIANT("bad-size")) NEWER(CmdFillMemoryKHR)(commands, &(AddressRange){pool->address, 2 * pool->size}, ADDRESS_FLAGS, 0);
    if (VARIANT("bad-usage")) NEWER(CmdDispatchIndirect2KHR)(commands, &(DispatchInfo){ADDRESS_TYPE(11), NULL, {new_buffer(12, COHERENT, 0)->address, 12}, ADDRESS_FLAGS});
    run(commands);
}

static void open_with_address_commands(bool has_clusters) {
    VkPhysicalDeviceClusterAccelerationStructureFeaturesNV clusters = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_FEATURES_NV), NULL, VK_TRUE};
    AddressCommandsFeatures addresses = {ADDRESS_TYPE(6), has_clusters ? &clusters : NULL, VK_TRUE};
    VkPhysicalDeviceRayTracingPositionFetchFeaturesKHR fetch = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_POSITION_FETCH_FEATURES_KHR), &addresses, VK_TRUE};
    VkPhysicalDeviceRayQueryFeaturesKHR queries = {TYPE(PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR), &fetch, VK_TRUE};
    VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), &queries, .accelerationStructure = VK_TRUE};
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR pipelines = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR), &structures, .rayTracingPipeline = VK_TRUE};
    VkPhysicalDeviceConditionalRenderingFeaturesEXT conditions = {TYPE(PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT), &pipelines, .conditionalRendering = VK_TRUE};
    VkPhysicalDeviceTransformFeedbackFeaturesEXT feedback = {TYPE(PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_FEATURES_EXT), &conditions, .transformFeedback = VK_TRUE};
    VkPhysicalDeviceMeshShaderFeaturesEXT meshes = {TYPE(PHYSICAL_DEVICE_MESH_SHADER_FEATURES_EXT), &feedback, .meshShader = VK_TRUE, .meshShaderQueries = VK_TRUE};
    VkPhysicalDeviceVulkan13Features v13 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_3_FEATURES), &meshes, .synchronization2 = VK_TRUE, .dynamicRendering = VK_TRUE, .maintenance4 = VK_TRUE};
    VkPhysicalDeviceVulkan12Features v12 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), &v13, .drawIndirectCount = VK_TRUE, .bufferDeviceAddress = VK_TRUE};
    VkPhysicalDeviceFeatures2 all = {TYPE(PHYSICAL_DEVICE_FEATURES_2), &v12, {.multiDrawIndirect = VK_TRUE, .pipelineStatisticsQuery = VK_TRUE, .vertexPipelineStoresAndAtomics = VK_TRUE}};
    open_gpu((Options){.device_chain = &all, .only_ordinary = !has_clusters, .extensions = {"VK_KHR_device_address_commands", "VK_KHR_ray_tracing_position_fetch",
        "VK_KHR_ray_tracing_pipeline", "VK_EXT_conditional_rendering", "VK_EXT_transform_feedback", "VK_EXT_mesh_shader", has_clusters ? "VK_KHR_maintenance5" : NULL}});
    AddressCommandsFeatures offered = {ADDRESS_TYPE(6)};
    VK(GetPhysicalDeviceFeatures2)(gpu->physical, &(VkPhysicalDeviceFeatures2){TYPE(PHYSICAL_DEVICE_FEATURES_2), &offered});
    CHECK(offered.deviceAddressCommands && !VK(GetDeviceProcAddr)(gpu->device, "vkCmdWriteMarkerToMemoryAMD"));
}

void address_commands(const char *variant) {
    open_with_address_commands(!VARIANT("plain-draws"));
    pool = new_buffer(1 << 14, COHERENT, VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT
        | VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT | VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_BUFFER_BIT_EXT | VK_BUFFER_USAGE_TRANSFORM_FEEDBACK_COUNTER_BUFFER_BIT_EXT);
    // A command that lost its offset would read this.
    memset(pool->bytes, 0x01, 256);
    if (VARIANT("transfers")) transfer();
    else if (VARIANT("images")) copy_through_image();
    else if (VARIANT("dispatches")) dispatch();
    else if (VARIANT("draws") || VARIANT("plain-draws")) draw_by_address();
    else if (VARIANT("feedback")) feed_back_by_address();
    else if (VARIANT("meshes")) draw_meshes_by_address();
    else if (VARIANT("structures")) trace_structures();
    else CHECK(strncmp(variant, "bad-", 4) == 0), make_mistake(variant);
    close_gpu();
}
