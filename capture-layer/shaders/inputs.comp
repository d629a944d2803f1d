// Pass 4: copies each record and the data behind it into the ring. A workgroup takes a batch of records.
// First a thread for each follows its pointers, and the batch claims its room with one atomic. Then the
// whole workgroup copies one record at a time, neighbouring threads writing neighbouring words, as host
// memory across a bus needs.
#version 460
#extension GL_GOOGLE_include_directive : require
#extension GL_EXT_control_flow_attributes : require

uint slotNumber;
#define SLOT_NUMBER slotNumber
#define LANE gl_LocalInvocationID.x
#define OPERATION VARIANT

#include "memory.glsl"
#include "array.glsl"
#include "templates.glsl"
#include "record.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

#include "distinct.glsl"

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

// A record is read once, so that all that is copied agrees with it even if the program races.
uint recordWords[18];
uvec2 block;

uint recordWord(uint word) {
    return recordWords[word];
}

uint listedIndex(uint list, uint position) {
    return hasTriangles(OPERATION) ? distinctIndices[position] : POOL(list + position);
}

// Packs the array's elements into the ring.
void copyArray(Array array, uint to) {
    uint words = wordsOf(array);
    bool inWords = ((array.base.x | array.stride | array.elementSize) & 3u) == 0u;
    if (!array.listed && array.stride == array.elementSize) {
        uvec2 from = add(array.base, multiply(array.first, array.stride));
        uint whole = (from.x & 3u) == 0u ? words - uint(array.count * array.elementSize % 4u != 0u) : 0u;
        for (uint word = LANE; word < whole; word += WORKGROUP_SIZE) {
            RING(to + word) = Words(from).at[word];
        }
        for (uint word = whole + LANE; word < words; word += WORKGROUP_SIZE) {
            RING(to + word) = load(add(from, 4u * word), min(array.count * array.elementSize - 4u * word, 4u));
        }
    } else if (inWords) {
        uint elementWords = array.elementSize / 4u;
        for (uint word = LANE; word < words; word += WORKGROUP_SIZE) {
            RING(to + word) = Words(addressAt(array, word / elementWords)).at[word % elementWords];
        }
    } else {
        for (uint word = LANE; word < words; word += WORKGROUP_SIZE) {
            uint value = 0u;
            for (uint at = 4u * word; at < 4u * word + 4u && at / array.elementSize < array.count; at++) {
                value |= load(add(addressAt(array, at / array.elementSize), at % array.elementSize), 1u) << 8u * (at % 4u);
            }
            RING(to + word) = value;
        }
    }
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
        // Room is kept for every index being different. What stays empty does not cross the bus.
        list = uvec2(LIST_IN_POOL | 3u * TRIANGLES_triangleCount, 0u);
    }
    lists[LANE] = list;
    [[unroll]] for (uint source = 0u; source < SOURCES; source++) {
        Array array = arrayOf(OPERATION, FIRST_SOURCE + source, list);
        if (!hasTriangles(OPERATION) || source != SOURCE_Vertices) {
            array.count = min(readableCount(array), RING_WORDS);
        }
        plans[LANE * SOURCES + source] = Plan(array, atomicAdd(batchWords, wordsOf(array)));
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
        batchStart = batchWords == 0u ? 0u : atomicAdd(RUN(RUN_USED), batchWords);
    }
    barrier();
    uint start = batchStart;
    uint room = RUN(RUN_NEEDED);
    if (start > room || batchWords > room - start) {
        return false;
    }

    uint vertexCount = 0u;
    for (uint member = 0u; member < members; member++) {
        Array vertices;
        if (hasTriangles(OPERATION)) {
            vertices = findVertices(member);
            vertexCount = member == LANE ? vertices.count : vertexCount;
        }
        for (uint source = 0u; source < SOURCES; source++) {
            uint plan = member * SOURCES + source;
            if (plans[plan].array.count > 0u) {
                bool isFound = hasTriangles(OPERATION) && source == SOURCE_Vertices;
                copyArray(isFound ? vertices : plans[plan].array, block.x + start + plans[plan].to);
            }
        }
    }
    barrier();
    if (LANE < members) {
        if (OPERATION == OPERATION_Instantiate || SLOT(SLOT_PLACES_TEMPLATES) != 0u) {
            ENTRY(block, ENTRY_LIST, first + LANE) = lists[LANE].x;
            ENTRY(block, ENTRY_LIST + 1u, first + LANE) = lists[LANE].y;
        }
        uint word = ENTRY_RECORD + SLOT(SLOT_RECORD_WORDS);
        for (uint source = 0u; source < SOURCES; source++) {
            Plan plan = plans[LANE * SOURCES + source];
            uint count = hasTriangles(OPERATION) && source == SOURCE_Vertices ? vertexCount : plan.array.count;
            ENTRY(block, word + 2u * source, first + LANE) = count * plan.array.elementSize;
            ENTRY(block, word + 2u * source + 1u, first + LANE) = start + plan.to;
        }
    }
    return true;
}

void main() {
    slotNumber = Words(uvec2(WORK_LOW, WORK_HIGH)).at[WORK_CHANNELS + gl_NumWorkGroups.x % CHANNELS] - 1u;
    block = runBlock();
    // With few records, each has a workgroup to itself.
    uint batch = min((block.y - 1u) / gl_NumWorkGroups.x + 1u, min(PLANS / max(SOURCES, 1u), WORKGROUP_SIZE));
    for (uint first = batch * gl_WorkGroupID.x; first < block.y; first += batch * gl_NumWorkGroups.x) {
        if (!copyBatch(first, min(batch, block.y - first))) {
            atomicOr(RUN(RUN_FLAGS), FLAG_OVERRUN);
            return;
        }
    }
}
