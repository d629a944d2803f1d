// Pass 4: copies each record and the data behind it into the ring, a workgroup for each record.
// Neighbouring threads write neighbouring words, as host memory across a bus needs.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "memory.glsl"
#include "array.glsl"
#include "templates.glsl"
#include "record.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

#define LANE gl_LocalInvocationID.x
#define OPERATION VARIANT

// triangleCount has 9 bits.
const uint MAX_INDICES = 3u * 511u;
const uint WINDOW = 32u * WORKGROUP_SIZE;

// The record is read once, so that all threads agree on it even if the program races.
shared uint recordWords[18];
shared uint indices[MAX_INDICES];
shared uint distinctIndices[MAX_INDICES];
shared uint windowBits[WORKGROUP_SIZE];
shared uint nextWindow;
shared bool beyondWindow;
shared uvec2 sharedList;
shared uint dataStart;

uint recordWord(uint word) {
    return recordWords[word];
}

uint listedIndex(uint list, uint position) {
    return hasTriangles(OPERATION) ? distinctIndices[position] : POOL(list + position);
}

// Sorts the record's different index values into `distinctIndices` and counts them. They are marked
// in a bitmap a window at a time: one for local indices, a few for indices into a whole mesh.
uint findDistinctIndices() {
    Array array = arrayOf(OPERATION, SOURCE_Indices, uvec2(0u));
    uint count = readableCount(array);
    for (uint position = LANE; position < count; position += WORKGROUP_SIZE) {
        indices[position] = load(addressAt(array, position), array.elementSize);
    }
    uint found = 0u;
    uint start = 0u;
    bool more = count > 0u;
    while (more) {
        windowBits[LANE] = 0u;
        if (LANE == 0u) {
            nextWindow = ~0u;
            beyondWindow = false;
        }
        barrier();
        for (uint position = LANE; position < count; position += WORKGROUP_SIZE) {
            uint index = indices[position];
            if (index >= start && index - start < WINDOW) {
                atomicOr(windowBits[(index - start) / 32u], 1u << (index - start) % 32u);
            } else if (index >= start) {
                atomicMin(nextWindow, index);
                beyondWindow = true;
            }
        }
        barrier();
        uint place = found;
        for (uint word = 0u; word < WORKGROUP_SIZE; word++) {
            uint marked = bitCount(windowBits[word]);
            place += word < LANE ? marked : 0u;
            found += marked;
        }
        for (uint bits = windowBits[LANE]; bits != 0u; bits &= bits - 1u) {
            distinctIndices[place++] = start + 32u * LANE + findLSB(bits);
        }
        start = nextWindow;
        more = beyondWindow;
        barrier();
    }
    return found;
}

bool poolHolds(uint place, uint count) {
    bool equal = POOL(place - 1u) == count;
    for (uint position = 0u; equal && position < count; position++) {
        equal = POOL(place + position) == distinctIndices[position];
    }
    return equal;
}

// A list of `distinctIndices` that outlives this pass. When the pool is full it is unknown.
uvec2 keepList(uint count) {
    uint first = count == 0u ? 0u : distinctIndices[0];
    if (count == 0u || distinctIndices[count - 1u] - first == count - 1u) {
        return uvec2(LIST_KNOWN | count, first);
    }
    uint bucket = count;
    for (uint position = 0u; position < count; position++) {
        bucket = mixBits(bucket + distinctIndices[position]);
    }
    for (uint probe = 0u; probe < MAX_PROBES; probe++, bucket++) {
        uint place = POOL_INDEX(bucket);
        if (place == 0u) {
            break;
        }
        if (poolHolds(place, count)) {
            return uvec2(LIST_KNOWN | LIST_IN_POOL | count, place);
        }
    }
    // Checked before adding too, so that the counter of a full pool never wraps.
    uint place = WORK(WORK_POOL_HEAD) < POOL_WORDS ? atomicAdd(WORK(WORK_POOL_HEAD), count + 1u) + 1u : POOL_WORDS;
    if (place + count > POOL_WORDS) {
        return uvec2(0u);
    }
    POOL(place - 1u) = count;
    for (uint position = 0u; position < count; position++) {
        POOL(place + position) = distinctIndices[position];
    }
    memoryBarrierBuffer();
    atomicCompSwap(POOL_INDEX(bucket), 0u, place);
    return uvec2(LIST_KNOWN | LIST_IN_POOL | count, place);
}

