// Pass 2: adds up an upper bound on the data behind the records, a thread for each record.
#version 460
#extension GL_GOOGLE_include_directive : require
#include "memory.glsl"
#include "array.glsl"
#include "templates.glsl"
#include "record.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

uvec2 recordAddress;

uint recordWord(uint word) {
    return load(add(recordAddress, 4u * word), 4u);
}

uint listedIndex(uint list, uint position) {
    return 0u;
}

void main() {
    uint operation = SLOT(SLOT_OPERATION);
    uint records = RUN(RUN_RECORDS);
    uint firstSource = SLOT(SLOT_FIRST_SOURCE);
    uint endSource = firstSource + SLOT(SLOT_SOURCES);
    uvec2 words = uvec2(0u);
    for (uint record = gl_GlobalInvocationID.x; record < records; record += gl_NumWorkGroups.x * WORKGROUP_SIZE) {
        recordAddress = elementOf(FIELD_Infos, record);
        if (operation == OPERATION_BuildBottomLevel) {
            // A wild count would ask for far more than can be read.
            words = add(words, multiply(readableCount(arrayOf(operation, SOURCE_References, uvec2(0u))), 2u));
            continue;
        }
        if (operation == OPERATION_SCENE) {
            Array array = sceneArray();
            uvec2 size = add(multiply(readableCount(array), array.elementSize), 3u);
            words = add(words, uvec2(size.x >> 2 | size.y << 30, size.y >> 2));
            continue;
        }
        // vertexCount may be wrong, so every index is taken to be different.
        uvec2 list = uvec2(hasTriangles(operation) ? 3u * TRIANGLES_triangleCount : 0u, 0u);
        if (operation == OPERATION_Instantiate) {
            list = findTemplate(INSTANCE_clusterTemplateAddress);
        }
        for (uint source = firstSource; source < endSource; source++) {
            words = add(words, wordsOf(arrayOf(operation, source, list)));
        }
    }
    if (!isNull(words)) {
        uint carry;
        uaddCarry(atomicAdd(RUN(RUN_NEEDED), words.x), words.x, carry);
        if (words.y + carry != 0u) {
            atomicAdd(RUN(RUN_NEEDED + 1u), words.y + carry);
        }
    }
}
