// A scene that loads, evicts and defragments for many frames, with an allocator on the GPU. Prints
// the clusters that are resident in each of the last three frames.
#include "harness.h"

enum { ASSETS = 32, TEMPLATES = 4, DEFRAGMENT_EVERY = 8, NONE = ~0u };

// As in allocate.comp. The third to fifth members are a BLAS record.
typedef struct {
    uint32_t slots_used, move_count, reference_count, reference_stride;
    VkDeviceAddress reference_address, load_destination;
    VkDeviceAddress resident[ASSETS], move_sources[ASSETS], move_destinations[ASSETS], references[ASSETS];
} Allocator;

typedef struct {
    VkDeviceAddress state, pool;
    uint32_t slot_size, load, evict, defragment;
} Push;

#define MEMBER(name) (state->address + offsetof(Allocator, name))

static void limit_to_two_triangles(Command *command) {
    command->triangles.maxClusterTriangleCount = 2, command->triangles.maxClusterVertexCount = 6;
    command->info.input.maxAccelerationStructureCount = 1;
}

void streaming(const char *variant) {
    uint32_t frames = atoi(variant);
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    Buffer *state = new_buffer(sizeof(Allocator), COHERENT, 0);
    *(Allocator *)state->bytes = (Allocator){.reference_stride = 8, .reference_address = MEMBER(references)};

    Command *templates = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
    Command *loads[] = {new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(EXPLICIT_DESTINATIONS), FLOAT3),
                        new_command(&arena, OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(EXPLICIT_DESTINATIONS), FLOAT3)};
    Command *moves = new_command(&arena, OP(MOVE_OBJECTS), MODE(EXPLICIT_DESTINATIONS), NULL);
    Command *bottom_level = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
    for (int at = 0; at < 2; at++) {
        limit_to_two_triangles(loads[at]), prepare(loads[at]);
        loads[at]->info.dstAddressesArray.deviceAddress = MEMBER(load_destination);
    }
    moves->move.noMoveOverlap = VK_FALSE;
    moves->info.input.maxAccelerationStructureCount = ASSETS;
    prepare(moves);
    moves->info.srcInfosArray.deviceAddress = MEMBER(move_sources);
    moves->info.dstAddressesArray.deviceAddress = MEMBER(move_destinations);
    moves->info.srcInfosCount = MEMBER(move_count);
    bottom_level->info.input.maxAccelerationStructureCount = 1;
    bottom_level->info.srcInfosArray.deviceAddress = MEMBER(reference_count);
    prepare(bottom_level);

    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetClusterAccelerationStructureBuildSizesNV)(gpu->device, &loads[0]->info.input, &sizes);
    Buffer *pool = new_buffer(sizes.accelerationStructureSize * (ASSETS + DEFRAGMENT_EVERY), DEVICE_ONLY, 0);
    Push push = {.state = state->address, .pool = pool->address, .slot_size = sizes.accelerationStructureSize};
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, sizeof push, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkPipeline allocator = new_pipeline("allocate", layout, 0);

    static Shape shapes[TEMPLATES];
    char *resident[ASSETS] = {0};
    VkDeviceSize start = arena.used;
    for (uint32_t frame = 1; frame <= frames; frame++) {
        arena.used = start;
        // Assets 0 and 1 are loaded once and never go. The templates are replaced now and then.
        push.load = frame <= 2 ? frame - 1 : 2 + below(ASSETS - 2);
        push.evict = below(2) ? 2 + below(ASSETS - 2) : NONE;
        push.defragment = frame % DEFRAGMENT_EVERY == 0;
        bool new_templates = frame % 50 == 1;
        if (new_templates) {
            templates->count = 0;
            for (int at = 0; at < TEMPLATES; at++) add_triangles(templates, (shapes[at] = new_shape(&arena, 1000000 * (at + 1), false), &shapes[at]), NULL);
            if (frame == 1) prepare(templates);
        }
        Command *load = loads[frame % 2];
        Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
        uint32_t which = below(TEMPLATES);
        Shape direct = new_shape(&arena, frame, false);
        load->count = 0;
        if (frame % 2) add_instance(load, &shapes[which], *destination(templates, which), &vertices, frame, 0);
        else add_triangles(load, &direct, &vertices);
        if (push.evict != NONE) resident[push.evict] = NULL;
        resident[push.load] = frame % 2 ? describe_cluster(&shapes[which], &vertices, frame, 0) : describe_cluster(&direct, &vertices, 0, 0);

        VkCommandBuffer commands = begin();
        VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, allocator);
        VK(CmdPushConstants)(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof push, &push);
        VK(CmdDispatch)(commands, 1, 1, 1);
        upload(commands, &arena);
        if (new_templates) record(commands, templates), barrier(commands);
        if (push.defragment) record(commands, moves), barrier(commands);
        record(commands, load), barrier(commands);
        record(commands, bottom_level);
        run(commands);
        for (int asset = 0; asset < ASSETS && frame + 3 > frames; asset++)
            if (resident[asset]) printf("{\"frame\":%u,%s}\n", frame, resident[asset]);
    }
    close_gpu();
}
