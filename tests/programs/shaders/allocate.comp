// A streaming allocator that lives on the GPU: the host never learns where a CLAS is.
#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require

const uint ASSETS = 32u;
layout(local_size_x = ASSETS) in;

// As `Allocator` in streaming.c.
layout(buffer_reference, buffer_reference_align = 8) coherent buffer Allocator {
    uint slotsUsed;
    uint moveCount;
    uint referenceCount;
    uint referenceStride;
    uvec2 referenceAddress;
    uvec2 loadDestination;
    uvec2 resident[ASSETS];
    uvec2 moveSources[ASSETS];
    uvec2 moveDestinations[ASSETS];
    uvec2 references[ASSETS];
};

layout(push_constant) uniform Push {
    uvec2 state;
    uvec2 pool;
    uint slotSize;
    uint load;
    uint evict;
    uint defragment;
};

uvec2 takeSlot() {
    uint carry;
    uint low = uaddCarry(pool.x, atomicAdd(Allocator(state).slotsUsed, 1u) * slotSize, carry);
    return uvec2(low, pool.y + carry);
}

void main() {
    Allocator allocator = Allocator(state);
    // Reversed, so that defragmenting changes the order and moves overlap each other's sources.
    uint asset = ASSETS - 1u - gl_LocalInvocationID.x;
    if (asset == 0u) {
        allocator.moveCount = 0u;
        allocator.referenceCount = 0u;
        allocator.slotsUsed = defragment != 0u ? 0u : allocator.slotsUsed;
    }
    memoryBarrierBuffer();
    barrier();

    uvec2 address = asset == evict || asset == load ? uvec2(0u) : allocator.resident[asset];
    if (defragment != 0u && address != uvec2(0u)) {
        uint move = atomicAdd(allocator.moveCount, 1u);
        allocator.moveSources[move] = address;
        address = allocator.moveDestinations[move] = takeSlot();
    }
    if (asset == load) {
        address = allocator.loadDestination = takeSlot();
    }
    allocator.resident[asset] = address;
    if (address != uvec2(0u)) {
        allocator.references[atomicAdd(allocator.referenceCount, 1u)] = address;
    }
}
