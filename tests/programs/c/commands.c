// Cluster commands, and the JSON that `clastrace dump` should print for them.
#include "harness.h"

#define ADDRESS "\"0x%" PRIx64 "\""
#define FORMAT(...) ({ char *text; CHECK(asprintf(&text, __VA_ARGS__) >= 0); text; })

static const char *const OP_NAMES[] = {
    [OP(MOVE_OBJECTS)] = "move_objects",
    [OP(BUILD_CLUSTERS_BOTTOM_LEVEL)] = "build_clusters_bottom_level",
    [OP(BUILD_TRIANGLE_CLUSTER)] = "build_triangle_cluster",
    [OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE)] = "build_triangle_cluster_template",
    [OP(INSTANTIATE_TRIANGLE_CLUSTER)] = "instantiate_triangle_cluster",
    [OP(GET_CLUSTER_TEMPLATE_INDICES)] = "get_cluster_template_indices",
};

// Records may be this far apart, and outputs half as far.
enum { MAX_STRIDE = 128, SIZES_OFFSET = MAX_RECORDS * MAX_STRIDE / 2 };

Command *new_command(Arena *arena, VkClusterAccelerationStructureOpTypeNV op, VkClusterAccelerationStructureOpModeNV mode, const Format *format) {
    Command *command = calloc(1, sizeof *command);
    command->arena = arena;
    command->format = format;
    command->records = reserve(arena, MAX_RECORDS * MAX_STRIDE, 0);
    command->outputs = new_buffer(2 * SIZES_OFFSET, COHERENT, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
    command->info = (VkClusterAccelerationStructureCommandsInfoNV){TYPE(CLUSTER_ACCELERATION_STRUCTURE_COMMANDS_INFO_NV),
        .input = {TYPE(CLUSTER_ACCELERATION_STRUCTURE_INPUT_INFO_NV), .opType = op, .opMode = mode, .opInput.pTriangleClusters = &command->triangles},
        .dstAddressesArray = {command->outputs->address, 8, SIZES_OFFSET},
        .dstSizesArray = {command->outputs->address + SIZES_OFFSET, 4, SIZES_OFFSET},
        .srcInfosArray = {command->records, RECORD_SIZES[op], MAX_RECORDS * MAX_STRIDE}};
    if (op == OP(MOVE_OBJECTS)) {
        command->move = (VkClusterAccelerationStructureMoveObjectsInputNV){TYPE(CLUSTER_ACCELERATION_STRUCTURE_MOVE_OBJECTS_INPUT_NV),
            .type = KIND(TRIANGLE_CLUSTER), .noMoveOverlap = VK_TRUE, .maxMovedBytes = 1 << 17};
    } else if (op == OP(BUILD_CLUSTERS_BOTTOM_LEVEL)) {
        command->bottom_level = (VkClusterAccelerationStructureClustersBottomLevelInputNV){TYPE(CLUSTER_ACCELERATION_STRUCTURE_CLUSTERS_BOTTOM_LEVEL_INPUT_NV),
            .maxTotalClusterCount = 256, .maxClusterCountPerAccelerationStructure = 64};
    } else {
        command->triangles = (VkClusterAccelerationStructureTriangleClusterInputNV){TYPE(CLUSTER_ACCELERATION_STRUCTURE_TRIANGLE_CLUSTER_INPUT_NV),
            .vertexFormat = format->format, .maxGeometryIndexValue = gpu->limits.maxClusterGeometryIndex, .maxClusterUniqueGeometryCount = 256,
            .maxClusterTriangleCount = MAX_TRIANGLES, .maxClusterVertexCount = 256, .maxTotalTriangleCount = 4096, .maxTotalVertexCount = 4096};
    }
    return command;
}

void add_record(Command *command, const void *record, const char *members) {
    size_t size = RECORD_SIZES[command->info.input.opType], stride = command->info.srcInfosArray.stride;
    CHECK(command->count < MAX_RECORDS);
    memcpy(staged(command->arena, command->records + command->count * (stride ? stride : size)), record, size);
    command->meant[command->count++] = (char *)members;
}

char *describe_cluster(const Shape *shape, const Vertices *vertices, uint32_t id_offset, uint32_t geometry_offset) {
    char *text = malloc(128 + 128 * shape->info.triangleCount), *out = text;
    uint32_t triangles = shape->info.triangleCount, kept = ~(uint32_t)((1ull << shape->info.positionTruncateBitCount) - 1);
    out += sprintf(out, "\"cluster\":{\"id\":%u,\"bits\":[", shape->info.clusterID + id_offset);
    for (uint32_t at = 0; at < 9 * triangles; at++) {
        uint32_t bits;
        memcpy(&bits, &vertices->positions[shape->indices[at / 3]][at % 3], 4);
        out += sprintf(out, "%s%u", at ? "," : "", bits & kept);
    }
    out += sprintf(out, "],\"geometryIndices\":[");
    for (uint32_t at = 0; at < triangles; at++) out += sprintf(out, "%s%u", at ? "," : "", (shape->geometry[at] + geometry_offset) % (1 << 24));
    out += sprintf(out, "],\"geometryFlags\":[");
    for (uint32_t at = 0; at < triangles; at++) out += sprintf(out, "%s%u", at ? "," : "", shape->flags[at]);
    out += sprintf(out, "]}");
    return text;
}

static const char *cluster_member(const Command *command, const Shape *shape, const Vertices *vertices, uint32_t id_offset, uint32_t geometry_offset) {
    bool makes_one = command->info.input.opMode != MODE(COMPUTE_SIZES) && command->info.input.opType != OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE);
    return makes_one && vertices && vertices->positions ? FORMAT(",%s", describe_cluster(shape, vertices, id_offset, geometry_offset)) : "";
}

