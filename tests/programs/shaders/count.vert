// Adds up the vertex indices that a draw reads.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(buffer_reference, buffer_reference_align = 4) buffer Total { uint value; };
layout(push_constant) uniform Push { uvec2 total; };

void main() {
    atomicOr(Total(total).value, 1u << gl_VertexIndex);
    gl_Position = vec4(0.0);
}
