// What the workloads share: a surface cut into clusters, commands of any size, and a frame loop.
#pragma once
#include "../harness.h"
#include <time.h>

// A cluster is a patch of the surface. With its record, an instantiation of one is 392 bytes by default.
#ifndef PATCH_SIZE
#define PATCH_SIZE ACROSS = 6, DOWN = 5
#endif
enum { PATCH_SIZE, VERTICES = ACROSS * DOWN, TRIANGLES = 2 * (ACROSS - 1) * (DOWN - 1) };
// The surface is this many patches wide.
enum { PATCHES_ACROSS = 256, MESH_ACROSS = PATCHES_ACROSS * (ACROSS - 1) + 1 };

typedef struct { float x, y, z; } Point;

// A vertex's number in the whole surface, which neighbouring patches agree on.
uint32_t mesh_index(uint32_t patch, uint32_t vertex);
// Where it is at rest. The surface is rough, as a scan is, so that no two coordinates are alike.
Point rest_position(uint32_t index);
// The vertex of a patch at one of the corners of its triangles.
uint32_t corner(uint32_t number);

typedef struct {
    VkClusterAccelerationStructureCommandsInfoNV info;
    union {
        VkClusterAccelerationStructureTriangleClusterInputNV triangles;
        VkClusterAccelerationStructureClustersBottomLevelInputNV bottom_level;
        VkClusterAccelerationStructureMoveObjectsInputNV move;
    };
    uint32_t count;
    void *records;
    VkDeviceAddress *addresses;
    // In explicit mode, the room that one object needs.
    VkDeviceSize each;
} Batch;

// `references` is the most that one BLAS has.
Batch *new_batch(VkClusterAccelerationStructureOpTypeNV op, VkClusterAccelerationStructureOpModeNV mode, uint32_t count, uint32_t references);
// Puts the records in another order, as shaders do that take slots from an atomic counter.
void shuffle(Batch *batch);
void record_batch(VkCommandBuffer commands, const Batch *batch);

// Runs the frames, a submit each. For those in the second half, prints the CPU time of this thread's Vulkan calls and of
// the capture. It also prints what a `memcpy` of one frame's input takes.
void run_frames(uint32_t frames, size_t input_bytes, void (*record_frame)(VkCommandBuffer commands, uint32_t frame));
double seconds(int clock);
// All that the capture's threads and its writer process have used, once they are idle. 0 without a capture.
double capture_seconds(void);

extern double seconds_in_vulkan;
#define TIMED(call) (seconds_in_vulkan -= seconds(CLOCK_THREAD_CPUTIME_ID), call, seconds_in_vulkan += seconds(CLOCK_THREAD_CPUTIME_ID))

void animated(uint32_t clusters, uint32_t frames);
void animated_in_order(uint32_t clusters, uint32_t frames);
void bottom_levels(uint32_t count, uint32_t frames);
void chosen_anew(uint32_t count, uint32_t frames);
void queued(uint32_t count, uint32_t frames);
void unchanging(uint32_t clusters, uint32_t frames);
void streamed(uint32_t clusters, uint32_t frames);
void cluster_frames(uint32_t patches, uint32_t frames);
void still_frames(uint32_t patches, uint32_t frames);
void ordinary_frames(uint32_t patches, uint32_t frames);
void buffers(uint32_t count, uint32_t interval);
void calls(uint32_t count, uint32_t frames);
void plain_calls(uint32_t count, uint32_t frames);
