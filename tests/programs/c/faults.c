// Inputs on which a real GPU would fault. Record 1 of the last command is the bad one.
#include "harness.h"

static Command *bad_build(Arena *arena, const char *variant) {
    Command *command = new_command(arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
    for (uint32_t at = 0; at < 3; at++) {
        Shape shape = new_shape(arena, 10 + at, false);
        Vertices vertices = new_vertices(arena, FLOAT3, 6, false);
        if (at == 1 && VARIANT("wild-vertices")) vertices = (Vertices){.address = WILD};
        if (at == 1 && VARIANT("freed-vertices")) {
            // Large enough that no later buffer takes its place.
            Buffer *gone = new_buffer(40 << 20, DEVICE_ONLY, 0);
            vertices = (Vertices){.address = gone->address};
            free_buffer(gone);
        }
        if (at == 1 && VARIANT("far-index")) {
            shape.info.indexType = 4, shape.info.indexBufferStride = 4;
            shape.info.indexBuffer = put(arena, (uint32_t[]){0, 1, 2, 3, 4000000000, 5}, 24);
            strcpy(shape.extra, ",\"indices\":[0,1,2,3,4000000000,5]");
            vertices.positions = NULL;
        }
        add_triangles(command, &shape, &vertices);
    }
    prepare(command);
    if (VARIANT("wild-destination")) *destination(command, 1) = WILD;
    if (VARIANT("wild-count")) command->info.srcInfosCount = WILD, command->count = 0;
    return command;
}

static Command *bad_instances(Arena *arena, const char *variant) {
    Shape shapes[] = {new_shape(arena, 1, false), new_shape(arena, 2, false)};
    Command *templates[2];
    VkCommandBuffer commands = begin();
    for (int at = 0; at < 2; at++) {
        templates[at] = new_command(arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
        add_triangles(templates[at], &shapes[at], NULL);
        prepare(templates[at]);
        record_alone(commands, templates[at]);
    }
    // A CLAS built over the template, which the trace sees; or plain data, which it does not.
    Command *over = new_command(arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
    Vertices vertices = new_vertices(arena, FLOAT3, 6, false);
    add_triangles(over, &shapes[0], &vertices);
    prepare(over);
    if (VARIANT("replaced-template")) *destination(over, 0) = *destination(templates[1], 0);
    record_alone(commands, over);
    if (VARIANT("dead-template")) VK(CmdFillBuffer)(commands, templates[1]->objects->handle, templates[1]->objects->skipped + 40, 4, 9);
    run(commands);
    expect(templates[0], 2), expect(templates[1], 2), expect(over, 2);

    Command *command = new_command(arena, OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    add_instance(command, &shapes[0], *destination(templates[0], 0), &vertices, 0, 0);
    if (!VARIANT("dead-template")) vertices.positions = NULL;
    add_instance(command, &shapes[1], *destination(templates[1], 0), VARIANT("null-vertices") ? NULL : &vertices, 0, 0);
    prepare(command);
    if (VARIANT("freed-template")) free_buffer(templates[1]->objects);
    return command;
}

void fault(const char *variant) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 18);
    Command *good = simple_build(&arena, 1);
    // This one breaks a rule on the host, and does no harm.
    if (VARIANT("oversized")) {
        good->triangles.maxClusterTriangleCount = 300;
        run_alone(good, 1);
        close_gpu();
        return;
    }
    VkCommandBuffer commands = begin();
    record_alone(commands, good);
    run(commands);
    expect(good, 1);

    bool instantiates = strstr(variant, "template") || VARIANT("null-vertices");
    Command *bad = instantiates ? bad_instances(&arena, variant) : bad_build(&arena, variant);
    expect(bad, 2 + instantiates);
    commands = begin();
    record_alone(commands, bad);
    // It never runs.
    record_alone(commands, good);
    if (!VARIANT("wild-vertices")) run(commands);

    // A program may also clean up after a loss, and has to be able to.
    CHECK(submit(end(commands), NULL) == VK_ERROR_DEVICE_LOST);
    CHECK(submit(end(begin()), NULL) == VK_ERROR_DEVICE_LOST);
    CHECK(VK(DeviceWaitIdle)(gpu->device) == VK_ERROR_DEVICE_LOST);
    close_gpu();
    exit(LOST);
}
