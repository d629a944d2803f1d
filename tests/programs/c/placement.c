// Programs whose mistakes, or whose hard cases, are in where they put objects and scratch memory.
#include "scene.h"

enum { CLUSTERS = 8, SLOT = 512, PAGE = 1 << 16 };

// An aligned address near the end of a new buffer, with at least `size` and less than `size` + 256 bytes after it.
static VkDeviceAddress near_end(VkDeviceSize size, const char *name) {
    Buffer *buffer = new_buffer(size, DEVICE_ONLY, 0);
    name_buffer(buffer, name);
    VkDeviceAddress end = address_of(buffer->handle) + size + 256;
    return (end - size) / 256 * 256;
}

static Command *eight_clusters(Arena *arena, VkClusterAccelerationStructureOpModeNV mode) {
    Command *command = new_command(arena, OP(BUILD_TRIANGLE_CLUSTER), mode, FLOAT3);
    for (uint32_t at = 0; at < CLUSTERS; at++) {
        Shape shape = new_shape(arena, at, false);
        Vertices vertices = new_vertices(arena, FLOAT3, 6, false);
        add_triangles(command, &shape, &vertices);
    }
    prepare(command);
    return command;
}

static void place_from(Command *command, VkDeviceAddress first) {
    for (uint32_t at = 0; at < command->count; at++) *destination(command, at) = first + SLOT * at;
}

