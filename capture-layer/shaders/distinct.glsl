// The different index values of one record, found by a whole workgroup.

// triangleCount has 9 bits.
const uint MAX_INDICES = 3u * 511u;

shared uint indices[MAX_INDICES];
shared uint distinctIndices[MAX_INDICES];
shared uint windowBits[WORKGROUP_SIZE];
// A bit for each word of the window that is not 0.
shared uint windowWords[WORKGROUP_SIZE / 32u];
shared uint nextWindow;
shared bool beyondWindow;

// Sorts them into `distinctIndices` and counts them. They are marked in a bitmap a window at a time: one
// for local indices, a few for indices into a whole mesh.
uint findDistinctIndices(Array array) {
    for (uint position = LANE; position < array.count; position += WORKGROUP_SIZE) {
        indices[position] = load(add(array.base, position * array.stride), array.elementSize);
    }
    uint found = 0u;
    uint start = 0u;
    bool more = array.count > 0u;
    while (more) {
        barrier();
        windowBits[LANE] = 0u;
        if (LANE == 0u) {
            windowWords[0] = 0u;
            windowWords[1] = 0u;
            nextWindow = ~0u;
            beyondWindow = false;
        }
        barrier();
        uint next = ~0u;
        bool beyond = false;
        for (uint position = LANE; position < array.count; position += WORKGROUP_SIZE) {
            uint index = indices[position];
            uint word = (index - start) / 32u;
            if (index >= start && word >= WORKGROUP_SIZE) {
                next = min(next, index);
                beyond = true;
            } else if (index >= start && atomicOr(windowBits[word], 1u << (index - start) % 32u) == 0u) {
                atomicOr(windowWords[word / 32u], 1u << word % 32u);
            }
        }
        if (beyond) {
            atomicMin(nextWindow, next);
            beyondWindow = true;
        }
        barrier();
        uint place = found;
        for (uint part = 0u; part < WORKGROUP_SIZE / 32u; part++) {
            for (uint words = windowWords[part]; words != 0u; words &= words - 1u) {
                uint word = 32u * part + findLSB(words);
                uint marked = bitCount(windowBits[word]);
                place += word < LANE ? marked : 0u;
                found += marked;
            }
        }
        for (uint bits = windowBits[LANE]; bits != 0u; bits &= bits - 1u) {
            distinctIndices[place++] = start + 32u * LANE + findLSB(bits);
        }
        start = nextWindow;
        more = beyondWindow;
    }
    barrier();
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
