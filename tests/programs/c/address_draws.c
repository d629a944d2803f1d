// The draws of VK_KHR_device_address_commands. What they read is bound before a split.
#include "address_commands.h"

static VkPipelineLayout layout;

static VkPipeline new_graphics_pipeline(VkShaderStageFlagBits stage, VkShaderModule module, uint32_t attributes, bool has_dynamic_strides) {
    layout = new_layout(stage, 8, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkGraphicsPipelineCreateInfo info = {TYPE(GRAPHICS_PIPELINE_CREATE_INFO), &(VkPipelineRenderingCreateInfo){TYPE(PIPELINE_RENDERING_CREATE_INFO)}, 0, 1,
        &(VkPipelineShaderStageCreateInfo){TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = stage, .module = module, .pName = "main"},
        &(VkPipelineVertexInputStateCreateInfo){TYPE(PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO), NULL, 0,
            attributes, (VkVertexInputBindingDescription[]){{1, 4, VK_VERTEX_INPUT_RATE_VERTEX}, {2, 4, VK_VERTEX_INPUT_RATE_VERTEX}},
            attributes, (VkVertexInputAttributeDescription[]){{0, 1, VK_FORMAT_R32_UINT, 0}, {1, 2, VK_FORMAT_R32_UINT, 0}}},
        &(VkPipelineInputAssemblyStateCreateInfo){TYPE(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO), .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
        .pViewportState = &(VkPipelineViewportStateCreateInfo){TYPE(PIPELINE_VIEWPORT_STATE_CREATE_INFO), NULL, 0, 1, &(VkViewport){0, 0, 4, 4, 0, 1}, 1, &(VkRect2D){{0, 0}, {4, 4}}},
        .pRasterizationState = &(VkPipelineRasterizationStateCreateInfo){TYPE(PIPELINE_RASTERIZATION_STATE_CREATE_INFO), .lineWidth = 1},
        .pMultisampleState = &(VkPipelineMultisampleStateCreateInfo){TYPE(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO), .rasterizationSamples = 1},
        .pDynamicState = &(VkPipelineDynamicStateCreateInfo){TYPE(PIPELINE_DYNAMIC_STATE_CREATE_INFO), NULL, 0, has_dynamic_strides, &(VkDynamicState){VK_DYNAMIC_STATE_VERTEX_INPUT_BINDING_STRIDE}},
        .layout = layout};
    VkPipeline pipeline;
    OK(VK(CreateGraphicsPipelines)(gpu->device, NULL, 1, &info, NULL, &pipeline));
    destroy_at_close("vkDestroyPipeline", pipeline);
    return pipeline;
}

static void begin_rendering(VkCommandBuffer commands, VkPipeline pipeline) {
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    split(commands);
    VK(CmdBeginRendering)(commands, &(VkRenderingInfo){TYPE(RENDERING_INFO), .renderArea = {{0, 0}, {4, 4}}, .layerCount = 1});
}

// Both are for an array of two draws, of which the count leaves only the first.
static DrawInfo both_draws(AddressRange draws) {
    return (DrawInfo){ADDRESS_TYPE(9), NULL, {draws.address, draws.size, draws.size / 2}, ADDRESS_FLAGS, 2};
}

static DrawCountInfo first_draw(AddressRange draws) {
    return (DrawCountInfo){ADDRESS_TYPE(10), NULL, both_draws(draws).addressRange, ADDRESS_FLAGS, PLACE(1), ADDRESS_FLAGS, 2};
}

// The shader sets the bit of each vertex.
static VkPipeline new_counting_pipeline(void) {
    return new_graphics_pipeline(VK_SHADER_STAGE_VERTEX_BIT, load_shader("count"), 0, false);
}

static AddressRange count_vertices(VkCommandBuffer commands) {
    AddressRange bits = PLACE(0);
    VK(CmdPushConstants)(commands, layout, VK_SHADER_STAGE_VERTEX_BIT, 0, 8, &bits.address);
    return bits;
}

void draw_by_address(void) {
    AddressRange plain = PLACE(3, 1, 0, 0, 99, 3, 1, 8, 0, 99), indexed = PLACE(3, 1, 0, 0, 0, 99, 3, 1, 3, 0, 0, 99);
    DrawInfo both = both_draws(plain);
    DrawCountInfo first[] = {first_draw(plain), first_draw(indexed)};
    VkCommandBuffer commands = begin();
    NEWER(CmdBindIndexBuffer3KHR)(commands, &(BindIndexInfo){ADDRESS_TYPE(7), NULL, PLACE(4, 5, 6, 16, 17, 19), ADDRESS_FLAGS, VK_INDEX_TYPE_UINT32});
    begin_rendering(commands, new_counting_pipeline());
    AddressRange bits[4];
    bits[0] = count_vertices(commands);
    NEWER(CmdDrawIndirect2KHR)(commands, &both);
    bits[1] = count_vertices(commands);
    NEWER(CmdDrawIndirectCount2KHR)(commands, &first[0]);
    bits[2] = count_vertices(commands);
    // lavapipe 25.0 loses the second draw of one such call, and of vkCmdDrawIndexedIndirect too. So each gets its own.
    for (int at = 0; at < 2; at++)
        NEWER(CmdDrawIndexedIndirect2KHR)(commands, &(DrawInfo){ADDRESS_TYPE(9), NULL, {indexed.address + 24 * at, 24, 24}, ADDRESS_FLAGS, 1});
    bits[3] = count_vertices(commands);
    NEWER(CmdDrawIndexedIndirectCount2KHR)(commands, &first[1]);
    VK(CmdEndRendering)(commands);
    run(commands);
    CHECK(HOLDS(bits[0], 0x707) && HOLDS(bits[1], 0x7) && HOLDS(bits[2], 0xb0070) && HOLDS(bits[3], 0x70));
}

void draw_from_nowhere(void) {
    DrawInfo draws = both_draws((AddressRange){WILD, 32});
    VkCommandBuffer commands = begin();
    begin_rendering(commands, new_counting_pipeline());
    NEWER(CmdDrawIndirect2KHR)(commands, &draws);
    VK(CmdEndRendering)(commands);
    run(commands);
}

// One triangle with the pipeline's strides, and then, after the counter, one with strides of 8.
void feed_back_by_address(void) {
    AddressRange ones = PLACE(1, 2, 3, 4, 5, 6), tens = PLACE(10, 20, 30, 40, 50, 60), sums = PLACE(0, 0, 0, 0, 0, 0, 9);
    FeedbackInfo counter = {ADDRESS_TYPE(13), NULL, PLACE(0), ADDRESS_FLAGS};
    VkCommandBuffer commands = begin();
    NEWER(CmdBindTransformFeedbackBuffers2EXT)(commands, 0, 1, &(FeedbackInfo){ADDRESS_TYPE(13), NULL, sums, ADDRESS_FLAGS});
    for (uint32_t sets_stride = 0; sets_stride < 2; sets_stride++) {
        BindVertexInfo vertices[] = {{ADDRESS_TYPE(8), NULL, sets_stride, {ones.address, ones.size, 8 * sets_stride}, ADDRESS_FLAGS},
            {ADDRESS_TYPE(8), NULL, sets_stride, {tens.address, tens.size, 8 * sets_stride}, ADDRESS_FLAGS}};
        VkPipeline pipeline = new_graphics_pipeline(VK_SHADER_STAGE_VERTEX_BIT, load_shader("feedback"), 2, sets_stride);
        VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
        NEWER(CmdBindVertexBuffers3KHR)(commands, 1, COUNT(vertices), vertices);
        begin_rendering(commands, pipeline);
        NEWER(CmdBeginTransformFeedback2EXT)(commands, 0, 1, sets_stride ? &counter : NULL);
        VK(CmdDraw)(commands, 3, 1, 0, 0);
        NEWER(CmdEndTransformFeedback2EXT)(commands, 0, 1, &counter);
        VK(CmdEndRendering)(commands);
    }
    begin_rendering(commands, new_counting_pipeline());
    AddressRange bits = count_vertices(commands);
    NEWER(CmdDrawIndirectByteCount2EXT)(commands, 1, 0, &counter, 0, 4);
    VK(CmdEndRendering)(commands);
    run(commands);
    CHECK(HOLDS(sums, 11, 22, 33, 11, 33, 55, 9));
    CHECK(HOLDS(counter.addressRange, 24) && HOLDS(bits, 0x3f));
}

// A mesh shader of one invocation that does nothing. The tests' shader build has no such stage.
static VkShaderModule new_mesh_shader(void) {
#define WORDS(count, opcode) ((count) << 16 | (opcode))
    static const uint32_t CODE[] = {0x07230203, 0x10400, 0, 5, 0,
        WORDS(2, 17), 5283, // OpCapability MeshShadingEXT
        WORDS(6, 10), 0x5f565053, 0x5f545845, 0x6873656d, 0x6168735f, 0x00726564, // OpExtension "SPV_EXT_mesh_shader"
        WORDS(3, 14), 0, 1, // OpMemoryModel Logical GLSL450
        WORDS(5, 15), 5365, 1, 0x6e69616d, 0, // OpEntryPoint MeshEXT %1 "main"
        WORDS(6, 16), 1, 17, 1, 1, 1, // LocalSize
        WORDS(4, 16), 1, 26, 3, WORDS(4, 16), 1, 5270, 1, WORDS(3, 16), 1, 5298, // OutputVertices, OutputPrimitivesEXT, OutputTrianglesEXT
        WORDS(2, 19), 2, WORDS(3, 33), 3, 2, // OpTypeVoid, OpTypeFunction
        WORDS(5, 54), 2, 1, 0, 3, WORDS(2, 248), 4, WORDS(1, 253), WORDS(1, 56)}; // OpFunction, OpLabel, OpReturn, OpFunctionEnd
    VkShaderModule module;
    OK(VK(CreateShaderModule)(gpu->device, &(VkShaderModuleCreateInfo){TYPE(SHADER_MODULE_CREATE_INFO), NULL, 0, sizeof CODE, CODE}, NULL, &module));
    destroy_at_close("vkDestroyShaderModule", module);
    return module;
}

void draw_meshes_by_address(void) {
    VkQueryPool queries;
    VkQueryPoolCreateInfo info = {TYPE(QUERY_POOL_CREATE_INFO), NULL, 0, VK_QUERY_TYPE_PIPELINE_STATISTICS, 1, VK_QUERY_PIPELINE_STATISTIC_MESH_SHADER_INVOCATIONS_BIT_EXT};
    OK(VK(CreateQueryPool)(gpu->device, &info, NULL, &queries));
    destroy_at_close("vkDestroyQueryPool", queries);
    DrawInfo both = both_draws(PLACE(1, 1, 1, 99, 2, 1, 1, 99));
    DrawCountInfo first = first_draw(PLACE(4, 1, 1, 99, 8, 1, 1, 99));
    VkCommandBuffer commands = begin();
    VK(CmdResetQueryPool)(commands, queries, 0, 1);
    begin_rendering(commands, new_graphics_pipeline(VK_SHADER_STAGE_MESH_BIT_EXT, new_mesh_shader(), 0, false));
    VK(CmdBeginQuery)(commands, queries, 0, 0);
    NEWER(CmdDrawMeshTasksIndirect2EXT)(commands, &both);
    NEWER(CmdDrawMeshTasksIndirectCount2EXT)(commands, &first);
    VK(CmdEndQuery)(commands, queries, 0);
    VK(CmdEndRendering)(commands);
    run(commands);
    uint32_t invocations;
    OK(VK(GetQueryPoolResults)(gpu->device, queries, 0, 1, 4, &invocations, 4, VK_QUERY_RESULT_WAIT_BIT));
    CHECK(invocations == 1 + 2 + 4);
}
