// State that is set before a cluster command has to be there after it.
#include "harness.h"

#define HAS(word) (strstr(variant, word) != NULL)

typedef struct {
    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    Buffer *total;
} Adder;

static uint32_t total_of(const Adder *adder) {
    return *(uint32_t *)adder->total->bytes;
}

static void bind_descriptor(VkCommandBuffer commands, const Adder *adder, const char *variant) {
    const VkPipelineBindPoint point = VK_PIPELINE_BIND_POINT_COMPUTE;
    const VkDescriptorType type = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    VkDescriptorBufferInfo buffer = {adder->total->handle, adder->total->skipped, 4};
    VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), .descriptorCount = 1, .descriptorType = type, .pBufferInfo = &buffer};
    if (HAS("template")) {
        VkDescriptorUpdateTemplateCreateInfo info = {TYPE(DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO), NULL, 0, 1,
            &(VkDescriptorUpdateTemplateEntry){0, 0, 1, type, 0, sizeof buffer}, VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS, NULL, point, adder->layout, 0};
        VkDescriptorUpdateTemplate template;
        OK(VK(CreateDescriptorUpdateTemplate)(gpu->device, &info, NULL, &template));
        destroy_at_close("vkDestroyDescriptorUpdateTemplate", template);
        VK(CmdPushDescriptorSetWithTemplateKHR)(commands, template, adder->layout, 0, &buffer);
    } else if (HAS("push")) {
        VK(CmdPushDescriptorSetKHR)(commands, point, adder->layout, 0, 1, &write);
    } else if (HAS("buffer")) {
        VkPhysicalDeviceDescriptorBufferPropertiesEXT sizes = {TYPE(PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_PROPERTIES_EXT)};
        VK(GetPhysicalDeviceProperties2)(gpu->physical, &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &sizes});
        VkBufferUsageFlags usage = VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT;
        Buffer *descriptors = new_buffer(4096, COHERENT, usage);
        VkDescriptorGetInfoEXT get = {TYPE(DESCRIPTOR_GET_INFO_EXT), .type = type,
            .data.pStorageBuffer = &(VkDescriptorAddressInfoEXT){TYPE(DESCRIPTOR_ADDRESS_INFO_EXT), NULL, adder->total->address, 4}};
        VK(GetDescriptorEXT)(gpu->device, &get, sizes.storageBufferDescriptorSize, descriptors->bytes + 1024);
        VK(CmdBindDescriptorBuffersEXT)(commands, 1, &(VkDescriptorBufferBindingInfoEXT){TYPE(DESCRIPTOR_BUFFER_BINDING_INFO_EXT), NULL, descriptors->address, usage});
        VK(CmdSetDescriptorBufferOffsetsEXT)(commands, point, adder->layout, 0, 1, (uint32_t[]){0}, (VkDeviceSize[]){1024});
    } else {
        VkDescriptorPool pool;
        OK(VK(CreateDescriptorPool)(gpu->device, &(VkDescriptorPoolCreateInfo){TYPE(DESCRIPTOR_POOL_CREATE_INFO), NULL, 0, 1, 1, &(VkDescriptorPoolSize){type, 1}}, NULL, &pool));
        destroy_at_close("vkDestroyDescriptorPool", pool);
        OK(VK(AllocateDescriptorSets)(gpu->device, &(VkDescriptorSetAllocateInfo){TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), NULL, pool, 1, &adder->set_layout}, &write.dstSet));
        VK(UpdateDescriptorSets)(gpu->device, 1, &write, 0, NULL);
        VK(CmdBindDescriptorSets)(commands, point, adder->layout, 0, 1, &write.dstSet, 0, NULL);
    }
    // Whoever kept a pointer instead of a copy now reads rubbish.
    memset((void *volatile)&buffer, 0xee, sizeof buffer);
}

