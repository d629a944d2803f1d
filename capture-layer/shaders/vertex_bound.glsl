// An upper bound on how many different values a record's indices have, found by one thread. vertexCount
// will not do: a wrong one is just what a trace has to show.
//
// The bound is exact for indices below 256. Higher ones go through a small cache of runs of 32 values,
// and count again if their run was evicted.

// A prime, so that rows of a grid spread over it. The cache takes 12 KiB.
const uint CACHED_RUNS = 23u;
// The number of a run, and a bit for each of its values.
shared uvec2 cachedRuns[CACHED_RUNS * WORKGROUP_SIZE];

uint distinctIndexBound(Array indices) {
    uvec4 low = uvec4(0u);
    uvec4 high = uvec4(0u);
    uint usedPlaces = 0u;
    uint bound = 0u;
    for (uint position = 0u; position < indices.count; position++) {
        uint index = load(add(indices.base, position * indices.stride), indices.elementSize);
        uint number = index / 32u;
        uint bit = 1u << index % 32u;
        low |= bit * uvec4(equal(uvec4(number), uvec4(0u, 1u, 2u, 3u)));
        high |= bit * uvec4(equal(uvec4(number), uvec4(4u, 5u, 6u, 7u)));
        if (number >= 8u) {
            uint place = number % CACHED_RUNS;
            uvec2 cached = cachedRuns[place * WORKGROUP_SIZE + LANE];
            uint seen = (usedPlaces >> place & 1u) != 0u && cached.x == number ? cached.y : 0u;
            bound += uint((seen & bit) == 0u);
            cachedRuns[place * WORKGROUP_SIZE + LANE] = uvec2(number, seen | bit);
            usedPlaces |= 1u << place;
        }
    }
    ivec4 counts = bitCount(low) + bitCount(high);
    return bound + counts.x + counts.y + counts.z + counts.w;
}
