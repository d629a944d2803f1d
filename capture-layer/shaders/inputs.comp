// The second pass: copies each record and the data behind it into the ring. A workgroup takes a batch of records.
// First a thread for each follows its pointers, and the batch claims its room with one atomic. Then the
// whole workgroup copies one record at a time, neighbouring threads writing neighbouring words, as host
// memory across a bus needs. Large arrays come last, and all workgroups share each of them.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_control_flow_attributes : require

#include "memory.glsl"
#include "array.glsl"
#include "templates.glsl"
#include "record.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

#include "distinct.glsl"
#include "pass.glsl"

layout(constant_id = 13) const uint OPERATION = 0u;
layout(constant_id = 14) const uint FIRST_SOURCE = 0u;
layout(constant_id = 15) const uint SOURCES = 0u;

struct Plan {
    Array array;
    // Counted from the batch's start.
    uint to;
};

// With this, the shared memory stays within the 16 KiB that every device has.
const uint PLANS = 80u;
shared Plan plans[PLANS];
shared uvec2 lists[WORKGROUP_SIZE];
shared uint batchWords;
shared uint batchStart;
shared uint verticesStart;
// As a plan's `to`: the array is on the list of large ones.
const uint LISTED_AS_LARGE = ~0u;

// A record is read once, so that all that is copied agrees with it even if the program races.
uint recordWords[18];
uvec2 block;

uint recordWord(uint word) {
    return recordWords[word];
}

uint listedIndex(uint list, uint position) {
    if (OPERATION == OPERATION_SCENE) {
        uint size = indices[list + 2u];
        // An index that is too high gets the last vertex, which the host ignores.
        return min(load(add(uvec2(indices[list], indices[list + 1u]), position * size), size), indices[list + 3u]);
    }
    return hasTriangles(OPERATION) ? distinctIndices[position] : POOL(list + position);
}

// Packs the array's elements into the ring. This is thread `lane` of `lanes` that share the work.
void copyArray(Array array, uint to, uint lane, uint lanes) {
    uint words = wordsOf(array);
    bool inWords = ((array.base.x | array.stride | array.elementSize) & 3u) == 0u;
    if (!array.listed && array.stride == array.elementSize) {
        uvec2 from = add(array.base, multiply(array.first, array.stride));
        uint whole = (from.x & 3u) == 0u ? words - uint(array.count * array.elementSize % 4u != 0u) : 0u;
        for (uint word = lane; word < whole; word += lanes) {
            RING(to + word) = Words(from).at[word];
        }
        for (uint word = whole + lane; word < words; word += lanes) {
            RING(to + word) = load(add(from, 4u * word), min(array.count * array.elementSize - 4u * word, 4u));
        }
    } else if (inWords) {
        uint elementWords = array.elementSize / 4u;
        for (uint word = lane; word < words; word += lanes) {
            RING(to + word) = Words(addressAt(array, word / elementWords)).at[word % elementWords];
        }
    } else {
        for (uint word = lane; word < words; word += lanes) {
            uint value = 0u;
            for (uint at = 4u * word; at < 4u * word + 4u && at / array.elementSize < array.count; at++) {
                value |= load(add(addressAt(array, at / array.elementSize), at % array.elementSize), 1u) << 8u * (at % 4u);
            }
            RING(to + word) = value;
        }
    }
}

// Turns a span's indices into the vertices that they name. The scene has no other use for `indices`, so
// that holds where they are.
Array planGather(Array named) {
    Array array = gatheredVertices();
    uint readable = readableCount(array);
    lists[LANE].x = readable;
    array.count = readable == 0u ? 0u : named.count;
    array.listed = true;
    array.first = 4u * LANE;
    indices[array.first] = named.base.x;
    indices[array.first + 1u] = named.base.y;
    indices[array.first + 2u] = named.elementSize;
    indices[array.first + 3u] = readable - 1u;
    return array;
}

