// Sums up a command's destinations for the flight recorder: in each thread, then in each workgroup, and
// then in the run. Every word starts at 0. `output_summary.rs` does the same on the host.

uint ownSummary[SUMMARY_WORDS];
shared uint groupSummary[SUMMARY_WORDS];

uvec2 hashOf(uvec2 address) {
    uvec2 first = multiply(address.x ^ 0x9e3779b9u, (address.y ^ 0x85ebca6bu) | 1u);
    uint folded = first.x ^ first.y;
    uint rotated = address.x << 11 | address.x >> 21;
    return first ^ multiply(folded ^ folded >> 15, rotated ^ 0xc2b2ae35u);
}

// A barrier has to follow.
void beginSummary() {
    for (uint word = 0u; word < SUMMARY_WORDS; word++) {
        ownSummary[word] = 0u;
    }
    if (LANE < SUMMARY_WORDS) {
        groupSummary[LANE] = 0u;
    }
}

void addToSummary(uvec2 address, uint size) {
    uint end = address.x + min(max(size, 1u), ~address.x);
    ownSummary[SUMMARY_LOWEST_INVERTED] = max(ownSummary[SUMMARY_LOWEST_INVERTED], ~address.x);
    ownSummary[SUMMARY_HIGHEST] = max(ownSummary[SUMMARY_HIGHEST], address.x);
    ownSummary[SUMMARY_END] = max(ownSummary[SUMMARY_END], end);
    ownSummary[SUMMARY_ANY_HIGH] |= address.y;
    ownSummary[SUMMARY_ALL_HIGH_INVERTED] |= ~address.y;
    uvec2 hash = hashOf(address);
    ownSummary[SUMMARY_HASH_SUMS] += hash.x;
    ownSummary[SUMMARY_HASH_SUMS + 1u] += hash.y;
}

// A macro, since the target of an atomic operation cannot be an argument.
#define COMBINE(word, target, value) \
    if ((word) < SUMMARY_ANY_HIGH) atomicMax(target, value); \
    else if ((word) < SUMMARY_HASH_SUMS) atomicOr(target, value); \
    else atomicAdd(target, value)

void finishSummary() {
    for (uint word = 0u; word < SUMMARY_WORDS; word++) {
        COMBINE(word, groupSummary[word], ownSummary[word]);
    }
    barrier();
    if (LANE < SUMMARY_WORDS && groupSummary[LANE] != 0u) {
        COMBINE(LANE, RUN_OF(SLOT_NUMBER, RUN_SUMMARY + LANE), groupSummary[LANE]);
    }
}
