#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_ray_query : require
#extension GL_NV_cluster_acceleration_structure : require
#define CLUSTER_ID rayQueryGetIntersectionClusterIdNV(query, true)
#include "query.glsl"
