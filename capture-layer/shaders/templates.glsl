// Which vertices each template reads. An instantiation's record does not say, and its template may
// have been built or moved earlier in the same submit, so this is kept on the GPU.

#define TEMPLATES(word) SharedWords(uvec2(TEMPLATES_LOW, TEMPLATES_HIGH)).at[word]
#define POOL_INDEX(bucket) TEMPLATES(4u * TEMPLATE_CAPACITY + ((bucket) & (POOL_INDEX_CAPACITY - 1u)))
#define POOL(word) SharedWords(uvec2(POOL_LOW, POOL_HIGH)).at[word]

const uint MAX_PROBES = 256u;

uint mixBits(uint value) {
    value = (value ^ (value >> 16)) * 0x7feb352du;
    value = (value ^ (value >> 15)) * 0x846ca68bu;
    return value ^ (value >> 16);
}

// Neither word is 0, which marks a free entry. The top two bits of an address are dropped.
uvec2 keyOf(uvec2 address) {
    return uvec2(address.x | 1u, address.y << 2 | (address.x & 1u) << 1 | 1u);
}

uint probedEntry(uvec2 key, uint probe) {
    return 4u * ((mixBits(key.x ^ mixBits(key.y)) + probe) & (TEMPLATE_CAPACITY - 1u));
}

// The vertex list of the template at an address; without LIST_KNOWN if there is none.
uvec2 findTemplate(uvec2 address) {
    uvec2 key = keyOf(address);
    for (uint probe = 0u; probe < MAX_PROBES; probe++) {
        uint entry = probedEntry(key, probe);
        uint low = TEMPLATES(entry);
        if (low == 0u) {
            break;
        }
        if (low == key.x && TEMPLATES(entry + 1u) == key.y) {
            return uvec2(TEMPLATES(entry + 2u), TEMPLATES(entry + 3u));
        }
    }
    return uvec2(0u);
}

// An entry is claimed a word at a time: whoever matches the first word may set the second. In a
// full table the template stays unknown, and its instantiations are marked as such.
void putTemplate(uvec2 address, uvec2 list) {
    uvec2 key = keyOf(address);
    for (uint probe = 0u; probe < MAX_PROBES; probe++) {
        uint entry = probedEntry(key, probe);
        uint low = atomicCompSwap(TEMPLATES(entry), 0u, key.x);
        if (low == 0u || low == key.x) {
            uint high = atomicCompSwap(TEMPLATES(entry + 1u), 0u, key.y);
            if (high == 0u || high == key.y) {
                TEMPLATES(entry + 2u) = list.x;
                TEMPLATES(entry + 3u) = list.y;
                return;
            }
        }
    }
}
