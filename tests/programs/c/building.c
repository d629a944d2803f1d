// Scenarios for every format, operation and mode.
#include "harness.h"

// For each vertex format: direct builds, templates and their instances, with every option at random.
// In the variant "misaligned", arrays start at any byte.
void formats(const char *variant) {
    misaligns_arrays = VARIANT("misaligned");
    open_gpu((Options){0});
    Arena arena = new_arena(2 << 20);
    uint32_t frame = 1;
    for (const Format *format = FORMATS; format < FORMATS + COUNT(FORMATS); format++) {
        VkFormatProperties support;
        VK(GetPhysicalDeviceFormatProperties)(gpu->physical, format->format, &support);
        if (is_tidy() && !(support.bufferFeatures & VK_FORMAT_FEATURE_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR)) continue;
        static Shape shapes[8];
        arena.used = 0;
        Command *builds = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), format);
        Command *templates = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(IMPLICIT_DESTINATIONS), format);
        Vertices mesh = new_vertices(&arena, format, 5000, true), other = new_vertices(&arena, format, 5000, true);
        for (uint32_t at = 0; at < COUNT(shapes); at++) {
            Shape direct = new_shape(&arena, below(-1), true);
            add_triangles(builds, &direct, below(2) ? &mesh : &other);
            shapes[at] = new_shape(&arena, below(-1), true);
            if (below(2)) {
                shapes[at].info.instantiationBoundingBoxLimit = put(&arena, (float[]){-1, -2.5, -3, 4, 5, 6.25}, 24);
                strcat(shapes[at].extra, ",\"bounds\":[-1.0,-2.5,-3.0,4.0,5.0,6.25]");
            }
            add_triangles(templates, &shapes[at], below(2) ? &mesh : NULL);
        }
        prepare(builds), run_alone(builds, frame++);
        prepare(templates), run_alone(templates, frame++);

        // A template keeps its indices, so they can be gone by now.
        arena.used = 0;
        Command *instances = new_command(&arena, OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), format);
        Vertices moved = new_vertices(&arena, format, 5000, true);
        for (uint32_t at = 0; at < 12; at++) {
            uint32_t which = below(COUNT(shapes));
            add_instance(instances, &shapes[which], *destination(templates, which), &moved, below(-1), below(2) ? below(100) : (1 << 24) - 1);
        }
        prepare(instances), run_alone(instances, frame++);
    }
    if (!VARIANT("abandon")) close_gpu();
}

