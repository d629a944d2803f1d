// Follows the command's own addresses, and finds how many records there are. Unrolling its loops would
// only lengthen the driver's compile.

void beginRun() {
    [[dont_unroll]] for (uint word = 0u; word < RUN_WORDS; word++) {
        RUN(word) = 0u;
    }
    if (CONTROL(CONTROL_ENABLED) == 0u) {
        return;
    }
    uint epoch = CONTROL(CONTROL_EPOCH);
    RUN(RUN_EPOCH) = epoch;
    [[dont_unroll]] for (uint word = 0u; word < TABLE_WORDS; word++) {
        RUN(RUN_TABLE + word) = CONTROL(CONTROL_TABLES + epoch % TABLE_VERSIONS * TABLE_WORDS + word);
    }

    [[dont_unroll]] for (uint field = 0u; field <= FIELD_Count; field++) {
        uvec2 address = uvec2(SLOT(SLOT_ADDRESSES + 2u * field), SLOT(SLOT_ADDRESSES + 2u * field + 1u));
        if ((SLOT(SLOT_INDIRECTED) >> field & 1u) != 0u) {
            if (isLive(address, 8u)) {
                address = loadAddress(address);
            } else {
                address = uvec2(0u);
                RUN(RUN_UNRESOLVED) |= 1u << field;
            }
        }
        RUN(RUN_ADDRESSES + 2u * field) = address.x;
        RUN(RUN_ADDRESSES + 2u * field + 1u) = address.y;
    }

    // A count that cannot be read says nothing about which records are leftovers, so none is taken.
    uvec2 counter = RUN_PAIR(RUN_ADDRESSES + 2u * FIELD_Count);
    uint count = 0u;
    if (isNull(counter)) {
        count = (RUN(RUN_UNRESOLVED) >> FIELD_Count & 1u) == 0u ? SLOT(SLOT_MAX_COUNT) : 0u;
    } else if (isLive(counter, 4u)) {
        RUN(RUN_STORED_COUNT) = load(counter, 4u);
        RUN(RUN_FLAGS) |= FLAG_HAS_STORED_COUNT;
        count = min(RUN(RUN_STORED_COUNT), SLOT(SLOT_MAX_COUNT));
    }
    RUN(RUN_COUNT) = count;

    const uint fields[3] = uint[](FIELD_Infos, FIELD_Addresses, FIELD_Sizes);
    const uint results[3] = uint[](RUN_RECORDS, RUN_ADDRESS_COUNT, RUN_SIZE_COUNT);
    uint sizes[3] = uint[](4u * SLOT(SLOT_RECORD_WORDS), 8u, 4u);
    [[dont_unroll]] for (uint which = 0u; which < 3u; which++) {
        uvec2 base = RUN_PAIR(RUN_ADDRESSES + 2u * fields[which]);
        uint wanted = which == 0u ? count : RUN(RUN_RECORDS);
        RUN(results[which]) = readableCount(firstOf(base, SLOT(SLOT_STRIDES + fields[which]), sizes[which], wanted));
    }
    if (SLOT(SLOT_READING) == READING_SPANS) {
        RUN(RUN_RECORDS) = count;
    }
    uvec2 entries = multiply(RUN(RUN_RECORDS), wordsOfEntry());
    RUN(RUN_NEEDED) = entries.x;
    RUN(RUN_NEEDED + 1u) = entries.y;
}
