// `workload NAME SIZE FRAMES` is a program for the benchmark to measure.
#include "workloads.h"

double seconds(int clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

double seconds_in_vulkan;

// The least time that copying this many bytes takes, between memory that has been touched before.
static double memcpy_seconds(size_t bytes) {
    uint8_t *volatile from = memset(malloc(bytes), 1, bytes), *volatile to = memset(malloc(bytes), 2, bytes);
    double least = INFINITY;
    for (int round = 0; round < 20; round++) {
        double start = seconds(CLOCK_THREAD_CPUTIME_ID);
        memcpy(to, from, bytes);
        least = fmin(least, seconds(CLOCK_THREAD_CPUTIME_ID) - start);
    }
    free(from), free(to);
    return least;
}

void run_frames(uint32_t frames, size_t input_bytes, void (*record_frame)(VkCommandBuffer, uint32_t)) {
    double capture = 0;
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
    }
    OK(VK(DeviceWaitIdle)(gpu->device));
    capture = capture_seconds() - capture;
    printf("{\"own\":%g,\"capture\":%g,\"memcpy\":%g,\"input\":%zu}\n", seconds_in_vulkan / (frames - first),
        capture / (frames - first), memcpy_seconds(input_bytes), input_bytes);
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