// Every operation in every mode, with unusual strides, and each INDIRECTED flag alone and all at once.
void modes(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 20);
    Shape shapes[] = {new_shape(&arena, 1, false), new_shape(&arena, 2, false), new_shape(&arena, 3, false)};
    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    const VkClusterAccelerationStructureOpTypeNV order[] = {OP(BUILD_TRIANGLE_CLUSTER), OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE),
        OP(INSTANTIATE_TRIANGLE_CLUSTER), OP(BUILD_CLUSTERS_BOTTOM_LEVEL), OP(MOVE_OBJECTS), OP(GET_CLUSTER_TEMPLATE_INDICES)};
    Command *built[6] = {0};
    uint32_t frame = 1;
    for (size_t step = 0; step < COUNT(order); step++) {
        uint32_t built_sizes[3] = {0};
        for (VkClusterAccelerationStructureOpModeNV mode = 0; mode <= MODE(COMPUTE_SIZES); mode++, frame++) {
            VkClusterAccelerationStructureOpTypeNV op = order[step];
            Command *command = new_command(&arena, op, mode, FLOAT3);
            command->info.srcInfosArray.stride = (VkDeviceSize[]){0, command->info.srcInfosArray.stride, 80}[frame % 3];
            // On NVIDIA's driver, a stride of 0 is reported not to work for moves.
            if (is_tidy() && op == OP(MOVE_OBJECTS) && frame % 3 == 0) command->info.srcInfosArray.stride = 8;
            command->info.dstAddressesArray.stride = frame % 2 ? 64 : 8;
            command->info.dstSizesArray.stride = frame % 2 ? 8 : 4;
            for (uint32_t at = 0; at < 3; at++) {
                const Command *clusters = built[OP(BUILD_TRIANGLE_CLUSTER)], *templates = built[OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE)];
                if (op == OP(INSTANTIATE_TRIANGLE_CLUSTER)) {
                    add_instance(command, &shapes[at], *destination(templates, at), mode == MODE(COMPUTE_SIZES) ? NULL : &vertices, 10, 0);
                } else if (op == OP(BUILD_CLUSTERS_BOTTOM_LEVEL)) {
                    // A null reference is passed over, and a stride of 0 means 8.
                    VkDeviceAddress references[] = {*destination(clusters, 0), 0, *destination(built[OP(INSTANTIATE_TRIANGLE_CLUSTER)], 2)};
                    // A real driver is spared the null, and the stride of 16, which is valid but has hung a GPU.
                    if (is_tidy()) references[1] = *destination(clusters, 1);
                    add_bottom_level(command, put(&arena, references, sizeof references), at == 2 ? 2 : 3, is_tidy() && at ? 8 : 8 * at);
                } else if (op == OP(MOVE_OBJECTS)) {
                    command->move.type = KIND(CLUSTERS_BOTTOM_LEVEL);
                    add_object(command, *destination(built[OP(BUILD_CLUSTERS_BOTTOM_LEVEL)], at));
                } else if (op == OP(GET_CLUSTER_TEMPLATE_INDICES)) {
                    add_object(command, *destination(templates, at));
                } else {
                    add_triangles(command, &shapes[at], &vertices);
                }
            }
            // Programs get the sizes of regions wrong, both ways.
            command->info.srcInfosArray.size = command->info.dstAddressesArray.size = frame % 2 ? 0 : 1 << 30;
            command->info.srcInfosCount = put(&arena, &command->count, 4);
            prepare(command);
            indirect(command, frame % 8 == 7 || frame % 8 == 0 ? 63 * (frame % 8 == 7) : 1 << (frame % 8 - 1));
            run_alone(command, frame);
            if (mode == MODE(IMPLICIT_DESTINATIONS)) built[op] = command;
            for (uint32_t at = 0; at < 3 && op != OP(GET_CLUSTER_TEMPLATE_INDICES); at++) {
                if (mode == MODE(IMPLICIT_DESTINATIONS)) built_sizes[at] = size_of(command, at);
                CHECK(built_sizes[at] > 0 && built_sizes[at] <= size_of(command, at) && *destination(built[op], at));
            }
        }
    }
    close_gpu();
}

// Counts below, at and above the maximum. Records past the count point nowhere.
void counts(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 20);
    const struct { uint32_t stored, maximum, effective; } cases[] = {{2, 1 << 21, 2}, {0, 4, 0}, {9, 3, 3}, {4, 4, 4}};
    for (uint32_t at = 0; at < COUNT(cases); at++) {
        Command *command = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
        Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
        for (uint32_t index = 0; index < 6; index++) {
            Shape shape = new_shape(&arena, 100 * at + index, false);
            if (index >= cases[at].effective) shape.info.indexBuffer = WILD;
            add_triangles(command, &shape, &vertices);
        }
        command->info.input.maxAccelerationStructureCount = cases[at].maximum;
        // The count is a member of a larger struct.
        command->info.srcInfosCount = put(&arena, (uint32_t[]){77, cases[at].stored, 78}, 12) + 4;
        prepare(command);
        command->count = cases[at].effective;
        run_alone(command, at + 1);
        CHECK(size_of(command, command->count) == 0);
    }
    close_gpu();
}

