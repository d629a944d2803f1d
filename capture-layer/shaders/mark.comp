// The only pass of a command that reads nothing on the GPU: takes its place in the order of execution.
// It keeps no run, so it can be on several queues at once.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_control_flow_attributes : require
#include "memory.glsl"
#include "claim.glsl"

layout(local_size_x = 1) in;

void main() {
    uint sequence;
    if (!claimSequences(1u, sequence)) {
        return;
    }
    [[dont_unroll]] for (uint word = RUN_STAMP + 1u; word < RUN_WORDS; word++) {
        LOGGED(sequence, word) = word == RUN_COPIED ? COPIED_ALL : 0u;
    }
    LOGGED(sequence, RUN_EPOCH) = CONTROL(CONTROL_EPOCH);
    WORK(WORK_MARKS + MARKS_FINISHED + SLOT_NUMBER) = sequence + 1u;
    stampEntry(sequence, SLOT_NUMBER, STAMP_NO_INPUTS);
}
