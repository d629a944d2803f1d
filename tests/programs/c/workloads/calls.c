// Ordinary compute calls, for what a layer adds to the thread that records and submits them.
#include "workloads.h"

static void measure(uint32_t count, uint32_t frames, const Batch *build) {
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 16, NULL);
    VkPipeline pipelines[2] = {new_pipeline("idle", layout, 0), new_pipeline("idle", layout, 0)};
    destroy_at_close("vkDestroyPipelineLayout", layout);
#define LOAD(name) PFN_vk##name name = (PFN_vk##name)VK(GetDeviceProcAddr)(gpu->device, "vk" #name)
    LOAD(CmdBindPipeline); LOAD(CmdPushConstants); LOAD(CmdDispatch);

    double least = INFINITY;
    for (uint32_t frame = 0; frame < frames; frame++) {
        double start = seconds(CLOCK_THREAD_CPUTIME_ID);
        VkCommandBuffer commands = begin();
        for (uint32_t at = 0; at < count; at++) {
            CmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipelines[at % 2]);
            CmdPushConstants(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 16, (uint32_t[4]){at, frame});
            CmdDispatch(commands, 1, 1, 1);
        }
        if (build) record_batch(commands, build);
        OK(submit(end(commands), NULL));
        least = fmin(least, seconds(CLOCK_THREAD_CPUTIME_ID) - start);
        VK(FreeCommandBuffers)(gpu->device, gpu->pool, 1, &commands);
    }
    printf("{\"thread\":%g}\n", least);
    close_gpu();
}

// Each frame has a cluster command too, so that a capture is at work.
void calls(uint32_t count, uint32_t frames) {
    open_gpu((Options){0});
    measure(count, frames, new_batch(OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(COMPUTE_SIZES), 1, 1));
}

void plain_calls(uint32_t count, uint32_t frames) {
    open_gpu((Options){.without_clusters = true});
    measure(count, frames, NULL);
}
