#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_tracing : require
#extension GL_NV_cluster_acceleration_structure : require
#define CLUSTER_ID gl_ClusterIDNV
#include "closest.glsl"
