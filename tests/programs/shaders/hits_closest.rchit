#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_tracing : require
#include "hits.glsl"

layout(location = 0) rayPayloadInEXT Hit hit;
layout(shaderRecordEXT) buffer Record { int number; };
hitAttributeEXT vec2 barycentrics;

void main() {
    hit.distance = gl_HitTEXT;
    hit.cluster = gl_ClusterIDNV;
    hit.geometry = gl_GeometryIndexEXT;
    hit.primitive = gl_PrimitiveID;
    hit.instance = gl_InstanceID;
    hit.custom_index = gl_InstanceCustomIndexEXT;
    hit.hit_group = number;
    hit.is_front = int(gl_HitKindEXT == gl_HitKindFrontFacingTriangleEXT);
    hit.barycentrics = float[](barycentrics.x, barycentrics.y);
    for (int at = 0; at < 9; at++) {
        hit.positions[at] = gl_HitTriangleVertexPositionsEXT[at / 3][at % 3];
    }
}
