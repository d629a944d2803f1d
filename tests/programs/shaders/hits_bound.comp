// As hits_compute.comp, with the TLAS in descriptors. It casts every other ray, at one of the two.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_query : require

layout(binding = 0) uniform accelerationStructureEXT scenes[2];
layout(constant_id = 0) const uint WHICH = 0;

#define LENGTH
#define QUERY queries
#define SCENE scenes[WHICH]
#include "hits_query.glsl"

layout(local_size_x = 8) in;

void main() {
    cast_ray(2 * gl_GlobalInvocationID.x + WHICH);
}
