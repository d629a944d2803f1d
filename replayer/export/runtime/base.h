// What the steps in main.c stand on: a device, memory, and one function for each kind of command.
//
// Usage: repro [--verify] [--no-hits] [--sync] [--layout kept|relocated] [DATA_FILE]
//   --verify   Also cast rays at each CLAS and BLAS alone. That adds builds which the program did not have.
//   --no-hits  Do not compare hits after each TLAS. That waits for the GPU, which can hide a race.
//   --sync     Run each command alone, and not with the program's own submits and barriers. That shows which one fails.
//   --layout   Keep the program's buffers and offsets, or do not, whatever this driver's sizes are.
// By default data.bin is looked for beside the program, then in the working folder.
// Exit status: 0 fine, 1 wrong hits, 2 bad arguments or no data, 3 no capable device, 4 device lost.
#pragma once
#define _CRT_SECURE_NO_WARNINGS
#define _FILE_OFFSET_BITS 64
#define _POSIX_C_SOURCE 200809L
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#if !defined(VK_NV_cluster_acceleration_structure) || VK_NV_CLUSTER_ACCELERATION_STRUCTURE_SPEC_VERSION < 4
#error "These Vulkan headers are too old. Use version 1.4.325 or later, from the Vulkan SDK."
#else
#define HAS_RUNTIME

#ifdef _WIN32
#define fseeko _fseeki64
#endif

// Stand-ins for addresses that are known only at run time. Any other address is passed on as captured.
#define INPUT(offset) (0x7e80000000000000ull + (offset))                                 // In this step's inputs.
#define OBJECT(step, index) (0x7f00000000000000ull | (uint64_t)(step) << 32 | (index)) // Made by an earlier step.
#define REGION(number, offset) (0x7b00000000000000ull | (uint64_t)(number) << 40 | (offset)) // In one of the program's buffers.
#define ALLOCATED 1                                                                      // In new memory of the right size.

#define TYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define CLUSTER(name) VK_CLUSTER_ACCELERATION_STRUCTURE_##name##_NV
#define VK(name) ((PFN_vk##name)vkGetDeviceProcAddr(device, "vk" #name))
#define CHECK(call) check(call, #call)
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define MIN(a, b) ((a) < (b) ? (a) : (b))

// A part of the data file.
typedef struct {
    uint64_t offset, size;
} Span;

static FILE *data_file;
static bool verifies, skips_hits, runs_alone;
// How many steps have been recorded and have not finished.
static uint32_t unfinished_steps;
static const char *forced_layout;

static inline void stop(int status, const char *why) {
    fprintf(stderr, "%s\n", why);
    exit(status);
}

static inline void check(VkResult result, const char *call) {
    if (result == VK_ERROR_DEVICE_LOST && unfinished_steps > 1) fprintf(stderr, "The last %u commands were with the driver; --sync shows which of them fails.\n", unfinished_steps);
    if (result == VK_ERROR_DEVICE_LOST) stop(4, "The device was lost.");
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY || result == VK_ERROR_OUT_OF_HOST_MEMORY) stop(3, "Out of memory.");
    if (result < 0) fprintf(stderr, "VkResult %d from ", result), stop(3, call);
}

static inline void *zeroed(uint64_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) stop(3, "Out of memory.");
    return memory;
}

static inline uint8_t *load(Span span) {
    uint8_t *bytes = zeroed(span.size, 1);
    if (fseeko(data_file, span.offset, SEEK_SET) || fread(bytes, 1, span.size, data_file) != span.size) stop(2, "The data file is too short.");
    return bytes;
}

static inline uint64_t round_up(uint64_t number, uint64_t step) {
    return (number + step - 1) / step * step;
}

static inline void open_data(const char *program, const char *path) {
    char *beside = zeroed(strlen(program) + sizeof "data.bin", 1), *name = strcpy(beside, program);
    for (char *at = beside; *at; at++)
        if (*at == '/' || *at == '\\') name = at + 1;
    strcpy(name, "data.bin");
    data_file = fopen(path ? path : beside, "rb");
    if (!data_file && !path) data_file = fopen(name, "rb");
    if (!data_file) stop(2, "The data file was not found; give the path of data.bin.");
    free(beside);
}

static inline void read_arguments(int argc, char **argv) {
    const char *path = NULL;
    for (int at = 1; at < argc; at++) {
        const char *next = at + 1 < argc ? argv[at + 1] : "";
        if (!strcmp(argv[at], "--verify")) verifies = true;
        else if (!strcmp(argv[at], "--no-hits")) skips_hits = true;
        else if (!strcmp(argv[at], "--sync")) runs_alone = true;
        else if (!strcmp(argv[at], "--layout") && (!strcmp(next, "kept") || !strcmp(next, "relocated"))) forced_layout = argv[++at];
        else if (strncmp(argv[at], "--", 2) && !path) path = argv[at];
        else stop(2, "Usage: repro [--verify] [--no-hits] [--sync] [--layout kept|relocated] [DATA_FILE]");
    }
    open_data(argv[0], path);
}