// The addresses that one command writes are the next one's records, with no host in between.
void templates_in_one_submit(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 20);
    static Shape shapes[6];
    Command *templates = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    for (uint32_t at = 0; at < COUNT(shapes); at++) add_triangles(templates, (shapes[at] = new_shape(&arena, at, true), &shapes[at]), NULL);
    prepare(templates);

    Command *moves = new_command(&arena, OP(MOVE_OBJECTS), MODE(IMPLICIT_DESTINATIONS), NULL);
    moves->move.type = KIND(TRIANGLE_CLUSTER_TEMPLATE);
    moves->info.input.maxAccelerationStructureCount = COUNT(shapes);
    moves->info.srcInfosArray.deviceAddress = templates->outputs->address;
    prepare(moves);

    Command *instances = new_command(&arena, OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    Vertices vertices = new_vertices(&arena, FLOAT3, 5000, true);
    for (uint32_t at = 0; at < COUNT(shapes); at++) add_instance(instances, &shapes[at], WILD, &vertices, 50, 3);
    prepare(instances);

    VkCommandBuffer commands = begin();
    // Programs leave out barriers, keep scratch beside objects, and write over the last command's outputs.
    moves->info.scratchData = moves->info.dstImplicitData + moves->objects->size - 1024;
    moves->info.dstSizesArray = templates->info.dstSizesArray;
    moves->info.dstSizesArray.stride = 8;
    upload(commands, &arena);
    record(commands, templates);
    record(commands, moves);
    upload(commands, &arena);
    VK(CmdFillBuffer)(commands, templates->objects->handle, 0, VK_WHOLE_SIZE, 0);
    for (uint32_t at = 0; at < COUNT(shapes); at++) {
        VkDeviceSize member = instances->records - arena.device->address + arena.device->skipped + 32 * at + 8;
        VK(CmdCopyBuffer)(commands, moves->outputs->handle, arena.device->handle, 1, &(VkBufferCopy){moves->outputs->skipped + 8 * at, member, 8});
    }
    barrier(commands);
    record(commands, instances);
    wipe(commands, &arena);
    run(commands);

    // Only now is it known what the records held.
    for (uint32_t at = 0; at < COUNT(shapes); at++) {
        add_object(moves, *destination(templates, at));
        uint32_t *written = (uint32_t *)(templates->outputs->bytes + templates->info.dstSizesArray.deviceAddress - templates->outputs->address);
        written[at] = written[2 * at];
        // Moves pack tightly, in either direction.
        CHECK(at == 0 || *destination(moves, at) == *destination(moves, at - 1) + size_of(templates, at - 1) ||
              *destination(moves, at - 1) == *destination(moves, at) + size_of(templates, at));
        char *wild = strstr(instances->meant[at], "0x123456789000");
        CHECK(asprintf(&instances->meant[at], "%.*s%#" PRIx64 "%s", (int)(wild - instances->meant[at]), instances->meant[at], *destination(moves, at), wild + 14) > 0);
    }
    expect(templates, 1), expect(moves, 1), expect(instances, 1);
    close_gpu();
}

// Templates take each other's places in one command, and are then instantiated from there.
void overlapping_moves(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 20);
    static Shape shapes[4];
    Command *templates = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
    for (uint32_t at = 0; at < 4; at++) add_triangles(templates, (shapes[at] = new_shape(&arena, at, true), &shapes[at]), NULL);
    prepare(templates), run_alone(templates, 1);

    Command *moves = new_command(&arena, OP(MOVE_OBJECTS), MODE(EXPLICIT_DESTINATIONS), NULL);
    moves->move.type = KIND(TRIANGLE_CLUSTER_TEMPLATE);
    moves->move.noMoveOverlap = VK_FALSE;
    for (uint32_t at = 0; at < 4; at++) add_object(moves, *destination(templates, at));
    prepare(moves);
    for (uint32_t at = 0; at < 4; at++) *destination(moves, at) = *destination(templates, (at + 1) % 4) + 32 * (at % 2);
    run_alone(moves, 2);

    Command *instances = new_command(&arena, OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    Vertices vertices = new_vertices(&arena, FLOAT3, 5000, false);
    for (uint32_t at = 0; at < 4; at++) add_instance(instances, &shapes[at], *destination(moves, at), &vertices, 0, 0);
    prepare(instances), run_alone(instances, 3);
    close_gpu();
}

