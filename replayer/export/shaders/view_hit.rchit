#version 460
#extension GL_EXT_ray_tracing : require

layout(location = 0) rayPayloadInEXT uint has_hit;

void main() {
    has_hit = 1u;
}