static Command *blas_of(Arena *arena, const Command *clusters) {
    Command *command = new_command(arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
    add_bottom_level(command, clusters->outputs->address, clusters->count, 8);
    prepare(command);
    return command;
}

static void top_level_of(Arena *arena, const Command *blas) {
    VkAccelerationStructureInstanceKHR instance = {{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff, .accelerationStructureReference = *destination(blas, 0)};
    Structure *top = new_top_level(put(arena, &instance, sizeof instance), false, 1);
    VkCommandBuffer commands = begin();
    upload(commands, arena), build_structure(commands, top);
    run(commands);
}

// Moves the first `count` objects of a command by a distance.
static Command *moved_by(Arena *arena, const Command *built, uint32_t count, int64_t distance) {
    Command *command = new_command(arena, OP(MOVE_OBJECTS), MODE(EXPLICIT_DESTINATIONS), NULL);
    command->move.noMoveOverlap = VK_FALSE, command->move.maxMovedBytes = 1 << 14;
    for (uint32_t at = 0; at < count; at++) add_object(command, *destination(built, at));
    prepare(command);
    for (uint32_t at = 0; at < count; at++) *destination(command, at) = *destination(built, at) + distance;
    return command;
}

// A sparse buffer of three pages, of which the middle one has no memory.
static VkDeviceAddress pool_with_a_hole(void) {
    VkBuffer buffer;
    VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT, .size = 3 * PAGE, .usage = USAGE};
    OK(VK(CreateBuffer)(gpu->device, &info, NULL, &buffer));
    VkMemoryRequirements requirements;
    VK(GetBufferMemoryRequirements)(gpu->device, buffer, &requirements);
    requirements.size = 2 * PAGE;
    VkDeviceMemory memory = allocate(requirements, DEVICE_ONLY);
    destroy_at_close("vkFreeMemory", memory), destroy_at_close("vkDestroyBuffer", buffer);
    VkSparseBufferMemoryBindInfo binds = {buffer, 2, (VkSparseMemoryBind[]){{0, PAGE, memory, 0, 0}, {2 * PAGE, PAGE, memory, PAGE, 0}}};
    OK(VK(QueueBindSparse)(gpu->queue, 1, &(VkBindSparseInfo){TYPE(BIND_SPARSE_INFO), .bufferBindCount = 1, .pBufferBinds = &binds}, NULL));
    OK(VK(QueueWaitIdle)(gpu->queue));
    return address_of(buffer);
}

// Puts bytes at the very end of a new buffer.
static VkDeviceAddress tail_holding(const void *bytes, VkDeviceSize size) {
    Buffer *buffer = new_buffer(4096, COHERENT, 0);
    VkDeviceSize offset = 4096 + 256 - buffer->skipped - size;
    memcpy(buffer->bytes + offset, bytes, size);
    return buffer->address + offset;
}

// 4,000 small CLAS under limits of 256, refilled at other offsets in each of 20 frames, with no size array.
static void refill(void) {
    enum { MANY = 4000, FRAMES = 20, STEP = 1024 };
    Arena arena = new_arena(64 * MANY + (1 << 14));
    Command *command = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
    Shape shape = new_shape(&arena, 0, false);
    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    shape.info.vertexBuffer = vertices.address;
    VkDeviceAddress records = reserve(&arena, 64 * MANY, 0);
    for (uint32_t at = 0; at < MANY; at++) shape.info.clusterID = at, memcpy(staged(&arena, records + 64 * at), &shape.info, 64);
    command->triangles.maxTotalTriangleCount = 2 * MANY, command->triangles.maxTotalVertexCount = 6 * MANY;
    command->info.input.maxAccelerationStructureCount = MANY;
    prepare(command);
    Buffer *addresses = new_buffer(8 * MANY, COHERENT, 0), *pool = new_buffer(STEP * (MANY + 1), DEVICE_ONLY, 0);
    command->info.srcInfosArray = (VkStridedDeviceAddressRegionKHR){records, 64, 64 * MANY};
    command->info.dstAddressesArray = (VkStridedDeviceAddressRegionKHR){addresses->address, 8, 8 * MANY};
    command->info.dstSizesArray = (VkStridedDeviceAddressRegionKHR){0};
    for (uint32_t frame = 0; frame < FRAMES; frame++) {
        for (uint32_t at = 0; at < MANY; at++) ((VkDeviceAddress *)addresses->bytes)[at] = pool->address + STEP * at + 128 * (frame % 8);
        run_alone(command, frame + 1);
    }
}

static void one_command(Arena *arena, const char *variant) {
    Command *command = eight_clusters(arena, VARIANT("short-implicit") ? MODE(IMPLICIT_DESTINATIONS) : MODE(EXPLICIT_DESTINATIONS));
    VkClusterAccelerationStructureCommandsInfoNV *info = &command->info;
    if (VARIANT("wild-destination")) *destination(command, 5) = WILD;
    else if (VARIANT("wild-scratch")) info->scratchData = WILD;
    else if (VARIANT("short-implicit")) info->dstImplicitData = near_end(256, "small");
    else if (VARIANT("short-scratch")) info->scratchData = address_of(new_buffer(64, DEVICE_ONLY, 0)->handle) + 320 - 64;
    else if (VARIANT("same-destination")) *destination(command, 5) = *destination(command, 2);
    else if (VARIANT("misaligned")) *destination(command, 5) += 32;
    else if (VARIANT("in-hole")) place_from(command, pool_with_a_hole() + PAGE - 5 * SLOT);
    else if (VARIANT("wild-sizes")) info->dstSizesArray.deviceAddress = WILD;
    else if (VARIANT("short-records")) info->srcInfosArray.deviceAddress = tail_holding(staged(arena, command->records), 5 * 64);
    else if (VARIANT("short-vertices")) {
        VkClusterAccelerationStructureBuildTriangleClusterInfoNV *record = staged(arena, command->records + 2 * 64);
        record->vertexBuffer = tail_holding(staged(arena, record->vertexBuffer), 5 * 12);
    } else CHECK(!"no such variant");
    run_alone(command, 1);
}

static void several_commands(Arena *arena, const char *variant) {
    bool is_implicit = VARIANT("among-implicit");
    Command *built = eight_clusters(arena, is_implicit ? MODE(IMPLICIT_DESTINATIONS) : MODE(EXPLICIT_DESTINATIONS));
    if (VARIANT("around-hole")) {
        place_from(built, pool_with_a_hole() + PAGE - 4 * SLOT);
        for (uint32_t at = 4; at < CLUSTERS; at++) *destination(built, at) += PAGE;
    } else if (!is_implicit) {
        place_from(built, built->objects->address + SLOT);
    }
    run_alone(built, 1);
    if (VARIANT("moved-down")) run_alone(built = moved_by(arena, built, CLUSTERS, -128), 2);
    if (is_implicit) {
        // One CLAS is built again in its place, which the driver chose.
        Command *again = eight_clusters(arena, MODE(EXPLICIT_DESTINATIONS));
        again->count = again->info.input.maxAccelerationStructureCount = 1;
        *destination(again, 0) = *destination(built, CLUSTERS - 1);
        run_alone(again, 2);
    }
    Command *blas = blas_of(arena, built);
    if (VARIANT("short-references")) {
        VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV *record = staged(arena, blas->records);
        record->clusterReferences = tail_holding(destination(built, 0), 5 * 8);
    }
    run_alone(blas, 3);
    if (VARIANT("overwritten-clas")) {
        Command *over = new_command(arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
        Shape shape = new_shape(arena, 0, false);
        add_triangles(over, &shape, NULL), prepare(over);
        *destination(over, 0) = *destination(built, 3);
        run_alone(over, 4);
    }
    if (VARIANT("freed-clas")) free_buffer(built->objects);
    top_level_of(arena, blas);
}

void placement(const char *variant) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    const char *several = "sound moved-down among-implicit around-hole short-references overwritten-clas freed-clas";
    if (VARIANT("refill")) refill();
    else if (strstr(several, variant)) several_commands(&arena, variant);
    else one_command(&arena, variant);
    close_gpu();
}