// One command buffer runs five times on different inputs: three submits, then twice in one.
void resubmit(const char *variant) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16), later = new_arena(1 << 16);
    Command *command = simple_build(&arena, 0);
    VkDeviceSize start = arena.used;
    VkCommandBuffer commands = begin_in(gpu->pool, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT, NULL);
    record_alone(commands, command);
    // What the next run uploads, unless the host steps in.
    VK(CmdCopyBuffer)(commands, later.staging->handle, arena.staging->handle, 1, &(VkBufferCopy){later.staging->skipped, arena.staging->skipped, 1 << 16});
    end(commands);

    Command runs[5];
    for (uint32_t round = 0; round < 5; round++) {
        // The last round is staged first, so that it can be put aside.
        uint32_t at = round < 3 ? round : 7 - round;
        arena.used = start, command->count = 0;
        Shape shape = new_shape(&arena, at, false);
        Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
        add_triangles(command, &shape, &vertices);
        runs[at] = *command;
        if (at < 3) OK(submit(commands, NULL));
        if (at == 4) memcpy(later.staging->bytes, arena.staging->bytes, 1 << 16);
    }
    OK(VK(QueueSubmit)(gpu->queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), .commandBufferCount = 2, .pCommandBuffers = (VkCommandBuffer[]){commands, commands}}, NULL));
    OK(VK(QueueWaitIdle)(gpu->queue));
    for (uint32_t at = 0; at < 5; at++) expect(&runs[at], at < 4 ? at + 1 : 4);
    if (VARIANT("vanish")) fflush(stdout), _exit(0);
    close_gpu();
}

// With a capture buffer of 1 MiB, the second command does not fit, and the rest wrap round it.
void too_much(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 20);
    Command *first = simple_build(&arena, 1);
    run_alone(first, 1);

    enum { REFERENCES = 150000 };
    Buffer *references = new_buffer(8 * REFERENCES, COHERENT, 0);
    Command *large = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(COMPUTE_SIZES), NULL);
    add_bottom_level(large, references->address, REFERENCES, 8);
    prepare(large);
    VkCommandBuffer commands = begin();
    record_alone(commands, large);
    run(commands);
    skip_command_number();

    Command *medium = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(COMPUTE_SIZES), NULL);
    add_bottom_level(medium, references->address, REFERENCES / 3, 8);
    prepare(medium);
    for (uint32_t frame = 3; frame < 11; frame++) {
        for (uint32_t at = 0; at < REFERENCES / 3; at++) ((uint64_t *)references->bytes)[at] = (uint64_t)frame << 32 | at;
        run_alone(medium, frame);
    }
    close_gpu();
}

// More records than the capture layer has workgroups, or the emulation layer has room for in one copy.
// Cluster N is the triangle of vertices N, N + 1 and N + 2, and vertex N is at (N, N % 2, 0).
void many(void) {
    enum { CLUSTERS = 24000 };
    open_gpu((Options){0});
    Arena arena = new_arena(4 << 20);
    Command *builds = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    VkDeviceAddress vertices = reserve(&arena, 12 * (CLUSTERS + 2), 0), indices = reserve(&arena, 2 * (CLUSTERS + 2), 0);
    VkDeviceAddress records = reserve(&arena, 64 * CLUSTERS, 0);
    for (uint32_t at = 0; at < CLUSTERS + 2; at++) {
        memcpy(staged(&arena, vertices + 12 * at), (float[]){at, at % 2, 0}, 12);
        *(uint16_t *)staged(&arena, indices + 2 * at) = at;
    }
    for (uint32_t at = 0; at < CLUSTERS; at++) {
        *(VkClusterAccelerationStructureBuildTriangleClusterInfoNV *)staged(&arena, records + 64 * at) = (VkClusterAccelerationStructureBuildTriangleClusterInfoNV){
            at, .triangleCount = 1, .vertexCount = 3, .indexType = 2, .indexBuffer = indices + 2 * at, .vertexBuffer = vertices};
    }
    builds->triangles.maxTotalTriangleCount = CLUSTERS, builds->triangles.maxTotalVertexCount = 3 * CLUSTERS;
    builds->info.input.maxAccelerationStructureCount = CLUSTERS;
    builds->info.srcInfosArray.deviceAddress = records;
    builds->info.dstAddressesArray.deviceAddress = new_buffer(8 * CLUSTERS, DEVICE_ONLY, 0)->address;
    builds->info.dstSizesArray.deviceAddress = new_buffer(4 * CLUSTERS, DEVICE_ONLY, 0)->address;
    prepare(builds);

    Command *bottom_level = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
    bottom_level->bottom_level.maxTotalClusterCount = bottom_level->bottom_level.maxClusterCountPerAccelerationStructure = CLUSTERS;
    add_bottom_level(bottom_level, builds->info.dstAddressesArray.deviceAddress, CLUSTERS, 8);
    prepare(bottom_level);
    VkCommandBuffer commands = begin();
    record_alone(commands, builds), record_alone(commands, bottom_level);
    run(commands);
    close_gpu();
}
