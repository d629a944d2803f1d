// The third pass: copies the addresses and sizes that the driver wrote, and notes where templates went.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "memory.glsl"
#include "templates.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

#include "pass.glsl"
#include "summary.glsl"

void copyOutputs() {
    uint records = (RUN(RUN_FLAGS) & FLAG_OVERRUN) == 0u ? recordsToCopy() : 0u;
    uvec2 block = runBlock();
    for (uint record = gl_GlobalInvocationID.x; record < records; record += gl_NumWorkGroups.x * WORKGROUP_SIZE) {
        uint size = 0u;
        if (record < RUN(RUN_SIZE_COUNT)) {
            size = load(elementOf(FIELD_Sizes, record), 4u);
            ENTRY(block, ENTRY_SIZE, record) = size;
        }
        if (record >= RUN(RUN_ADDRESS_COUNT)) {
            continue;
        }
        // Explicit destinations are in the block already. The host sums those up, as they may have changed since.
        if (SLOT(SLOT_MODE) == MODE_Implicit) {
            uvec2 address = loadAddress(elementOf(FIELD_Addresses, record));
            ENTRY(block, ENTRY_ADDRESS, record) = address.x;
            ENTRY(block, ENTRY_ADDRESS + 1u, record) = address.y;
            addToSummary(address, size);
        }
        if (SLOT(SLOT_PLACES_TEMPLATES) != 0u) {
            putTemplate(uvec2(ENTRY(block, ENTRY_ADDRESS, record), ENTRY(block, ENTRY_ADDRESS + 1u, record)),
                        uvec2(ENTRY(block, ENTRY_LIST, record), ENTRY(block, ENTRY_LIST + 1u, record)));
        }
    }
}

void main() {
    beginSummary();
    if (enterPass(PASS_OUTPUTS)) {
        copyOutputs();
        finishSummary();
    }
    if (leavePass(PASS_OUTPUTS)) {
        reportPass(PASS_OUTPUTS);
    }
}
