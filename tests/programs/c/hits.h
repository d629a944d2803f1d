// What the scenarios of hits share: a scene with its rays, and the ways to cast them.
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

enum { INSTANCES = 8, SCENES = 2 };
// The meshes. The first three are cluster BLAS with three clusters each, and only HIGH has indices that no hit table could reach.
enum { FIRST, SECOND, HIGH, ORDINARY, INACTIVE };

// hits.c

void prepare_casting(void);
void cast_by_address(const char *way);
// With the short table, and then the long one.
void cast_with_hit_groups(void);

// hit_scene.c

float between(float low, float high);
void build_hit_scene(void);
// For a scenario that builds the TLAS itself, and says with `set_hit_scene` what they should hold.
void build_hit_meshes(void);
VkDeviceAddress mesh_address(int mesh);
Structure *ordinary_mesh(void);
void set_hit_scene(int scene, VkDeviceAddress address, VkAccelerationStructureInstanceKHR *instances, const int *mesh);
// With `strides`, the rays need the long table, and see no geometry index beyond it.
void aim_rays(HitRay *rays, bool strides);
// Compares with brute force. Only a pipeline has hit groups.
void check_hits(const char *way, const HitRay *rays, bool has_hit_groups);
