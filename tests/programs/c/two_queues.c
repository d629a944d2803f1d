// A sound program with two queues, which orders its commands in every way that a trace records.
#include "scene.h"

#define BUILDS VK_PIPELINE_STAGE_ACCELERATION_STRUCTURE_BUILD_BIT_KHR
#define WRITES VK_ACCESS_ACCELERATION_STRUCTURE_WRITE_BIT_KHR
#define READS VK_ACCESS_ACCELERATION_STRUCTURE_READ_BIT_KHR

// Ends a batch with a cluster build, and returns once that has run. No call tells the layer so, but the
// commands have the same order in every trace.
static void send(VkQueue queue, VkCommandBuffer commands, const Command *last, VkSemaphore wait, VkSemaphore signal, VkFence fence) {
    record(commands, last);
    OK(VK(EndCommandBuffer)(commands));
    OK(VK(QueueSubmit)(queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), NULL, wait != NULL, &wait, &(VkPipelineStageFlags){BUILDS}, 1, &commands, signal != NULL, &signal}, fence));
    while (!*(volatile VkDeviceAddress *)destination(last, 0)) usleep(1000);
}

void two_queues(void) {
    open_gpu((Options){0});
    VkQueue second;
    VK(GetDeviceQueue)(gpu->device, 0, 1, &second);
    VkEvent event = new_event();
    VkSemaphore semaphore = new_semaphore();
    VkFence fence;
    OK(VK(CreateFence)(gpu->device, &(VkFenceCreateInfo){TYPE(FENCE_CREATE_INFO)}, NULL, &fence));
    destroy_at_close("vkDestroyFence", fence);
    Arena arena = new_arena(1 << 16);
    Command *clusters[4];
    for (int at = 0; at < 4; at++) clusters[at] = simple_build(&arena, at);
    Structure *mesh = blas_of_one_triangle(NULL), *other = blas_of_one_triangle(NULL);
    Structure *tops[] = {tlas_of_four(mesh, NULL), tlas_of_four(other, NULL), tlas_of_four(other, NULL)};
    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    run(commands);

    commands = begin();
    build_bare(commands, mesh);
    VkBufferMemoryBarrier part = {TYPE(BUFFER_MEMORY_BARRIER), NULL, WRITES, READS, VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, mesh->storage->handle, 0, mesh->storage->size + 8};
    VK(CmdPipelineBarrier)(commands, BUILDS, BUILDS, 0, 0, NULL, 1, &part, 0, NULL);
    build_bare(commands, other);
    VK(CmdSetEvent)(commands, event, BUILDS);
    build_bare(commands, tops[0]);
    VK(CmdWaitEvents)(commands, 1, &event, BUILDS, BUILDS, 1, &(VkMemoryBarrier){TYPE(MEMORY_BARRIER), NULL, WRITES, READS}, 0, NULL, 0, NULL);
    build_bare(commands, tops[1]);
    send(gpu->queue, commands, clusters[0], NULL, semaphore, fence);

    send(second, begin(), clusters[1], NULL, NULL, NULL);
    commands = begin();
    build_bare(commands, tops[2]);
    send(second, commands, clusters[2], semaphore, NULL, NULL);

    OK(VK(WaitForFences)(gpu->device, 1, &fence, VK_TRUE, UINT64_MAX));
    send(gpu->queue, begin(), clusters[3], NULL, NULL, NULL);
    OK(VK(DeviceWaitIdle)(gpu->device));
    printf("{\"size\":%" PRIu64 "}\n", part.size);
    close_gpu();
}
