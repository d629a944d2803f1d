// The ways in which commands reach the GPU. Cluster IDs count up in the order of execution.
#include "harness.h"
#include <pthread.h>

static void wait_for(VkSemaphore timeline, uint64_t value) {
    OK(VK(WaitSemaphores)(gpu->device, &(VkSemaphoreWaitInfo){TYPE(SEMAPHORE_WAIT_INFO), NULL, 0, 1, &timeline, &value}, UINT64_MAX));
}

// Submits work that waits for `value` and then signals the next one.
static void submit_after(VkQueue queue, VkCommandBuffer commands, VkSemaphore timeline, uint64_t value) {
    VkTimelineSemaphoreSubmitInfo values = {TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, 1, &value, 1, &(uint64_t){value + 1}};
    VkSubmitInfo info = {TYPE(SUBMIT_INFO), &values, 1, &timeline, &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}, 1, &commands, 1, &timeline};
    OK(VK(QueueSubmit)(queue, 1, &info, NULL));
}

static VkCommandBuffer recorded(const Command *command) {
    VkCommandBuffer commands = begin();
    record_alone(commands, command);
    return end(commands);
}

// A secondary that runs twice, once from inside another.
void secondaries(void) {
    VkPhysicalDeviceNestedCommandBufferFeaturesEXT nesting = {TYPE(PHYSICAL_DEVICE_NESTED_COMMAND_BUFFER_FEATURES_EXT), NULL, VK_TRUE, VK_TRUE, VK_TRUE};
    open_gpu((Options){.extensions = {"VK_EXT_nested_command_buffer"}, .features = &nesting});
    Arena arena = new_arena(1 << 16);
    Command *inner = simple_build(&arena, 1), *outer = simple_build(&arena, 2), *primary = simple_build(&arena, 3);
    VkCommandBufferInheritanceInfo nothing = {TYPE(COMMAND_BUFFER_INHERITANCE_INFO)};
    VkCommandBuffer twice = begin_in(gpu->pool, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT, &nothing), around = begin_in(gpu->pool, 0, &nothing);
    record_alone(twice, inner);
    end(twice);
    VK(CmdExecuteCommands)(around, 1, &twice);
    record_alone(around, outer);
    end(around);
    VkCommandBuffer commands = begin();
    VK(CmdExecuteCommands)(commands, 2, (VkCommandBuffer[]){around, twice});
    record_alone(commands, primary);
    run(commands);
    expect(inner, 1), expect(outer, 1), expect(inner, 1), expect(primary, 1);
    close_gpu();
}

enum { THREADS = 4, EACH = 6 };

typedef struct {
    VkCommandPool pool;
    Command *builds[EACH];
    VkCommandBuffer commands;
} Work;

static void *record_work(void *argument) {
    Work *work = argument;
    // Only the last recording is submitted; the others give back what they took.
    for (int round = 0; round < 10; round++) {
        if (round) VK(FreeCommandBuffers)(gpu->device, work->pool, 1, &work->commands);
        work->commands = begin_in(work->pool, VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT, NULL);
        for (int at = 0; at < EACH; at++) record_alone(work->commands, work->builds[at]);
        end(work->commands);
    }
    return NULL;
}

// Recorded on four threads, and submitted backwards as the batches of one vkQueueSubmit2.
void threads(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 18);
    Work work[THREADS];
    pthread_t ids[THREADS];
    for (int thread = 0; thread < THREADS; thread++) {
        work[thread].pool = new_pool();
        for (int at = 0; at < EACH; at++) work[thread].builds[at] = simple_build(&arena, (THREADS - 1 - thread) * EACH + at);
    }
    for (int thread = 0; thread < THREADS; thread++) pthread_create(&ids[thread], NULL, record_work, &work[thread]);
    VkCommandBufferSubmitInfo buffers[THREADS];
    VkSubmitInfo2 batches[THREADS];
    for (int thread = 0; thread < THREADS; thread++) {
        pthread_join(ids[thread], NULL);
        buffers[thread] = (VkCommandBufferSubmitInfo){TYPE(COMMAND_BUFFER_SUBMIT_INFO), .commandBuffer = work[thread].commands};
        batches[THREADS - 1 - thread] = (VkSubmitInfo2){TYPE(SUBMIT_INFO_2), .commandBufferInfoCount = 1, .pCommandBufferInfos = &buffers[thread]};
    }
    OK(VK(QueueSubmit2)(gpu->queue, THREADS, batches, NULL));
    OK(VK(DeviceWaitIdle)(gpu->device));
    for (int at = 0; at < THREADS * EACH; at++) expect(work[THREADS - 1 - at / EACH].builds[at % EACH], 1);
    close_gpu();
}

// Two queues take turns, and the one that goes second is submitted to first.
void queues(void) {
    putenv("TEST_USES_SECOND_QUEUE=1");
    open_gpu((Options){0});
    VkQueue second;
    VK(GetDeviceQueue)(gpu->device, 0, 1, &second);
    Arena arena = new_arena(1 << 16);
    Command *builds[4];
    for (int at = 0; at < 4; at++) builds[at] = simple_build(&arena, at);
    VkSemaphore timeline = new_timeline();
    submit_after(second, recorded(builds[1]), timeline, 1);
    submit_after(second, recorded(builds[3]), timeline, 3);
    submit_after(gpu->queue, recorded(builds[0]), timeline, 0);
    submit_after(gpu->queue, recorded(builds[2]), timeline, 2);
    wait_for(timeline, 4);
    OK(VK(DeviceWaitIdle)(gpu->device));
    expect(builds[0], 3), expect(builds[1], 1), expect(builds[2], 4), expect(builds[3], 2);
    close_gpu();
}

// The host signals only after the submit, and first makes the buffer that the build reads.
void late_signal(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    Command *command = simple_build(&arena, 0);
    VkSemaphore timeline = new_timeline();
    submit_after(gpu->queue, recorded(command), timeline, 1);

    Buffer *late = new_buffer(72, COHERENT, 0);
    Shape shape = new_shape(&arena, 7, false);
    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    memcpy(late->bytes, vertices.positions, 72);
    vertices.address = late->address, command->count = 0;
    add_triangles(command, &shape, &vertices);
    OK(VK(SignalSemaphore)(gpu->device, &(VkSemaphoreSignalInfo){TYPE(SEMAPHORE_SIGNAL_INFO), NULL, timeline, 1}));
    wait_for(timeline, 2);
    // Freed as soon as the program may, which is before the layer has read its log.
    free_buffer(late);
    expect(command, 1);
    close_gpu();
}

// Two instances at once take turns; a third comes after both are gone.
void devices(void) {
    Gpu *all[3] = {NULL};
    for (int at = 0; at < 2; at++) all[at] = open_gpu((Options){0});
    const int turns[] = {1, 0, 1, 0, 2};
    for (uint32_t at = 0; at < COUNT(turns); at++) {
        if (turns[at] == 2) {
            gpu = all[0], close_gpu(), gpu = all[1], close_gpu();
            all[2] = open_gpu((Options){0});
        }
        gpu = all[turns[at]];
        Arena arena = new_arena(1 << 16);
        Command *command = simple_build(&arena, at);
        OK(submit(recorded(command), NULL));
        expect(command, at + 1);
    }
    close_gpu();
}
