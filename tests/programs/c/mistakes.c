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
    Structure *both[2] = {blas_of_one_triangle(NULL)};
    both[1] = tlas_of_four(both[0], NULL);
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

// The semaphore is signalled after compute shaders, which only the barrier makes wait for the BLAS.
static void narrow_signal(void) {
    Structure *bottom_level = blas_of_one_triangle(NULL), *top = tlas_of_four(bottom_level, NULL);
    VkQueue queues[2] = {gpu->queue};
    VK(GetDeviceQueue)(gpu->device, 0, 1, &queues[1]);
    VkSemaphore semaphore = new_semaphore();
    for (int at = 0; at < 2; at++) {
        VkCommandBufferSubmitInfo commands = {TYPE(COMMAND_BUFFER_SUBMIT_INFO), .commandBuffer = begin()};
        build_bare(commands.commandBuffer, at ? top : bottom_level);
        if (is_fixed && !at) barrier_between(commands.commandBuffer, BUILD_STAGE, 0, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0);
        OK(VK(EndCommandBuffer)(commands.commandBuffer));
        VkSemaphoreSubmitInfo use = {TYPE(SEMAPHORE_SUBMIT_INFO), .semaphore = semaphore, .stageMask = at ? BUILD_STAGE : VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT};
        OK(VK(QueueSubmit2)(queues[at], 1, &(VkSubmitInfo2){TYPE(SUBMIT_INFO_2), NULL, 0, at, &use, 1, &commands, !at, &use}, NULL));
    }
    OK(VK(DeviceWaitIdle)(gpu->device));
}

// A render pass stands between a BLAS and its TLAS. The mistake is that it has only the first half of the chain.
static void across_render_pass(bool is_newer) {
    VkPipelineStageFlags fragments = VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT;
    VkSubpassDependency older[] = {
        {VK_SUBPASS_EXTERNAL, 0, BUILD_STAGE, fragments, VK_ACCESS_ACCELERATION_STRUCTURE_WRITE_BIT_KHR, 0, 0},
        {0, VK_SUBPASS_EXTERNAL, fragments, BUILD_STAGE, 0, VK_ACCESS_ACCELERATION_STRUCTURE_READ_BIT_KHR, 0},
    };
    VkMemoryBarrier2 masks = {TYPE(MEMORY_BARRIER_2), NULL, fragments, 0, BUILD_STAGE, older[1].dstAccessMask};
    VkSubpassDependency2 newer[] = {
        {TYPE(SUBPASS_DEPENDENCY_2), NULL, VK_SUBPASS_EXTERNAL, 0, BUILD_STAGE, fragments, older[0].srcAccessMask},
        {TYPE(SUBPASS_DEPENDENCY_2), &masks, 0, VK_SUBPASS_EXTERNAL},
    };
    VkRenderPassBeginInfo info = {TYPE(RENDER_PASS_BEGIN_INFO), .renderArea.extent = {1, 1}};
    if (is_newer) OK(VK(CreateRenderPass2)(gpu->device, &(VkRenderPassCreateInfo2){TYPE(RENDER_PASS_CREATE_INFO_2), .subpassCount = 1,
        .pSubpasses = &(VkSubpassDescription2){TYPE(SUBPASS_DESCRIPTION_2)}, .dependencyCount = 1 + is_fixed, .pDependencies = newer}, NULL, &info.renderPass));
    else OK(VK(CreateRenderPass)(gpu->device, &(VkRenderPassCreateInfo){TYPE(RENDER_PASS_CREATE_INFO), .subpassCount = 1,
        .pSubpasses = &(VkSubpassDescription){0}, .dependencyCount = 1 + is_fixed, .pDependencies = older}, NULL, &info.renderPass));
    destroy_at_close("vkDestroyRenderPass", info.renderPass);
    OK(VK(CreateFramebuffer)(gpu->device, &(VkFramebufferCreateInfo){TYPE(FRAMEBUFFER_CREATE_INFO), .renderPass = info.renderPass, .width = 1, .height = 1, .layers = 1}, NULL, &info.framebuffer));
    destroy_at_close("vkDestroyFramebuffer", info.framebuffer);

    Structure *bottom_level = blas_of_one_triangle(NULL), *top = tlas_of_four(bottom_level, NULL);
    VkCommandBuffer commands = begin();
    build_bare(commands, bottom_level);
    if (is_newer) {
        VK(CmdBeginRenderPass2)(commands, &info, &(VkSubpassBeginInfo){TYPE(SUBPASS_BEGIN_INFO)});
        VK(CmdEndRenderPass2)(commands, &(VkSubpassEndInfo){TYPE(SUBPASS_END_INFO)});
    } else {
        VK(CmdBeginRenderPass)(commands, &info, VK_SUBPASS_CONTENTS_INLINE);
        VK(CmdEndRenderPass)(commands);
    }
    build_bare(commands, top);
    run(commands);
}

