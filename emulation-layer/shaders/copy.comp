// Copies runs of words between device addresses, a workgroup for each run.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

layout(local_size_x = 64) in;

layout(buffer_reference, buffer_reference_align = 4) buffer Words { uint at[]; };

struct Run {
    uvec2 from;
    uvec2 to;
    uint words;
    uint unused;
};

layout(buffer_reference, buffer_reference_align = 8) readonly buffer Runs { Run at[]; };
layout(push_constant) uniform Push { uvec2 runs; };

void main() {
    Run run = Runs(runs).at[gl_WorkGroupID.x];
    for (uint word = gl_LocalInvocationID.x; word < run.words; word += gl_WorkGroupSize.x) {
        Words(run.to).at[word] = Words(run.from).at[word];
    }
}
