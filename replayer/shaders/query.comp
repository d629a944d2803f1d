#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_query : require
#define CLUSTER_ID -1
#include "query.glsl"
