// The surface, and commands with many records.
#include "workloads.h"

uint32_t mesh_index(uint32_t patch, uint32_t vertex) {
    uint32_t row = patch / PATCHES_ACROSS * (DOWN - 1) + vertex / ACROSS;
    return row * MESH_ACROSS + patch % PATCHES_ACROSS * (ACROSS - 1) + vertex % ACROSS;
}

static float roughness(uint32_t seed) {
    for (int round = 0; round < 3; round++) seed = (seed ^ seed >> 15) * 0x2c1b3c6d + 1;
    return (seed >> 8) * (0.4f / (1 << 24));
}

Point rest_position(uint32_t index) {
    float around = (index % MESH_ACROSS + roughness(3 * index)) * (6.2f / MESH_ACROSS);
    float height = (index / MESH_ACROSS + roughness(3 * index + 1)) / 500;
    float radius = 1 + 0.2f * sinf(5 * around + 3 * height) + roughness(3 * index + 2) / 500;
    return (Point){radius * cosf(around), height, radius * sinf(around)};
}

uint32_t corner(uint32_t number) {
    const uint32_t quad = number / 6, offsets[] = {0, 1, ACROSS, 1, ACROSS + 1, ACROSS};
    return quad / (ACROSS - 1) * ACROSS + quad % (ACROSS - 1) + offsets[number % 6];
}

Batch *new_batch(VkClusterAccelerationStructureOpTypeNV op, VkClusterAccelerationStructureOpModeNV mode, uint32_t count, uint32_t references) {
    Batch *batch = calloc(1, sizeof *batch);
    VkClusterAccelerationStructureInputInfoNV input = {TYPE(CLUSTER_ACCELERATION_STRUCTURE_INPUT_INFO_NV),
        .maxAccelerationStructureCount = count, .opType = op, .opMode = mode, .opInput.pTriangleClusters = &batch->triangles};
    if (op == OP(MOVE_OBJECTS)) {
        batch->move = (VkClusterAccelerationStructureMoveObjectsInputNV){TYPE(CLUSTER_ACCELERATION_STRUCTURE_MOVE_OBJECTS_INPUT_NV),
            .type = KIND(TRIANGLE_CLUSTER), .noMoveOverlap = VK_TRUE, .maxMovedBytes = 4096ull * count};
    } else if (op == OP(BUILD_CLUSTERS_BOTTOM_LEVEL)) {
        batch->bottom_level = (VkClusterAccelerationStructureClustersBottomLevelInputNV){TYPE(CLUSTER_ACCELERATION_STRUCTURE_CLUSTERS_BOTTOM_LEVEL_INPUT_NV),
            .maxTotalClusterCount = count * references, .maxClusterCountPerAccelerationStructure = references};
    } else {
        batch->triangles = (VkClusterAccelerationStructureTriangleClusterInputNV){TYPE(CLUSTER_ACCELERATION_STRUCTURE_TRIANGLE_CLUSTER_INPUT_NV),
            .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT, .maxClusterUniqueGeometryCount = 1, .maxClusterTriangleCount = TRIANGLES,
            .maxClusterVertexCount = VERTICES, .maxTotalTriangleCount = count * TRIANGLES, .maxTotalVertexCount = count * VERTICES};
    }
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetClusterAccelerationStructureBuildSizesNV)(gpu->device, &input, &sizes);

    const VkDeviceSize size = RECORD_SIZES[op];
    Buffer *records = new_buffer(count * size, COHERENT, 0), *outputs = new_buffer(count * 12, COHERENT, 0);
    batch->info = (VkClusterAccelerationStructureCommandsInfoNV){TYPE(CLUSTER_ACCELERATION_STRUCTURE_COMMANDS_INFO_NV), .input = input,
        .dstImplicitData = mode == MODE(IMPLICIT_DESTINATIONS) ? new_buffer(sizes.accelerationStructureSize, DEVICE_ONLY, 0)->address : 0,
        .scratchData = new_buffer(sizes.buildScratchSize + sizes.updateScratchSize, DEVICE_ONLY, 0)->address,
        .dstAddressesArray = {outputs->address, 8, count * 8},
        .dstSizesArray = {outputs->address + count * 8, 4, count * 4},
        .srcInfosArray = {records->address, size, count * size}};
    batch->count = count;
    batch->records = records->bytes;
    batch->addresses = (VkDeviceAddress *)outputs->bytes;
    batch->each = (sizes.accelerationStructureSize + 255) / 256 * 256;
    return batch;
}

// The threads of a subgroup take their slots together.
void shuffle(Batch *batch) {
    enum { SUBGROUP = 32 };
    size_t size = SUBGROUP * batch->info.srcInfosArray.stride;
    uint8_t spare[size], *records = batch->records;
    for (uint32_t at = 1; at < batch->count / SUBGROUP; at++) {
        uint8_t *own = records + at * size, *other = records + below(at + 1) * size;
        memcpy(spare, own, size), memmove(own, other, size), memcpy(other, spare, size);
    }
}

void record_batch(VkCommandBuffer commands, const Batch *batch) {
    TIMED(VK(CmdBuildClusterAccelerationStructureIndirectNV)(commands, &batch->info));
    barrier(commands);
}
