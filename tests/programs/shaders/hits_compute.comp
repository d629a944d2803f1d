#version 460
#extension GL_GOOGLE_include_directive : require
#define LENGTH
#define QUERY queries
#include "hits_query.glsl"

layout(local_size_x = 8) in;

void main() {
    cast_ray(gl_GlobalInvocationID.x);
}