// Copies the record itself, and plans its arrays.
void planRecord(uint record) {
    uvec2 address = elementOf(FIELD_Infos, record);
    uint size = SLOT(SLOT_RECORD_WORDS);
    [[unroll]] for (uint word = 0u; word < 18u; word++) {
        if (word < size) {
            recordWords[word] = load(add(address, 4u * word), 4u);
            ENTRY(block, ENTRY_RECORD + word, record) = recordWords[word];
        }
    }
    // An explicit destination is an input: a command that faults has to show it too.
    if (SLOT(SLOT_MODE) == MODE_Explicit && record < RUN(RUN_ADDRESS_COUNT)) {
        uvec2 destination = loadAddress(elementOf(FIELD_Addresses, record));
        ENTRY(block, ENTRY_ADDRESS, record) = destination.x;
        ENTRY(block, ENTRY_ADDRESS + 1u, record) = destination.y;
    }
    uvec2 list = uvec2(0u);
    if (OPERATION == OPERATION_Instantiate) {
        list = findTemplate(INSTANCE_clusterTemplateAddress);
    } else if (OPERATION == OPERATION_Move && SLOT(SLOT_PLACES_TEMPLATES) != 0u) {
        list = findTemplate(MOVE_srcAccelerationStructure);
    } else if (hasTriangles(OPERATION)) {
        list = uvec2(LIST_IN_POOL | 3u * TRIANGLES_triangleCount, 0u);
    }
    lists[LANE] = list;
    [[unroll]] for (uint source = 0u; source < SOURCES; source++) {
        Array array = arrayOf(OPERATION, FIRST_SOURCE + source, list);
        uint to = 0u;
        // The vertices of triangles get their room once they have been found.
        if (!hasTriangles(OPERATION) || source != SOURCE_Vertices) {
            array.count = min(readableCount(array), RING_WORDS);
            if (gathers(OPERATION)) {
                array = planGather(array);
            }
            if (isLarge(OPERATION, array)) {
                atomicAdd(RUN_OF(SLOT_NUMBER, RUN_LARGE_SEEN), 1u);
                array.count = 0u;
                to = LISTED_AS_LARGE;
            } else {
                to = atomicAdd(batchWords, wordsOf(array));
            }
        }
        plans[LANE * SOURCES + source] = Plan(array, to);
    }
}

// A record that has triangles says which vertices are read only through its indices.
Array findVertices(uint member) {
    uint distinct = findDistinctIndices(plans[member * SOURCES + SOURCE_Indices].array);
    if (OPERATION == OPERATION_BuildTemplate && LANE == 0u && SLOT(SLOT_PLACES_TEMPLATES) != 0u) {
        lists[member] = keepList(distinct);
    }
    Array array = plans[member * SOURCES + SOURCE_Vertices].array;
    array.count = min(array.count, distinct);
    if (array.count > 0u && distinctIndices[array.count - 1u] - distinctIndices[0] == array.count - 1u) {
        array.listed = false;
        array.first = distinctIndices[0];
    }
    array.count = readableCount(array);
    return array;
}

bool fitsBlock(uint start, uint words) {
    return start <= RUN(RUN_NEEDED) && words <= RUN(RUN_NEEDED) - start;
}

void noteArray(uint record, uint source, uint size, uint start) {
    uint word = ENTRY_RECORD + SLOT(SLOT_RECORD_WORDS) + 2u * source;
    ENTRY(block, word, record) = size;
    ENTRY(block, word + 1u, record) = start;
}

