// A strided array in the program's memory. The including shader defines `listedIndex`.

struct Array {
    uvec2 base;
    uint stride;
    uint elementSize;
    uint count;
    // The elements read are `first` and those after it, or else those that `listedIndex` gives.
    uint first;
    bool listed;
};

// The `position`th index of the list at `list`.
uint listedIndex(uint list, uint position);

// The first `count` elements. A null array has none, and a stride of 0 means tightly packed.
Array firstOf(uvec2 base, uint stride, uint elementSize, uint count) {
    bool absent = isNull(base) || elementSize == 0u;
    return Array(base, stride == 0u ? elementSize : stride, elementSize, absent ? 0u : count, 0u, false);
}

uint indexAt(Array array, uint position) {
    return array.listed ? listedIndex(array.first, position) : array.first + position;
}

uvec2 addressAt(Array array, uint position) {
    return add(array.base, multiply(indexAt(array, position), array.stride));
}

// How many elements come before the first that is outside every live buffer. Indices ascend, so
// each live range is searched once; they may jump over a hole in a sparse buffer.
uint readableCount(Array array) {
    uint done = 0u;
    while (done < array.count) {
        uint from = indexAt(array, done);
        uvec2 room = roomAt(addressAt(array, done));
        uint low = done;
        uint high = array.count;
        // Nearly always the last element fits, so it is tried first.
        for (uint probe = high - 1u; low < high; probe = low + (high - low) / 2u) {
            if (atMost(add(multiply(indexAt(array, probe) - from, array.stride), array.elementSize), room)) {
                low = probe + 1u;
            } else {
                high = probe;
            }
        }
        if (low == done) {
            break;
        }
        done = low;
    }
    return done;
}

uint wordsOf(Array array) {
    return array.elementSize == 8u ? 2u * array.count : (array.count * array.elementSize + 3u) / 4u;
}