static void older_render_pass(void) {
    across_render_pass(false);
}

static void newer_render_pass(void) {
    across_render_pass(true);
}

// The scratch memory starts 16 bytes before the end of its buffer.
static void nv_scratch(void) {
    Buffer *vertices = new_buffer(36, COHERENT, VK_BUFFER_USAGE_RAY_TRACING_BIT_NV);
    memcpy(vertices->bytes, (float[]){0, 0, 0, 1, 0, 0, 0, 1, 0}, 36);
    VkGeometryNV geometry = {TYPE(GEOMETRY_NV), .geometry = {{TYPE(GEOMETRY_TRIANGLES_NV), NULL, vertices->handle, vertices->skipped, 3, 12, VK_FORMAT_R32G32B32_SFLOAT,
        .indexType = VK_INDEX_TYPE_NONE_NV}, {TYPE(GEOMETRY_AABB_NV)}}};
    NvStructure it = new_nv_structure(1, &geometry);
    // A buffer has 256 bytes more than it was asked for.
    Buffer *scratch = new_buffer(it.scratch_size + 16, DEVICE_ONLY, VK_BUFFER_USAGE_RAY_TRACING_BIT_NV);
    VkCommandBuffer commands = begin();
    VK(CmdBuildAccelerationStructureNV)(commands, &it.info, NULL, 0, VK_FALSE, it.handle, NULL, scratch->handle, is_fixed ? 256 : it.scratch_size + 256);
    run(commands);
}

static void shared_scratch(void) {
    Structure *both[] = {blas_of_one_triangle(NULL), blas_of_one_triangle(NULL)};
    if (!is_fixed) both[1]->info.scratchData = both[0]->info.scratchData;
    VkCommandBuffer commands = begin();
    build_together(commands, 2, both);
    run(commands);
}

static void small_structure(void) {
    Structure *it = blas_of_one_triangle(NULL);
    VkAccelerationStructureCreateInfoKHR create = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = it->storage->handle,
        .size = is_fixed ? it->storage->size : it->storage->size * 3 / 4, .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR};
    OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, &it->info.dstAccelerationStructure));
    destroy_at_close("vkDestroyAccelerationStructureKHR", it->info.dstAccelerationStructure);
    build_alone(it);
}

static void update_count(void) {
    Structure *bottom_level = blas_of_one_triangle(NULL), *top = tlas_of_four(bottom_level, NULL);
    top->info.flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR;
    build_alone(bottom_level), build_alone(top);
    top->info.mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    top->info.srcAccelerationStructure = top->handle;
    top->ranges[0].primitiveCount = is_fixed ? 4 : 3;
    build_alone(top);
}

static void nan_transform(void) {
    VkAccelerationStructureInstanceKHR *instances;
    Structure *bottom_level = blas_of_one_triangle(NULL), *top = tlas_of_four(bottom_level, &instances);
    if (!is_fixed) instances[2].transform.matrix[1][3] = NAN;
    build_alone(bottom_level), build_alone(top);
}

static void nan_vertex(void) {
    float *vertices;
    Structure *it = blas_of_one_triangle(&vertices);
    vertices[is_fixed ? 3 : 4] = NAN;
    build_alone(it);
}

static void first_vertex(void) {
    Structure *it = blas_of_one_triangle(NULL);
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
        {"narrow-signal", narrow_signal}, {"older-render-pass", older_render_pass}, {"newer-render-pass", newer_render_pass}, {"nv-scratch", nv_scratch},
    };
    is_fixed = strstr(variant, "-fixed");
    size_t at = 0;
    while (strncmp(variant, all[at].name, strlen(all[at].name)) != 0) CHECK(++at < COUNT(all));
    open_gpu((Options){.extensions = {all[at].make == nv_scratch ? "VK_NV_ray_tracing" : NULL}});
    all[at].make();
    close_gpu();
}
