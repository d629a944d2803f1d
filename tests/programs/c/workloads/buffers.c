// Many buffers, each with an allocation and a name, that come and then go.
#include "workloads.h"

static void build_now_and_then(const Batch *build, uint32_t step, uint32_t interval) {
    if (interval == 0 || step % interval != 0) return;
    VkCommandBuffer commands = begin();
    record_batch(commands, build);
    run(commands);
}

// A cluster command is submitted after every `interval` buffers, or with 0 only between their coming and going.
// Prints the CPU time of this thread for each half.
void buffers(uint32_t count, uint32_t interval) {
    open_gpu((Options){0});
    Batch *build = new_batch(OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(COMPUTE_SIZES), 1, 1);
    build_now_and_then(build, 0, 1);
    double start = seconds(CLOCK_THREAD_CPUTIME_ID);
    for (uint32_t at = 0; at < count; at++) {
        name_buffer(new_buffer(1000, DEVICE_ONLY, 0), "one of many");
        build_now_and_then(build, at, interval);
    }
    build_now_and_then(build, 0, 1);
    double middle = seconds(CLOCK_THREAD_CPUTIME_ID);
    for (uint32_t at = 0; at < count; at++) {
        free_buffer(gpu->buffers);
        build_now_and_then(build, at, interval);
    }
    printf("{\"create\":%g,\"destroy\":%g}\n", middle - start, seconds(CLOCK_THREAD_CPUTIME_ID) - middle);
    close_gpu();
}