void add_triangles(Command *command, Shape *shape, const Vertices *vertices) {
    VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV *info = &shape->info;
    info->vertexBuffer = vertices ? vertices->address : 0;
    info->vertexBufferStride = vertices ? vertices->stride : 0;
    bool is_template = command->info.input.opType == OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE);
    VkClusterAccelerationStructureGeometryIndexAndGeometryFlagsNV base = info->baseGeometryIndexAndGeometryFlags;
    add_record(command, info, FORMAT(
        "\"info\":{\"clusterID\":%u,\"clusterFlags\":%u,\"triangleCount\":%u,\"vertexCount\":%u,\"positionTruncateBitCount\":%u,"
        "\"indexType\":%u,\"opacityMicromapIndexType\":%u,"
        "\"baseGeometryIndexAndGeometryFlags\":{\"geometryIndex\":%u,\"reserved\":%u,\"geometryFlags\":%u},"
        "\"indexBufferStride\":%u,\"vertexBufferStride\":%u,\"geometryIndexAndFlagsBufferStride\":%u,\"opacityMicromapIndexBufferStride\":%u,"
        "\"indexBuffer\":" ADDRESS ",\"vertexBuffer\":" ADDRESS ",\"geometryIndexAndFlagsBuffer\":" ADDRESS ","
        "\"opacityMicromapArray\":" ADDRESS ",\"opacityMicromapIndexBuffer\":" ADDRESS "%s}%s%s",
        info->clusterID, info->clusterFlags, info->triangleCount, info->vertexCount, info->positionTruncateBitCount,
        info->indexType, info->opacityMicromapIndexType, base.geometryIndex, base.reserved, base.geometryFlags,
        info->indexBufferStride, info->vertexBufferStride, info->geometryIndexAndFlagsBufferStride, info->opacityMicromapIndexBufferStride,
        info->indexBuffer, info->vertexBuffer, info->geometryIndexAndFlagsBuffer, info->opacityMicromapArray, info->opacityMicromapIndexBuffer,
        is_template ? FORMAT(",\"instantiationBoundingBoxLimit\":" ADDRESS, info->instantiationBoundingBoxLimit) : "",
        shape->extra, cluster_member(command, shape, vertices, 0, 0)));
}

void add_instance(Command *command, const Shape *shape, VkDeviceAddress template, const Vertices *vertices, uint32_t id_offset, uint32_t geometry_offset) {
    VkClusterAccelerationStructureInstantiateClusterInfoNV info = {id_offset, geometry_offset, 0, template, {0, 0}};
    // Only the low half of the stride counts.
    if (vertices) info.vertexBuffer = (VkStridedDeviceAddressNV){vertices->address, vertices->stride | (uint64_t)below(2) << 40};
    add_record(command, &info, FORMAT(
        "\"info\":{\"clusterIdOffset\":%u,\"geometryIndexOffset\":%u,\"reserved\":0,\"clusterTemplateAddress\":" ADDRESS ","
        "\"vertexBuffer\":{\"startAddress\":" ADDRESS ",\"strideInBytes\":%" PRIu64 "}}%s",
        id_offset, geometry_offset, template, info.vertexBuffer.startAddress, info.vertexBuffer.strideInBytes,
        cluster_member(command, shape, vertices, id_offset, geometry_offset)));
}

void add_bottom_level(Command *command, VkDeviceAddress references, uint32_t count, uint32_t stride) {
    add_record(command, &(VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV){count, stride, references},
        FORMAT("\"info\":{\"clusterReferencesCount\":%u,\"clusterReferencesStride\":%u,\"clusterReferences\":" ADDRESS "}", count, stride, references));
}

void add_object(Command *command, VkDeviceAddress address) {
    const char *member = command->info.input.opType == OP(MOVE_OBJECTS) ? "srcAccelerationStructure" : "clusterTemplateAddress";
    add_record(command, &address, FORMAT("\"info\":{\"%s\":" ADDRESS "}", member, address));
}

bool is_tidy(void) {
    return getenv("TEST_TIDY");
}

