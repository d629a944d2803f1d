// What the workloads share: a surface cut into clusters, commands of any size, and a frame loop.
#pragma once
#include "../harness.h"

// A cluster is a patch of the surface. With its record, an instantiation of one is 392 bytes.
enum { ACROSS = 6, DOWN = 5, VERTICES = ACROSS * DOWN, TRIANGLES = 2 * (ACROSS - 1) * (DOWN - 1) };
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

// Runs the frames, a submit each, and prints the CPU time of those in the second half.
void run_frames(uint32_t frames, void (*record_frame)(VkCommandBuffer commands, uint32_t frame));
double seconds(int clock);

void animated(uint32_t clusters, uint32_t frames);
void bottom_levels(uint32_t count, uint32_t frames);
void unchanging(uint32_t clusters, uint32_t frames);
void streamed(uint32_t clusters, uint32_t frames);
void calls(uint32_t count, uint32_t frames);
void plain_calls(uint32_t count, uint32_t frames);
