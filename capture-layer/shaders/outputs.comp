// The third pass: copies the addresses and sizes that the driver wrote, and notes where templates went.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "memory.glsl"
#include "templates.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

#include "pass.glsl"

void copyOutputs() {
    uint records = (RUN(RUN_FLAGS) & FLAG_OVERRUN) == 0u ? recordsToCopy() : 0u;
    uvec2 block = runBlock();
    for (uint record = gl_GlobalInvocationID.x; record < records; record += gl_NumWorkGroups.x * WORKGROUP_SIZE) {
        if (record < RUN(RUN_SIZE_COUNT)) {
            ENTRY(block, ENTRY_SIZE, record) = load(elementOf(FIELD_Sizes, record), 4u);
        }
        if (record >= RUN(RUN_ADDRESS_COUNT)) {
            continue;
        }
        if (SLOT(SLOT_MODE) == MODE_Implicit) {
            uvec2 address = loadAddress(elementOf(FIELD_Addresses, record));
            ENTRY(block, ENTRY_ADDRESS, record) = address.x;
            ENTRY(block, ENTRY_ADDRESS + 1u, record) = address.y;
        }
        if (SLOT(SLOT_PLACES_TEMPLATES) != 0u) {
            putTemplate(uvec2(ENTRY(block, ENTRY_ADDRESS, record), ENTRY(block, ENTRY_ADDRESS + 1u, record)),
                        uvec2(ENTRY(block, ENTRY_LIST, record), ENTRY(block, ENTRY_LIST + 1u, record)));
        }
    }
}

void main() {
    if (enterPass(PASS_OUTPUTS)) {
        copyOutputs();
    }
    if (leavePass(PASS_OUTPUTS)) {
        reportPass(PASS_OUTPUTS);
    }
}