// Programs leave stale addresses in the members that a mode ignores.
static VkDeviceAddress stale(void) {
    return is_tidy() ? 0 : WILD;
}

void prepare(Command *command) {
    VkClusterAccelerationStructureCommandsInfoNV *info = &command->info;
    if (!info->input.maxAccelerationStructureCount) info->input.maxAccelerationStructureCount = command->count;
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetClusterAccelerationStructureBuildSizesNV)(gpu->device, &info->input, &sizes);
    info->scratchData = new_buffer(sizes.buildScratchSize > sizes.updateScratchSize ? sizes.buildScratchSize : sizes.updateScratchSize, DEVICE_ONLY, 0)->address;
    info->dstImplicitData = stale();
    if (info->input.opMode == MODE(IMPLICIT_DESTINATIONS)) {
        info->dstImplicitData = (command->objects = new_buffer(sizes.accelerationStructureSize, DEVICE_ONLY, 0))->address;
    } else if (info->input.opMode == MODE(EXPLICIT_DESTINATIONS)) {
        VkDeviceSize each = (sizes.accelerationStructureSize + 255) / 256 * 256;
        command->objects = new_buffer(each * command->count, DEVICE_ONLY, 0);
        for (uint32_t at = 0; at < command->count; at++) *destination(command, at) = command->objects->address + each * (command->count - 1 - at);
    } else {
        info->dstAddressesArray.deviceAddress = stale();
    }
}

static VkDeviceAddress pointer_to(Arena *arena, VkDeviceAddress address) {
    if (!is_tidy()) return put(arena, &address, 8);
    // The validation layer takes a pointer for the memory that it leads to, and wants that aligned and unshared.
    Buffer *own = new_buffer(1 << 20, COHERENT, 0);
    memcpy(own->bytes, &address, 8);
    return own->address;
}

void indirect(Command *command, uint32_t bits) {
    VkClusterAccelerationStructureCommandsInfoNV *info = &command->info;
    const struct { uint32_t bit; VkDeviceAddress *address; } members[] = {
#define BIT(name) VK_CLUSTER_ACCELERATION_STRUCTURE_ADDRESS_RESOLUTION_INDIRECTED_##name##_BIT_NV
        {BIT(DST_IMPLICIT_DATA), &info->dstImplicitData}, {BIT(SCRATCH_DATA), &info->scratchData},
        {BIT(DST_ADDRESS_ARRAY), &info->dstAddressesArray.deviceAddress}, {BIT(DST_SIZES_ARRAY), &info->dstSizesArray.deviceAddress},
        {BIT(SRC_INFOS_ARRAY), &info->srcInfosArray.deviceAddress}, {BIT(SRC_INFOS_COUNT), &info->srcInfosCount},
    };
    info->addressResolutionFlags = bits;
    for (size_t at = 0; at < COUNT(members); at++)
        if (bits & members[at].bit && *members[at].address != stale()) *members[at].address = pointer_to(command->arena, *members[at].address);
}

void record(VkCommandBuffer commands, const Command *command) {
    VK(CmdBuildClusterAccelerationStructureIndirectNV)(commands, &command->info);
}

void record_alone(VkCommandBuffer commands, const Command *command) {
    upload(commands, command->arena);
    record(commands, command);
    wipe(commands, command->arena);
}

VkDeviceAddress *destination(const Command *command, uint32_t index) {
    VkDeviceSize stride = command->info.dstAddressesArray.stride;
    return (VkDeviceAddress *)(command->outputs->bytes + index * (stride ? stride : 8));
}

uint32_t size_of(const Command *command, uint32_t index) {
    VkDeviceSize stride = command->info.dstSizesArray.stride;
    return *(uint32_t *)(command->outputs->bytes + SIZES_OFFSET + index * (stride ? stride : 4));
}

static uint32_t next_number;

void skip_command_number(void) {
    next_number++;
}

void expect(const Command *command, uint32_t frame) {
    const VkClusterAccelerationStructureInputInfoNV *input = &command->info.input;
    for (uint32_t at = 0; at < command->count; at++) {
        printf("{\"frame\":%u,\"command\":%u,\"index\":%u,\"op\":\"%s\",%s", frame, next_number, at, OP_NAMES[input->opType], command->meant[at]);
        if (input->opMode != MODE(COMPUTE_SIZES) && *destination(command, at)) printf(",\"address\":" ADDRESS, *destination(command, at));
        if (size_of(command, at)) printf(",\"size\":%u", size_of(command, at));
        puts("}");
    }
    next_number++;
}

void run_alone(const Command *command, uint32_t frame) {
    VkCommandBuffer commands = begin();
    record_alone(commands, command);
    run(commands);
    expect(command, frame);
}

Command *simple_build(Arena *arena, uint32_t id) {
    Command *command = new_command(arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    Shape shape = new_shape(arena, id, false);
    Vertices vertices = new_vertices(arena, FLOAT3, 6, false);
    add_triangles(command, &shape, &vertices);
    prepare(command);
    return command;
}
