// `mistake NAME` makes one mistake of a kind that bug reports have, and `mistake NAME-fixed` is the same without it.
#include "scene.h"

#define BUILD_STAGE VK_PIPELINE_STAGE_ACCELERATION_STRUCTURE_BUILD_BIT_KHR

static bool is_fixed;

static void barrier_between(VkCommandBuffer commands, VkPipelineStageFlags from, VkAccessFlags written, VkPipelineStageFlags to, VkAccessFlags used) {
    VK(CmdPipelineBarrier)(commands, from, to, 0, 1, &(VkMemoryBarrier){TYPE(MEMORY_BARRIER), NULL, written, used}, 0, NULL, 0, NULL);
}

static void build_together(VkCommandBuffer commands, uint32_t count, Structure *const *all) {
    VkAccelerationStructureBuildGeometryInfoKHR infos[2];
    const VkAccelerationStructureBuildRangeInfoKHR *ranges[2];
    for (uint32_t at = 0; at < count; at++) infos[at] = all[at]->info, ranges[at] = all[at]->ranges;
    VK(CmdBuildAccelerationStructuresKHR)(commands, count, infos, ranges);
}

static void build_alone(const Structure *it) {
    VkCommandBuffer commands = begin();
    build_structure(commands, it);
    run(commands);
}

// One indexed triangle, in a buffer with room for many more vertices. `vertices` may be null.
static Structure *new_triangle(float **vertices) {
    Buffer *data = new_buffer(8192, COHERENT, 0);
    memset(data->bytes, 0, 8192);
    memcpy(data->bytes, (uint32_t[]){0, 1, 2}, 12);
    memcpy(data->bytes + 256, (float[]){0, 0, 0, 1, 0, 0, 0, 1, 0}, 36);
    if (vertices) *vertices = (float *)(data->bytes + 256);
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        NULL, VK_FORMAT_R32G32B32_SFLOAT, {data->address + 256}, 12, 2, VK_INDEX_TYPE_UINT32, {data->address}}};
    return new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 1});
}

// A TLAS with four instances of the BLAS. `instances` may be null.
static Structure *new_scene(const Structure *bottom_level, VkAccelerationStructureInstanceKHR **instances) {
    Buffer *data = new_buffer(256, COHERENT, 0);
    VkAccelerationStructureInstanceKHR *all = (void *)data->bytes;
    for (int at = 0; at < 4; at++)
        all[at] = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, at}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff, .accelerationStructureReference = bottom_level->address};
    if (instances) *instances = all;
    return new_top_level(data->address, false, 4);
}

static void compute_barrier(void) {
    Arena arena = new_arena(1 << 16);
    Command *command = simple_build(&arena, 1);
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 16, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkPipeline pipeline = new_pipeline("rays", layout, 0);
    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    // A trace does not show what a shader writes, so this one need not run.
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    VK(CmdPushConstants)(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 16, (VkDeviceAddress[]){0, 0});
    VK(CmdDispatch)(commands, 0, 1, 1);
    barrier_between(commands, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_WRITE_BIT, is_fixed ? BUILD_STAGE : VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, VK_ACCESS_SHADER_READ_BIT);
    record(commands, command);
    run(commands);
}

static void both_levels(bool in_one_call) {
    Structure *both[2] = {new_triangle(NULL)};
    both[1] = new_scene(both[0], NULL);
    VkCommandBuffer commands = begin();
    build_together(commands, in_one_call && !is_fixed ? 2 : 1, both);
    if (is_fixed) barrier_between(commands, BUILD_STAGE, VK_ACCESS_ACCELERATION_STRUCTURE_WRITE_BIT_KHR, BUILD_STAGE, VK_ACCESS_ACCELERATION_STRUCTURE_READ_BIT_KHR);
    if (is_fixed || !in_one_call) build_together(commands, 1, both + 1);
    run(commands);
}

static void no_barrier(void) {
    both_levels(false);
}

static void one_call(void) {
    both_levels(true);
}

static void shared_scratch(void) {
    Structure *both[] = {new_triangle(NULL), new_triangle(NULL)};
    if (!is_fixed) both[1]->info.scratchData = both[0]->info.scratchData;
    VkCommandBuffer commands = begin();
    build_together(commands, 2, both);
    run(commands);
}

static void small_structure(void) {
    Structure *it = new_triangle(NULL);
    VkAccelerationStructureCreateInfoKHR create = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = it->storage->handle,
        .size = is_fixed ? it->storage->size : it->storage->size * 3 / 4, .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR};
    OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, &it->info.dstAccelerationStructure));
    destroy_at_close("vkDestroyAccelerationStructureKHR", it->info.dstAccelerationStructure);
    build_alone(it);
}

static void update_count(void) {
    Structure *bottom_level = new_triangle(NULL), *top = new_scene(bottom_level, NULL);
    top->info.flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR;
    build_alone(bottom_level), build_alone(top);
    top->info.mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    top->info.srcAccelerationStructure = top->handle;
    top->ranges[0].primitiveCount = is_fixed ? 4 : 3;
    build_alone(top);
}

static void nan_transform(void) {
    VkAccelerationStructureInstanceKHR *instances;
    Structure *bottom_level = new_triangle(NULL), *top = new_scene(bottom_level, &instances);
    if (!is_fixed) instances[2].transform.matrix[1][3] = NAN;
    build_alone(bottom_level), build_alone(top);
}

static void nan_vertex(void) {
    float *vertices;
    Structure *it = new_triangle(&vertices);
    vertices[is_fixed ? 3 : 4] = NAN;
    build_alone(it);
}

static void first_vertex(void) {
    Structure *it = new_triangle(NULL);
    it->ranges[0].firstVertex = 400;
    if (is_fixed) it->geometries[0].geometry.triangles.maxVertex += 400;
    build_alone(it);
}

static void both_preferences(void) {
    Arena arena = new_arena(1 << 16);
    Command *command = simple_build(&arena, 1);
    command->info.input.flags = VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_TRACE_BIT_KHR | (is_fixed ? 0 : VK_BUILD_ACCELERATION_STRUCTURE_PREFER_FAST_BUILD_BIT_KHR);
    prepare(command), run_alone(command, 1);
}

static void destination_at_end(void) {
    Arena arena = new_arena(1 << 16);
    Command *command = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    Shape shapes[] = {new_shape(&arena, 1, false), new_shape(&arena, 2, false)};
    for (int at = 0; at < 2; at++) add_triangles(command, &shapes[at], &vertices);
    prepare(command);
    // A buffer is a little larger than it was asked to be, so that its address can be aligned.
    Buffer *last = new_buffer(128, DEVICE_ONLY, 0);
    if (!is_fixed) *destination(command, 1) = last->address;
    run_alone(command, 1);
}

void mistake(const char *variant) {
    const struct { const char *name; void (*make)(void); } all[] = {
        {"compute-barrier", compute_barrier}, {"no-barrier", no_barrier}, {"one-call", one_call}, {"shared-scratch", shared_scratch},
        {"small-structure", small_structure}, {"update-count", update_count}, {"nan-transform", nan_transform}, {"nan-vertex", nan_vertex},
        {"first-vertex", first_vertex}, {"both-preferences", both_preferences}, {"destination-at-end", destination_at_end},
    };
    is_fixed = strstr(variant, "-fixed");
    size_t at = 0;
    while (strncmp(variant, all[at].name, strlen(all[at].name)) != 0) CHECK(++at < COUNT(all));
    open_gpu((Options){0});
    all[at].make();
    close_gpu();
}