// Returns false if the records have outgrown what was measured.
bool copyBatch(uint first, uint members) {
    if (LANE == 0u) {
        batchWords = 0u;
    }
    barrier();
    if (LANE < members) {
        planRecord(first + LANE);
    }
    barrier();
    if (LANE == 0u) {
        batchStart = batchWords == 0u ? 0u : atomicAdd(RUN_OF(SLOT_NUMBER, RUN_USED), batchWords);
    }
    barrier();
    uint start = batchStart;
    bool fits = fitsBlock(start, batchWords);

    // Those of this thread's own record.
    Plan ownVertices;
    for (uint member = 0u; fits && member < members; member++) {
        Plan vertices;
        if (hasTriangles(OPERATION)) {
            vertices.array = findVertices(member);
            if (LANE == 0u) {
                verticesStart = atomicAdd(RUN_OF(SLOT_NUMBER, RUN_USED), wordsOf(vertices.array));
            }
            barrier();
            vertices.to = verticesStart - start;
            fits = fitsBlock(verticesStart, wordsOf(vertices.array));
            if (member == LANE) {
                ownVertices = vertices;
            }
        }
        for (uint source = 0u; fits && source < SOURCES; source++) {
            Plan plan = hasTriangles(OPERATION) && source == SOURCE_Vertices ? vertices : plans[member * SOURCES + source];
            if (plan.array.count > 0u) {
                copyArray(plan.array, block.x + start + plan.to, LANE, WORKGROUP_SIZE);
            }
        }
    }
    barrier();
    if (fits && LANE < members) {
        if (OPERATION == OPERATION_Instantiate || SLOT(SLOT_PLACES_TEMPLATES) != 0u || gathers(OPERATION)) {
            ENTRY(block, ENTRY_LIST, first + LANE) = lists[LANE].x;
            ENTRY(block, ENTRY_LIST + 1u, first + LANE) = lists[LANE].y;
        }
        for (uint source = 0u; source < SOURCES; source++) {
            Plan plan = hasTriangles(OPERATION) && source == SOURCE_Vertices ? ownVertices : plans[LANE * SOURCES + source];
            if (hasTriangles(OPERATION) || plan.to != LISTED_AS_LARGE) {
                noteArray(first + LANE, source, plan.array.count * plan.array.elementSize, start + plan.to);
            }
        }
    }
    return fits;
}

// Returns false if the list has been written over.
bool copyLargeArrays(uint groups) {
    uint entry = RUN(RUN_LARGE_LIST);
    for (uint left = RUN(RUN_LARGE_COUNT); left > 0u; left--) {
        Array array = Array(uvec2(LARGE(entry, LARGE_BASE), LARGE(entry, LARGE_BASE + 1u)), LARGE(entry, LARGE_STRIDE),
                            LARGE(entry, LARGE_ELEMENT_SIZE), LARGE(entry, LARGE_COUNT), 0u, false);
        uint record = LARGE(entry, LARGE_RECORD);
        uint start = block.y * wordsOfEntry() + LARGE(entry, LARGE_OFFSET);
        if (LARGE(entry, LARGE_SLOT) != SLOT_NUMBER || record >= block.y || !fitsBlock(start, wordsOf(array))) {
            return false;
        }
        // Each array starts at another workgroup, so that the work is even.
        uint group = (gl_WorkGroupID.x + start / WORKGROUP_SIZE) % groups;
        copyArray(array, block.x + start, group * WORKGROUP_SIZE + LANE, groups * WORKGROUP_SIZE);
        if (gl_GlobalInvocationID.x == 0u) {
            noteArray(record, 0u, array.count * array.elementSize, start);
        }
        entry = LARGE(entry, LARGE_NEXT);
    }
    return true;
}

void copyInputs() {
    block = runBlock();
    // The dispatch is sized by what the command declares, which is often far more than it has.
    uint groups = min(gl_NumWorkGroups.x, RUN(RUN_NEEDED) / WORDS_PER_WORKGROUP + 1u);
    if (recordsToCopy() == 0u || gl_WorkGroupID.x >= groups) {
        return;
    }
    // With few records, each has a workgroup to itself.
    uint batch = min((block.y - 1u) / groups + 1u, min(PLANS / max(SOURCES, 1u), WORKGROUP_SIZE));
    bool fits = true;
    for (uint first = batch * gl_WorkGroupID.x; fits && first < block.y; first += batch * groups) {
        fits = copyBatch(first, min(batch, block.y - first));
    }
    if (fits && (OPERATION == OPERATION_BuildBottomLevel || OPERATION == OPERATION_SCENE)) {
        fits = copyLargeArrays(groups);
    }
    if (!fits) {
        atomicOr(RUN_OF(SLOT_NUMBER, RUN_FLAGS), FLAG_OVERRUN);
    }
}

void main() {
    if (enterPass(PASS_INPUTS)) {
        copyInputs();
    }
    if (leavePass(PASS_INPUTS)) {
        reportPass(PASS_INPUTS);
    }
}
