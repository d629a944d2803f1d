#version 460
#extension GL_GOOGLE_include_directive : require
#define READS_ID
#define READS_POSITIONS
#include "closest.glsl"