// Binds a shader that adds 5 to a total, in the way that the variant names.
static Adder bind_adder(VkCommandBuffer commands, const char *variant) {
    Adder adder = {.total = new_buffer(4, COHERENT, 0)};
    VkDescriptorSetLayoutCreateInfo set = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), .bindingCount = 1,
        .pBindings = &(VkDescriptorSetLayoutBinding){0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, VK_SHADER_STAGE_COMPUTE_BIT, NULL}};
    if (HAS("push")) set.flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT;
    if (HAS("buffer")) set.flags = VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT;
    OK(VK(CreateDescriptorSetLayout)(gpu->device, &set, NULL, &adder.set_layout));
    destroy_at_close("vkDestroyDescriptorSetLayout", adder.set_layout);
    adder.layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 4, &adder.set_layout);
    destroy_at_close("vkDestroyPipelineLayout", adder.layout);

    if (HAS("object")) {
        VkShaderCreateInfoEXT info = {TYPE(SHADER_CREATE_INFO_EXT), .stage = VK_SHADER_STAGE_COMPUTE_BIT, .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT, .pName = "main",
            .setLayoutCount = 1, .pSetLayouts = &adder.set_layout, .pushConstantRangeCount = 1, .pPushConstantRanges = &(VkPushConstantRange){VK_SHADER_STAGE_COMPUTE_BIT, 0, 4}};
        info.pCode = shader_code("add", &info.codeSize);
        VkShaderEXT shader;
        OK(VK(CreateShadersEXT)(gpu->device, 1, &info, NULL, &shader));
        destroy_at_close("vkDestroyShaderEXT", shader);
        VK(CmdBindShadersEXT)(commands, 1, &info.stage, &shader);
    } else {
        VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, new_pipeline("add", adder.layout, HAS("buffer") ? VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT : 0));
    }
    bind_descriptor(commands, &adder, variant);
    // Through a layout that is gone before the cluster command is recorded.
    VkPipelineLayout twin = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 4, &adder.set_layout);
    VK(CmdPushConstants)(commands, twin, VK_SHADER_STAGE_COMPUTE_BIT, 0, 4, &(uint32_t){5});
    VK(DestroyPipelineLayout)(gpu->device, twin, NULL);
    return adder;
}

// The variant is "pipeline" or "object", with "sets", "push", "push-template" or "buffer".
void bound_state(const char *variant) {
    VkPhysicalDeviceShaderObjectFeaturesEXT objects = {TYPE(PHYSICAL_DEVICE_SHADER_OBJECT_FEATURES_EXT), NULL, VK_TRUE};
    VkPhysicalDeviceDescriptorBufferFeaturesEXT buffers = {TYPE(PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT), &objects, .descriptorBuffer = VK_TRUE};
    open_gpu((Options){.extensions = {"VK_EXT_shader_object", "VK_KHR_push_descriptor", "VK_EXT_descriptor_buffer"}, .features = &buffers});
    Arena arena = new_arena(1 << 16);
    Command *command = simple_build(&arena, 1);
    VkCommandBuffer commands = begin();
    Adder adder = bind_adder(commands, variant);
    for (int round = 0; round < 2; round++) {
        record_alone(commands, command);
        VK(CmdDispatch)(commands, 1, 1, 1);
    }
    run(commands);
    CHECK(total_of(&adder) == 10);
    expect(command, 1), expect(command, 1);
    close_gpu();
}

