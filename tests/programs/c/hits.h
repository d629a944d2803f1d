// What the two halves of the `hits` scenario share: a scene with its rays, and the ways to cast them.
#pragma once
#include "scene.h"

// As in shaders/hits.glsl.
typedef struct {
    float distance;
    int32_t cluster, geometry, primitive, instance, custom_index, hit_group, is_front;
    float barycentrics[2], positions[3][3];
} Hit;

typedef struct {
    uint32_t scene[2];
    float x, y;
    uint32_t flags, mask, offset, stride;
    Hit hit;
} HitRay;

enum { HIT_RAYS = 2048 };
// Enough hit groups for rays with a stride of 0, and for those with a stride of up to 2.
enum { SHORT_TABLE = 16, LONG_TABLE = 10100 };

// hit_scene.c

void build_hit_scene(void);
// With `strides`, the rays need the long table, and see no geometry index beyond it.
void aim_rays(HitRay *rays, bool strides);
// Compares with brute force. Only a pipeline has hit groups.
void check_hits(const char *way, const HitRay *rays, bool has_hit_groups);
