// The start and the end

static inline void start(int argc, char **argv, uint32_t count, uint32_t captured_queues, const char *captured_on) {
    read_arguments(argc, argv);
    steps = zeroed(count, sizeof *steps);
    open_vulkan(captured_queues, captured_on);
    VkSemaphoreTypeCreateInfo timeline = {TYPE(SEMAPHORE_TYPE_CREATE_INFO), .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    for (uint32_t at = 0; at < queue_count; at++) CHECK(vkCreateSemaphore(device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO), .pNext = &timeline}, NULL, &timelines[at]));
    begin_all();
    vkDestroyBuffer(device, create_buffer(256, 0, &buffer_needs), NULL);
}

static inline int finish(void) {
    wait_for_gpu();
    free_buffers(&temporaries);
    while (step_count) release_step(--step_count);
    while (region_count) close_region(--region_count);
    Pool *pools[] = {&host_pool, &temporary_pool, &lasting_pool, &page_pool};
    for (int at = 0; at < 4; at++) retire_block(pools[at]);
    VkPipeline pipelines[] = {compare_pipeline, view_pipelines[0], view_pipelines[1]};
    for (int at = 0; at < 3; at++) vkDestroyPipeline(device, pipelines[at], NULL);
    vkDestroyPipelineLayout(device, pipeline_layout, NULL);
    for (uint32_t at = 0; at < queue_count; at++) vkDestroySemaphore(device, timelines[at], NULL);
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
    printf("Compared %llu rays with their expected hits: %llu wrong.\n", compared_rays, wrong_rays);
    if (skipped_rays) printf("%llu more rays need %s.\n", skipped_rays, has_ray_queries ? "--verify" : "VK_KHR_ray_query");
    puts("Finished.");
    return wrong_rays ? 1 : 0;
}

#endif
