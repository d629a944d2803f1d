// The first pass: adds up an upper bound on the data behind the records, with a thread for each record.
// The last workgroup then claims a place in the order of execution, and a block of the ring.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_control_flow_attributes : require

// Each workgroup works the run out for itself, as none may wait for another.
#define RUN(word) ownRun[word]
#include "generated.glsl"
shared uint ownRun[RUN_WORDS];

#include "memory.glsl"
#include "array.glsl"
#include "templates.glsl"
#include "record.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

#include "begin.glsl"
#include "claim.glsl"
#include "pass.glsl"
#include "vertex_bound.glsl"

shared bool isLogged;
shared uint firstSequence;

uvec2 recordAddress;

uint recordWord(uint word) {
    return load(add(recordAddress, 4u * word), 4u);
}

uint listedIndex(uint list, uint position) {
    return 0u;
}

void listLargeArray(uint record, Array array, uint words) {
    uint offset = atomicAdd(TALLY_OF(SLOT_NUMBER, TALLY_LARGE_WORDS), words);
    // A command that cannot fit must not use up the entries.
    if (offset >= RING_WORDS) {
        return;
    }
    uint entry = atomicAdd(WORK(WORK_LARGE_HEAD), 1u);
    atomicAdd(TALLY_OF(SLOT_NUMBER, TALLY_LARGE_COUNT), 1u);
    LARGE(entry, LARGE_NEXT) = atomicExchange(TALLY_OF(SLOT_NUMBER, TALLY_LARGE_LIST), entry);
    LARGE(entry, LARGE_SLOT) = SLOT_NUMBER;
    LARGE(entry, LARGE_RECORD) = record;
    LARGE(entry, LARGE_OFFSET) = offset;
    LARGE(entry, LARGE_BASE) = array.base.x;
    LARGE(entry, LARGE_BASE + 1u) = array.base.y;
    LARGE(entry, LARGE_STRIDE) = array.stride;
    LARGE(entry, LARGE_ELEMENT_SIZE) = array.elementSize;
    LARGE(entry, LARGE_COUNT) = array.count;
}

uvec2 measureRecord(uint record) {
    recordAddress = elementOf(FIELD_Infos, record);
    uint operation = SLOT(SLOT_OPERATION);
    uint firstSource = SLOT(SLOT_FIRST_SOURCE);
    uvec2 list = uvec2(0u);
    if (operation == OPERATION_Instantiate) {
        list = findTemplate(INSTANCE_clusterTemplateAddress);
    }
    uvec2 total = uvec2(0u);
    for (uint source = firstSource; source < firstSource + SLOT(SLOT_SOURCES); source++) {
        Array array = arrayOf(operation, source, list);
        // Indices are about to be read, and any other wild count would ask for far more than can be.
        if (source == firstSource && operation != OPERATION_Instantiate) {
            array.count = readableCount(array);
        }
        if (hasTriangles(operation) && source == SOURCE_Indices) {
            list.x = distinctIndexBound(array);
        }
        if (gathers(operation)) {
            array.elementSize = gatheredVertices().elementSize;
        }
        uvec2 size = add(multiply(array.count, array.elementSize), 3u);
        uvec2 words = uvec2(size.x >> 2 | size.y << 30, size.y >> 2);
        if (isLarge(operation, array)) {
            listLargeArray(record, array, words.x);
        }
        total = add(total, words);
    }
    return total;
}

void measureRecords() {
    uint records = SLOT(SLOT_SOURCES) == 0u ? 0u : RUN(RUN_RECORDS);
    uvec2 words = uvec2(0u);
    for (uint record = gl_GlobalInvocationID.x; record < records; record += gl_NumWorkGroups.x * WORKGROUP_SIZE) {
        words = add(words, measureRecord(record));
    }
    if (!isNull(words)) {
        uint carry;
        uaddCarry(atomicAdd(TALLY_OF(SLOT_NUMBER, TALLY_NEEDED), words.x), words.x, carry);
        if (words.y + carry != 0u) {
            atomicAdd(TALLY_OF(SLOT_NUMBER, TALLY_NEEDED + 1u), words.y + carry);
        }
    }
}

void claimBlock(uint slot, uint sequence) {
    uvec2 entries = uvec2(RUN_OF(slot, RUN_NEEDED), RUN_OF(slot, RUN_NEEDED + 1u));
    uvec2 needed = add(entries, uvec2(TALLY_OF(slot, TALLY_NEEDED), TALLY_OF(slot, TALLY_NEEDED + 1u)));
    RUN_OF(slot, RUN_NEEDED) = needed.x;
    RUN_OF(slot, RUN_NEEDED + 1u) = needed.y;
    uint start;
    if (needed.y == 0u && claim(WORK_RING_HEAD, CONTROL_RING_TAIL, RING_WORDS, needed.x, start)) {
        RUN_OF(slot, RUN_START) = start;
        RUN_OF(slot, RUN_USED) = entries.x + TALLY_OF(slot, TALLY_LARGE_WORDS);
        RUN_OF(slot, RUN_LARGE_LIST) = TALLY_OF(slot, TALLY_LARGE_LIST);
        RUN_OF(slot, RUN_LARGE_COUNT) = TALLY_OF(slot, TALLY_LARGE_COUNT);
    } else {
        RUN_OF(slot, RUN_FLAGS) |= FLAG_NO_ROOM;
    }
    TALLY_OF(slot, TALLY_LATEST) = sequence + 1u;
    [[dont_unroll]] for (uint word = RUN_STAMP + 1u; word < RUN_WORDS; word++) {
        LOGGED(sequence, word) = RUN_OF(slot, word);
    }
    stampEntry(sequence, slot, 0u);
}

// The commands of a call get their sequence numbers together, so that they keep their order.
void claimForCall() {
    if (LANE == 0u) {
        uint first = 0u;
        isLogged = !hasOverlapped() && claimSequences(SLOTS_OF_CALL, first);
        firstSequence = first;
    }
    barrier();
    for (uint member = LANE; member < SLOTS_OF_CALL; member += WORKGROUP_SIZE) {
        uint slot = FIRST_SLOT + member;
        if (isLogged) {
            claimBlock(slot, firstSequence + member);
        } else if (!hasOverlapped()) {
            RUN_OF(slot, RUN_FLAGS) |= FLAG_UNLOGGED;
        }
        [[dont_unroll]] for (uint word = TALLY_NEEDED; word <= TALLY_LARGE_WORDS; word++) {
            TALLY_OF(slot, word) = 0u;
        }
    }
}

void main() {
    if (enterPass(PASS_MEASURE)) {
        if (LANE == 0u) {
            beginRun();
        }
        barrier();
        if (gl_WorkGroupID.x == 0u && LANE < RUN_WORDS) {
            RUN_OF(SLOT_NUMBER, LANE) = RUN(LANE);
        }
        measureRecords();
    }
    if (leavePass(PASS_MEASURE)) {
        claimForCall();
    }
}