// Packs the array's elements into the ring.
void copyArray(Array array, uint to) {
    uint words = wordsOf(array);
    bool inWords = ((array.base.x | array.stride | array.elementSize) & 3u) == 0u;
    for (uint word = LANE; word < words; word += WORKGROUP_SIZE) {
        uint value = 0u;
        if (inWords) {
            uint elementWords = array.elementSize / 4u;
            value = Words(addressAt(array, word / elementWords)).at[word % elementWords];
        } else {
            for (uint shift = 0u; shift < 4u; shift++) {
                uint position = (4u * word + shift) / array.elementSize;
                if (position < array.count) {
                    uvec2 address = add(addressAt(array, position), (4u * word + shift) % array.elementSize);
                    value |= load(address, 1u) << 8u * shift;
                }
            }
        }
        RING(to + word) = value;
    }
}

void copyRecord(uint record) {
    uint entry = entryOf(record);
    if (LANE < SLOT(SLOT_RECORD_WORDS)) {
        recordWords[LANE] = load(add(elementOf(FIELD_Infos, record), 4u * LANE), 4u);
        RING(entry + ENTRY_RECORD + LANE) = recordWords[LANE];
    }
    barrier();

    uint distinct = hasTriangles(OPERATION) ? findDistinctIndices() : 0u;
    if (LANE == 0u) {
        bool placesTemplates = SLOT(SLOT_PLACES_TEMPLATES) != 0u;
        sharedList = uvec2(0u);
        if (OPERATION == OPERATION_Instantiate) {
            sharedList = findTemplate(INSTANCE_clusterTemplateAddress);
        } else if (OPERATION == OPERATION_Move && placesTemplates) {
            sharedList = findTemplate(MOVE_srcAccelerationStructure);
        } else if (OPERATION == OPERATION_BuildTemplate && placesTemplates) {
            sharedList = keepList(distinct);
        }
    }
    barrier();
    uvec2 list = hasTriangles(OPERATION) ? uvec2(LIST_IN_POOL | distinct, 0u) : sharedList;

    uint counts[SOURCE_COUNT];
    uint words = 0u;
    uint ownLength = 0u;
    for (uint source = 0u; source < SOURCE_COUNT; source++) {
        Array array = arrayOf(OPERATION, source, list);
        array.count = counts[source] = min(readableCount(array), RING_WORDS);
        words += wordsOf(array);
        ownLength = LANE == ENTRY_LENGTHS + source ? array.count * array.elementSize : ownLength;
    }
    if (LANE == 0u) {
        dataStart = words == 0u ? 0u : atomicAdd(RUN(RUN_USED), words);
    }
    barrier();
    uint start = dataStart;
    uint room = RUN(RUN_NEEDED);
    if (start > room || words > room - start) {
        atomicOr(RUN(RUN_FLAGS), FLAG_OVERRUN);
        return;
    }

    // An explicit destination is an input: a command that faults has to show it too.
    bool explicitAddress = SLOT(SLOT_MODE) == MODE_Explicit && record < RUN(RUN_ADDRESS_COUNT);
    if (LANE < ENTRY_LIST) {
        RING(entry + LANE) = LANE == ENTRY_DATA ? start : ownLength;
    } else if (LANE < ENTRY_ADDRESS) {
        RING(entry + LANE) = sharedList[LANE - ENTRY_LIST];
    } else if (LANE < ENTRY_SIZE && explicitAddress) {
        RING(entry + LANE) = load(add(elementOf(FIELD_Addresses, record), 4u * (LANE - ENTRY_ADDRESS)), 4u);
    }
    for (uint source = 0u; source < SOURCE_COUNT; source++) {
        Array array = arrayOf(OPERATION, source, list);
        array.count = counts[source];
        copyArray(array, RUN(RUN_START) + start);
        start += wordsOf(array);
    }
}

void main() {
    uint records = recordsToCopy();
    for (uint record = gl_WorkGroupID.x; record < records; record += gl_NumWorkGroups.x) {
        copyRecord(record);
        barrier();
    }
}
