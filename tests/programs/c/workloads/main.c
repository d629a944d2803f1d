// `workload NAME SIZE FRAMES` is a program for the benchmark to measure.
#include "workloads.h"
#include <glob.h>
#include <time.h>

double seconds(int clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

// The CPU time of the program's own thread and of the capture layer's, some of which have ended. So it is that of the
// process, less lavapipe's threads with the shaders that they run, and less the emulation layer's.
static double host_seconds(void) {
    glob_t threads;
    CHECK(glob("/proc/self/task/*", 0, NULL, &threads) == 0);
    double total = seconds(CLOCK_PROCESS_CPUTIME_ID);
    for (size_t at = 0; at < threads.gl_pathc; at++) {
        char path[64], line[2][64] = {0};
        for (int which = 0; which < 2; which++) {
            snprintf(path, sizeof path, "%s/%s", threads.gl_pathv[at], which ? "schedstat" : "comm");
            FILE *file = fopen(path, "r");
            // A thread that has just ended counts as the capture layer's.
            if (file && !fgets(line[which], sizeof line[which], file)) line[which][0] = 0;
            if (file) fclose(file);
        }
        bool is_own = atoi(strrchr(threads.gl_pathv[at], '/') + 1) == getpid();
        if (!is_own && strcmp(line[0], "clastrace\n") != 0) total -= atof(line[1]) * 1e-9;
    }
    globfree(&threads);
    return total;
}

void run_frames(uint32_t frames, void (*record_frame)(VkCommandBuffer, uint32_t)) {
    double process = 0, host = 0;
    uint32_t first = frames / 2;
    for (uint32_t frame = 0; frame < frames; frame++) {
        // A capture has written everything by the time that a wait for the device returns.
        if (frame == first) OK(VK(DeviceWaitIdle)(gpu->device)), process = seconds(CLOCK_PROCESS_CPUTIME_ID), host = host_seconds();
        VkCommandBuffer commands = begin();
        record_frame(commands, frame);
        run(commands);
    }
    OK(VK(DeviceWaitIdle)(gpu->device));
    process = seconds(CLOCK_PROCESS_CPUTIME_ID) - process;
    printf("{\"process\":%g,\"host\":%g}\n", process / (frames - first), (host_seconds() - host) / (frames - first));
    close_gpu();
}

int main(int count, char **arguments) {
    const struct { const char *name; void (*run)(uint32_t, uint32_t); } all[] = {
        {"animated", animated}, {"blas", bottom_levels}, {"static", unchanging}, {"streaming", streamed}, {"calls", calls}, {"plain", plain_calls}};
    for (size_t at = 0; count == 4 && at < COUNT(all); at++)
        if (strcmp(arguments[1], all[at].name) == 0) return all[at].run(atoi(arguments[2]), atoi(arguments[3])), 0;
    CHECK(!"usage: workload NAME SIZE FRAMES");
}