void graphics_state(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    Command *command = simple_build(&arena, 1);
    Buffer *seen = new_buffer(4, COHERENT, 0), *indices = new_buffer(12, COHERENT, VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    memcpy(indices->bytes, (uint32_t[]){2, 5, 9}, 12);
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_VERTEX_BIT, 8, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkDynamicState dynamic[] = {VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT, VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT, VK_DYNAMIC_STATE_CULL_MODE, VK_DYNAMIC_STATE_DEPTH_BIAS};
    VkGraphicsPipelineCreateInfo info = {TYPE(GRAPHICS_PIPELINE_CREATE_INFO), &(VkPipelineRenderingCreateInfo){TYPE(PIPELINE_RENDERING_CREATE_INFO)}, 0, 1,
        &(VkPipelineShaderStageCreateInfo){TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_VERTEX_BIT, .module = load_shader("count"), .pName = "main"},
        &(VkPipelineVertexInputStateCreateInfo){TYPE(PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO)},
        &(VkPipelineInputAssemblyStateCreateInfo){TYPE(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO), .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
        .pViewportState = &(VkPipelineViewportStateCreateInfo){TYPE(PIPELINE_VIEWPORT_STATE_CREATE_INFO)},
        .pRasterizationState = &(VkPipelineRasterizationStateCreateInfo){TYPE(PIPELINE_RASTERIZATION_STATE_CREATE_INFO), .depthBiasEnable = VK_TRUE, .lineWidth = 1},
        .pMultisampleState = &(VkPipelineMultisampleStateCreateInfo){TYPE(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO), .rasterizationSamples = 1},
        .pDynamicState = &(VkPipelineDynamicStateCreateInfo){TYPE(PIPELINE_DYNAMIC_STATE_CREATE_INFO), NULL, 0, COUNT(dynamic), dynamic}, .layout = layout};
    VkPipeline pipeline;
    OK(VK(CreateGraphicsPipelines)(gpu->device, NULL, 1, &info, NULL, &pipeline));
    destroy_at_close("vkDestroyPipeline", pipeline);

    VkCommandBuffer commands = begin();
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    VK(CmdSetViewportWithCount)(commands, 1, &(VkViewport){0, 0, 4, 4, 0, 1});
    VK(CmdSetScissorWithCount)(commands, 1, &(VkRect2D){{0, 0}, {4, 4}});
    VK(CmdSetCullMode)(commands, VK_CULL_MODE_NONE);
    VK(CmdSetDepthBias)(commands, 1, 0, 2);
    VK(CmdBindIndexBuffer)(commands, indices->handle, indices->skipped, VK_INDEX_TYPE_UINT32);
    VK(CmdPushConstants)(commands, layout, VK_SHADER_STAGE_VERTEX_BIT, 0, 8, &seen->address);
    record_alone(commands, command);
    VK(CmdBeginRendering)(commands, &(VkRenderingInfo){TYPE(RENDERING_INFO), .renderArea = {{0, 0}, {4, 4}}, .layerCount = 1});
    VK(CmdDrawIndexed)(commands, 3, 1, 0, 0, 0);
    VK(CmdEndRendering)(commands);
    run(commands);
    CHECK(*(uint32_t *)seen->bytes == (1 << 2 | 1 << 5 | 1 << 9));
    expect(command, 1);
    close_gpu();
}

static void begin_label(VkCommandBuffer commands, const char *name) {
    VK(CmdBeginDebugUtilsLabelEXT)(commands, &(VkDebugUtilsLabelEXT){TYPE(DEBUG_UTILS_LABEL_EXT), .pLabelName = name});
}

// A cluster command inside labels, a query and a condition that is false; then one in a secondary
// command buffer that inherits a condition, which cannot be captured.
void scopes(void) {
    VkPhysicalDeviceConditionalRenderingFeaturesEXT conditions = {TYPE(PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT), NULL, VK_TRUE, VK_TRUE};
    open_gpu((Options){.extensions = {"VK_EXT_conditional_rendering"}, .features = &conditions});
    Arena arena = new_arena(1 << 16);
    name_buffer(arena.device, "mesh \x1b[2J");
    Command *command = simple_build(&arena, 1);
    VkConditionalRenderingBeginInfoEXT never = {TYPE(CONDITIONAL_RENDERING_BEGIN_INFO_EXT), .buffer = new_buffer(4, COHERENT, VK_BUFFER_USAGE_CONDITIONAL_RENDERING_BIT_EXT)->handle};
    VkQueryPool queries;
    OK(VK(CreateQueryPool)(gpu->device, &(VkQueryPoolCreateInfo){TYPE(QUERY_POOL_CREATE_INFO), NULL, 0, VK_QUERY_TYPE_PIPELINE_STATISTICS, 1,
        VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT}, NULL, &queries));
    destroy_at_close("vkDestroyQueryPool", queries);

    VK(QueueBeginDebugUtilsLabelEXT)(gpu->queue, &(VkDebugUtilsLabelEXT){TYPE(DEBUG_UTILS_LABEL_EXT), .pLabelName = "queue"});
    VkCommandBuffer commands = begin();
    begin_label(commands, "earlier buffer");
    run(commands);

    commands = begin();
    Adder adder = bind_adder(commands, "sets");
    begin_label(commands, "closed"), VK(CmdEndDebugUtilsLabelEXT)(commands);
    begin_label(commands, "builds");
    VK(CmdResetQueryPool)(commands, queries, 0, 1);
    VK(CmdBeginQuery)(commands, queries, 0, 0);
    VK(CmdBeginConditionalRenderingEXT)(commands, &never);
    record_alone(commands, command);
    VK(CmdDispatch)(commands, 1, 1, 1);
    VK(CmdEndConditionalRenderingEXT)(commands);
    barrier(commands);
    VK(CmdDispatch)(commands, 1, 1, 1);
    VK(CmdEndQuery)(commands, queries, 0);
    VK(CmdEndDebugUtilsLabelEXT)(commands), VK(CmdEndDebugUtilsLabelEXT)(commands);
    run(commands);
    VK(QueueEndDebugUtilsLabelEXT)(gpu->queue);
    CHECK(total_of(&adder) == 5);
    uint32_t invocations;
    OK(VK(GetQueryPoolResults)(gpu->device, queries, 0, 1, 4, &invocations, 4, VK_QUERY_RESULT_WAIT_BIT));
    expect(command, 1);

    VkCommandBufferInheritanceConditionalRenderingInfoEXT inherits = {TYPE(COMMAND_BUFFER_INHERITANCE_CONDITIONAL_RENDERING_INFO_EXT), NULL, VK_TRUE};
    VkCommandBuffer secondary = begin_in(gpu->pool, 0, &(VkCommandBufferInheritanceInfo){TYPE(COMMAND_BUFFER_INHERITANCE_INFO), &inherits});
    begin_label(secondary, "secondary");
    record_alone(secondary, command);
    VK(CmdEndDebugUtilsLabelEXT)(secondary);
    end(secondary);
    *destination(command, 0) = 0;
    commands = begin();
    VK(CmdBeginConditionalRenderingEXT)(commands, &never);
    VK(CmdExecuteCommands)(commands, 1, &secondary);
    VK(CmdEndConditionalRenderingEXT)(commands);
    record_alone(commands, command);
    run(commands);
    skip_command_number(), expect(command, 2);
    close_gpu();
}
