// `workload NAME SIZE FRAMES` is a program for the benchmark to measure.
#include "workloads.h"

double seconds(int clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

double seconds_in_vulkan;

static uint8_t *volatile copied_from, *volatile copied_to;

// The time of one copy, between memory that has been touched before.
static double memcpy_seconds(size_t bytes) {
    if (!copied_from) copied_from = memset(malloc(bytes), 1, bytes), copied_to = memset(malloc(bytes), 2, bytes);
    double start = seconds(CLOCK_THREAD_CPUTIME_ID);
    memcpy(copied_to, copied_from, bytes);
    return seconds(CLOCK_THREAD_CPUTIME_ID) - start;
}

void run_frames(uint32_t frames, size_t input_bytes, void (*record_frame)(VkCommandBuffer, uint32_t)) {
    double capture = 0, copy_after_frame = INFINITY, copy_in_cache = INFINITY;
    uint32_t first = frames / 2;
    for (uint32_t frame = 0; frame < frames; frame++) {
        if (frame == first) {
            OK(VK(DeviceWaitIdle)(gpu->device));
            capture = capture_seconds();
            seconds_in_vulkan = 0;
        }
        VkCommandBuffer commands;
        TIMED(commands = begin());
        record_frame(commands, frame);
        TIMED(run(commands));
        // The capture's work follows a frame too. The frames that are measured are left undisturbed.
        if (frame < first) {
            double copy = memcpy_seconds(input_bytes);
            // The first copy finds in the cache what has just been allocated.
            if (frame > 0) copy_after_frame = fmin(copy_after_frame, copy);
        }
    }
    OK(VK(DeviceWaitIdle)(gpu->device));
    capture = capture_seconds() - capture;
    for (int round = 0; round < 20; round++) copy_in_cache = fmin(copy_in_cache, memcpy_seconds(input_bytes));
    printf("{\"own\":%g,\"capture\":%g,\"memcpy\":%g,\"repeatedMemcpy\":%g,\"input\":%zu}\n", seconds_in_vulkan / (frames - first),
        capture / (frames - first), first > 1 ? copy_after_frame : 0, copy_in_cache, input_bytes);
    close_gpu();
}

int main(int count, char **arguments) {
    const struct { const char *name; void (*run)(uint32_t, uint32_t); } all[] = {
        {"animated", animated}, {"ordered", animated_in_order}, {"blas", bottom_levels}, {"chosen", chosen_anew}, {"queued", queued},
        {"cluster-frames", cluster_frames}, {"still-frames", still_frames}, {"ordinary-frames", ordinary_frames},
        {"static", unchanging}, {"streaming", streamed}, {"buffers", buffers}, {"calls", calls}, {"plain", plain_calls}};
    for (size_t at = 0; count == 4 && at < COUNT(all); at++)
        if (strcmp(arguments[1], all[at].name) == 0) return all[at].run(atoi(arguments[2]), atoi(arguments[3])), 0;
    CHECK(!"usage: workload NAME SIZE FRAMES");
}
