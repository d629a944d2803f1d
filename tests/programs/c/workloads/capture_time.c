// The CPU time of the capture's own threads and of its writer process.
#include "workloads.h"
#include <glob.h>

// Gives the length, which is 0 for a thread or process that has ended.
static size_t read_file(const char *folder, const char *name, char *text, size_t size) {
    char path[128];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "r");
    size_t length = file ? fread(text, 1, size - 1, file) : 0;
    if (file) fclose(file);
    text[length] = 0;
    return length;
}

// The writer is no child of the program. It has the launcher's folder in its environment, as the program has.
static int find_writer(void) {
    const char *run_folder = getenv("CLASTRACE_RUN_FOLDER");
    glob_t processes;
    if (!run_folder || glob("/proc/[0-9]*", 0, NULL, &processes) != 0) return 0;
    int writer = 0;
    static char text[1 << 16];
    for (size_t at = 0; at < processes.gl_pathc; at++) {
        read_file(processes.gl_pathv[at], "comm", text, sizeof text);
        if (strcmp(text, "clastrace-write\n") != 0) continue;
        size_t length = read_file(processes.gl_pathv[at], "environ", text, sizeof text);
        for (char *entry = text; entry < text + length; entry += strlen(entry) + 1)
            if (strstr(entry, run_folder)) writer = atoi(processes.gl_pathv[at] + strlen("/proc/"));
    }
    globfree(&processes);
    return writer;
}

// The time of the threads whose names start with clastrace. That leaves out the emulation's, which stands for the GPU.
static double thread_seconds(int process, bool *is_busy) {
    char pattern[64], text[256];
    snprintf(pattern, sizeof pattern, "/proc/%d/task/*", process);
    glob_t threads;
    if (glob(pattern, 0, NULL, &threads) != 0) return 0;
    double total = 0;
    for (size_t at = 0; at < threads.gl_pathc; at++) {
        read_file(threads.gl_pathv[at], "stat", text, sizeof text);
        if (!strstr(text, "(clastrace") || strstr(text, "(clastrace-queue")) continue;
        *is_busy |= strstr(text, ") R") || strstr(text, ") D");
        read_file(threads.gl_pathv[at], "schedstat", text, sizeof text);
        total += atof(text) * 1e-9;
    }
    globfree(&threads);
    return total;
}

double capture_seconds(void) {
    int writer = find_writer();
    if (!writer) return 0;
    double total = 0;
    for (int idle_looks = 0; idle_looks < 3; usleep(2000)) {
        bool is_busy = false;
        total = thread_seconds(getpid(), &is_busy);
        thread_seconds(writer, &is_busy);
        idle_looks = is_busy ? 0 : idle_looks + 1;
    }
    // This clock also has the writer's threads that have ended.
    clockid_t clock;
    CHECK(clock_getcpuclockid(writer, &clock) == 0);
    return total + seconds(clock);
}
