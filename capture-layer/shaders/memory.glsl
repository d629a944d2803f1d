// The layer's buffers, 64-bit arithmetic, and reading the program's memory.
//
// Buffers come as specialisation constants and the slot with the dispatch, so a pass needs no
// descriptors and no push constants, and leaves the program's own alone. Addresses are pairs of
// words, since the program may not have enabled 64-bit integers.
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

#include "generated.glsl"

layout(buffer_reference, buffer_reference_align = 4) buffer Words { uint at[]; };
layout(buffer_reference, buffer_reference_align = 4) coherent volatile buffer SharedWords { uint at[]; };

layout(constant_id = 0) const uint CONTROL_LOW = 0u;
layout(constant_id = 1) const uint CONTROL_HIGH = 0u;
layout(constant_id = 2) const uint WORK_LOW = 0u;
layout(constant_id = 3) const uint WORK_HIGH = 0u;
layout(constant_id = 4) const uint LOG_LOW = 0u;
layout(constant_id = 5) const uint LOG_HIGH = 0u;
layout(constant_id = 6) const uint RING_LOW = 0u;
layout(constant_id = 7) const uint RING_HIGH = 0u;
layout(constant_id = 8) const uint TEMPLATES_LOW = 0u;
layout(constant_id = 9) const uint TEMPLATES_HIGH = 0u;
layout(constant_id = 10) const uint POOL_LOW = 0u;
layout(constant_id = 11) const uint POOL_HIGH = 0u;
// A power of two.
layout(constant_id = 12) const uint RING_WORDS = 1u;

#define SLOT_NUMBER gl_WorkGroupID.y
#define LANE gl_LocalInvocationID.x
#define CONTROL(word) SharedWords(uvec2(CONTROL_LOW, CONTROL_HIGH)).at[word]
#define SLOT(word) Words(uvec2(CONTROL_LOW, CONTROL_HIGH)).at[CONTROL_SLOTS + SLOT_NUMBER * SLOT_WORDS + (word)]
#define WORK(word) SharedWords(uvec2(WORK_LOW, WORK_HIGH)).at[word]
#define TALLY_OF(slot, word) WORK(WORK_TALLIES + (slot) * TALLY_WORDS + (word))
#define LARGE(entry, word) WORK(WORK_LARGE_ARRAYS + (entry) % LARGE_CAPACITY * LARGE_WORDS + (word))
#define RUN_OF(slot, word) WORK(WORK_RUNS + (slot) * RUN_WORDS + (word))
// The words of this workgroup's run that do not change during its pass.
#ifndef RUN
#define RUN(word) Words(uvec2(WORK_LOW, WORK_HIGH)).at[WORK_RUNS + SLOT_NUMBER * RUN_WORDS + (word)]
#endif
#define LOG(word) SharedWords(uvec2(LOG_LOW, LOG_HIGH)).at[word]
#define LOGGED(sequence, word) LOG(LOG_RUNS + (sequence) % LOG_CAPACITY * RUN_WORDS + (word))
#define RING(word) Words(uvec2(RING_LOW, RING_HIGH)).at[(word) & (RING_WORDS - 1u)]
#define RUN_PAIR(word) uvec2(RUN(word), RUN((word) + 1u))

uvec2 add(uvec2 a, uvec2 b) {
    uint carry;
    uint low = uaddCarry(a.x, b.x, carry);
    return uvec2(low, a.y + b.y + carry);
}

uvec2 add(uvec2 a, uint b) {
    return add(a, uvec2(b, 0u));
}

uvec2 subtract(uvec2 a, uvec2 b) {
    uint borrow;
    uint low = usubBorrow(a.x, b.x, borrow);
    return uvec2(low, a.y - b.y - borrow);
}

uvec2 multiply(uint a, uint b) {
    uvec2 product;
    umulExtended(a, b, product.y, product.x);
    return product;
}

bool atMost(uvec2 a, uvec2 b) {
    return a.y < b.y || (a.y == b.y && a.x <= b.x);
}

bool isNull(uvec2 address) {
    return (address.x | address.y) == 0u;
}

// How many bytes can be read from an address on: 0 outside every live buffer.
uvec2 roomAt(uvec2 address) {
    Words ranges = Words(RUN_PAIR(RUN_TABLE));
    uint low = 0u;
    uint high = RUN(RUN_TABLE_COUNT);
    while (low < high) {
        uint middle = (low + high) / 2u;
        if (atMost(uvec2(ranges.at[4u * middle], ranges.at[4u * middle + 1u]), address)) {
            low = middle + 1u;
        } else {
            high = middle;
        }
    }
    if (low == 0u) {
        return uvec2(0u);
    }
    uvec2 end = uvec2(ranges.at[4u * low - 2u], ranges.at[4u * low - 1u]);
    return atMost(end, address) ? uvec2(0u) : subtract(end, address);
}

bool isLive(uvec2 address, uint size) {
    return atMost(uvec2(size, 0u), roomAt(address));
}

// Up to four bytes at any address, touching only words that hold one of them.
uint load(uvec2 address, uint size) {
    uint skipped = address.x & 3u;
    Words words = Words(uvec2(address.x - skipped, address.y));
    uint value = words.at[0] >> (8u * skipped);
    if (skipped + size > 4u) {
        value |= words.at[1] << (32u - 8u * skipped);
    }
    return bitfieldExtract(value, 0, int(8u * size));
}

uvec2 loadAddress(uvec2 address) {
    return uvec2(load(address, 4u), load(add(address, 4u), 4u));
}

// An element of one of the command's own arrays.
uvec2 elementOf(uint field, uint index) {
    return add(RUN_PAIR(RUN_ADDRESSES + 2u * field), multiply(index, SLOT(SLOT_STRIDES + field)));
}

// One word of a record's entry, in a block with this start and this many records.
#define ENTRY(block, word, record) RING((block).x + (word) * (block).y + (record))

uvec2 runBlock() {
    return uvec2(RUN(RUN_START), RUN(RUN_RECORDS));
}

uint wordsOfEntry() {
    return ENTRY_RECORD + SLOT(SLOT_RECORD_WORDS) + 2u * SLOT(SLOT_SOURCES);
}

// How many records the passes after the claim work on.
uint recordsToCopy() {
    return (RUN(RUN_FLAGS) & (FLAG_UNLOGGED | FLAG_NO_ROOM)) == 0u ? RUN(RUN_RECORDS) : 0u;
}
