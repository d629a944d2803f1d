#version 460
#extension GL_GOOGLE_include_directive : require
#define LENGTH [2]
#define QUERY queries[ray.offset % 2u]
#include "hits_query.glsl"

void main() {
    cast_ray(uint(gl_VertexIndex));
    gl_Position = vec4(0.0);
    gl_PointSize = 1.0;
}
