// Passes 3, 5 and 7: tell the host how far an execution has got. The first also claims its place in
// the order of execution and its block in the ring, racing only with other queues.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "memory.glsl"

layout(local_size_x = 1) in;

// Advances a counter unless that takes it more than `capacity` past the host's tail.
bool claim(uint counter, uint tail, uint capacity, uint amount, out uint start) {
    while (true) {
        // The tail is read first: it never passes a counter that is read after it.
        uint released = CONTROL(tail);
        start = atomicAdd(WORK(counter), 0u);
        if (amount > capacity - min(start - released, capacity)) {
            return false;
        }
        if (atomicCompSwap(WORK(counter), start, start + amount) == start) {
            return true;
        }
    }
}

// Sizes the pass that copies the inputs by what there is to copy.
void sizeDispatch(uint words) {
    uint groups = min(min(RUN(RUN_RECORDS), words / WORDS_PER_WORKGROUP + 1u), MAX_WORKGROUPS);
    if (groups == 0u) {
        return;
    }
    for (uint more = 0u; more < CHANNELS; more++) {
        if (atomicCompSwap(WORK(WORK_CHANNELS + (groups + more) % CHANNELS), 0u, SLOT_NUMBER + 1u) == 0u) {
            RUN(RUN_GROUPS) = groups + more;
            RUN(RUN_GROUPS + 1u) = 1u;
            RUN(RUN_GROUPS + 2u) = 1u;
            return;
        }
    }
    RUN(RUN_FLAGS) |= FLAG_OVERRUN;
}

void main() {
    if ((RUN(RUN_FLAGS) & FLAG_UNLOGGED) != 0u) {
        return;
    }
    if (VARIANT == STAGE_CLAIMED) {
        uint sequence;
        if (!claim(WORK_SEQUENCE, CONTROL_LOG_TAIL, LOG_CAPACITY, 1u, sequence)) {
            RUN(RUN_FLAGS) |= FLAG_UNLOGGED;
            return;
        }
        RUN(RUN_SEQUENCE) = sequence;
        LOG(LOG_LATEST_SEQUENCE) = sequence + 1u;
        uvec2 needed = RUN_PAIR(RUN_NEEDED);
        uint start;
        if (needed.y == 0u && claim(WORK_RING_HEAD, CONTROL_RING_TAIL, RING_WORDS, needed.x, start)) {
            RUN(RUN_START) = start;
            LOG(LOG_LATEST_RING_HEAD) = start + needed.x;
            sizeDispatch(needed.x);
        } else {
            RUN(RUN_FLAGS) |= FLAG_NO_ROOM;
        }
    }
    if (VARIANT == STAGE_INPUTS_COPIED && RUN(RUN_GROUPS) != 0u) {
        atomicExchange(WORK(WORK_CHANNELS + RUN(RUN_GROUPS) % CHANNELS), 0u);
    }
    uint entry = LOG_RUNS + RUN(RUN_SEQUENCE) % LOG_CAPACITY * RUN_WORDS;
    if (VARIANT != STAGE_FINISHED) {
        for (uint word = RUN_STAMP + 1u; word < RUN_WORDS; word++) {
            LOG(entry + word) = RUN(word);
        }
    }
    memoryBarrierBuffer();
    LOG(entry + RUN_STAMP) = 4u * RUN(RUN_SEQUENCE) + VARIANT;
}
