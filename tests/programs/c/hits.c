// Casts the same rays through each way in which a shader can reach the driver, and prints the ways.
// Variants: "glslang", "slang" for one module from that compiler, and "query" for the first way alone.
#include "hits.h"

typedef enum { MODULE, INLINE } Arrival;

static bool is_slang;
static VkPipelineLayout layout;
static VkPipeline query_pipeline;
static Buffer *rays;
static const VkShaderStageFlags STAGES = VK_SHADER_STAGE_COMPUTE_BIT | VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_RAYGEN_BIT_KHR;

static VkPipelineShaderStageCreateInfo new_stage(VkShaderStageFlagBits kind, const char *name, Arrival arrival) {
    const char *file = is_slang ? "hits" : name;
    VkPipelineShaderStageCreateInfo stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = kind, .pName = is_slang ? name : "main"};
    if (arrival == MODULE) {
        stage.module = load_shader(file);
        return stage;
    }
    // The code comes second in the chain.
    VkShaderModuleCreateInfo *code = calloc(1, sizeof *code);
    code->sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO;
    code->pCode = shader_code(file, &code->codeSize);
    VkDebugUtilsObjectNameInfoEXT *named = malloc(sizeof *named);
    *named = (VkDebugUtilsObjectNameInfoEXT){TYPE(DEBUG_UTILS_OBJECT_NAME_INFO_EXT), code, VK_OBJECT_TYPE_SHADER_MODULE, .pObjectName = name};
    stage.pNext = named;
    return stage;
}

static VkCommandBuffer begin_casting(bool strides) {
    aim_rays((HitRay *)rays->bytes, strides);
    VkCommandBuffer commands = begin();
    VK(CmdPushConstants)(commands, layout, STAGES, 0, 8, &rays->address);
    return commands;
}

static void finish_casting(VkCommandBuffer commands, const char *way, bool has_hit_groups) {
    run(commands);
    check_hits(way, (HitRay *)rays->bytes, has_hit_groups);
}

static VkPipeline new_query_pipeline(Arrival arrival) {
    VkComputePipelineCreateInfo info = {TYPE(COMPUTE_PIPELINE_CREATE_INFO), .stage = new_stage(VK_SHADER_STAGE_COMPUTE_BIT, "hits_compute", arrival), .layout = layout};
    VkPipeline pipeline;
    OK(VK(CreateComputePipelines)(gpu->device, NULL, 1, &info, NULL, &pipeline));
    destroy_at_close("vkDestroyPipeline", pipeline);
    return pipeline;
}

static void cast_in_compute(const char *way, VkPipeline pipeline) {
    VkCommandBuffer commands = begin_casting(false);
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    VK(CmdDispatch)(commands, HIT_RAYS / 8, 1, 1);
    finish_casting(commands, way, false);
}

static void cast_in_shader_object(void) {
    VkShaderCreateInfoEXT info = {TYPE(SHADER_CREATE_INFO_EXT), .stage = VK_SHADER_STAGE_COMPUTE_BIT, .codeType = VK_SHADER_CODE_TYPE_SPIRV_EXT,
        .pName = "main", .pushConstantRangeCount = 1, .pPushConstantRanges = &(VkPushConstantRange){STAGES, 0, 8}};
    info.pCode = shader_code("hits_compute", &info.codeSize);
    VkShaderEXT shader;
    OK(VK(CreateShadersEXT)(gpu->device, 1, &info, NULL, &shader));
    destroy_at_close("vkDestroyShaderEXT", shader);
    VkCommandBuffer commands = begin_casting(false);
    VK(CmdBindShadersEXT)(commands, 1, &info.stage, &shader);
    VK(CmdDispatch)(commands, HIT_RAYS / 8, 1, 1);
    finish_casting(commands, "shader object", false);
}

static void cast_in_graphics_library(void) {
    VkPipelineShaderStageCreateInfo stage = new_stage(VK_SHADER_STAGE_VERTEX_BIT, "hits_vertex", INLINE);
    VkGraphicsPipelineLibraryCreateInfoEXT parts = {TYPE(GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT), &(VkPipelineRenderingCreateInfo){TYPE(PIPELINE_RENDERING_CREATE_INFO)},
        VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT | VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT
            | VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT};
    VkGraphicsPipelineCreateInfo info = {TYPE(GRAPHICS_PIPELINE_CREATE_INFO), &parts, VK_PIPELINE_CREATE_LIBRARY_BIT_KHR, 1, &stage,
        &(VkPipelineVertexInputStateCreateInfo){TYPE(PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO)},
        &(VkPipelineInputAssemblyStateCreateInfo){TYPE(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO), .topology = VK_PRIMITIVE_TOPOLOGY_POINT_LIST},
        .pViewportState = &(VkPipelineViewportStateCreateInfo){TYPE(PIPELINE_VIEWPORT_STATE_CREATE_INFO), NULL, 0, 1, &(VkViewport){0, 0, 4, 4, 0, 1}, 1, &(VkRect2D){{0, 0}, {4, 4}}},
        .pRasterizationState = &(VkPipelineRasterizationStateCreateInfo){TYPE(PIPELINE_RASTERIZATION_STATE_CREATE_INFO), .lineWidth = 1},
        .pMultisampleState = &(VkPipelineMultisampleStateCreateInfo){TYPE(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO), .rasterizationSamples = 1},
        .pDepthStencilState = &(VkPipelineDepthStencilStateCreateInfo){TYPE(PIPELINE_DEPTH_STENCIL_STATE_CREATE_INFO)}, .layout = layout};
    VkPipeline libraries[2], pipeline;
    OK(VK(CreateGraphicsPipelines)(gpu->device, NULL, 1, &info, NULL, &libraries[0]));
    parts.flags = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT;
    info.stageCount = 0;
    OK(VK(CreateGraphicsPipelines)(gpu->device, NULL, 1, &info, NULL, &libraries[1]));
    for (size_t at = 0; at < COUNT(libraries); at++) destroy_at_close("vkDestroyPipeline", libraries[at]);
    VkGraphicsPipelineCreateInfo linked = {TYPE(GRAPHICS_PIPELINE_CREATE_INFO),
        &(VkPipelineLibraryCreateInfoKHR){TYPE(PIPELINE_LIBRARY_CREATE_INFO_KHR), NULL, COUNT(libraries), libraries}, .layout = layout};
    OK(VK(CreateGraphicsPipelines)(gpu->device, NULL, 1, &linked, NULL, &pipeline));
    destroy_at_close("vkDestroyPipeline", pipeline);

    VkCommandBuffer commands = begin_casting(false);
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    VK(CmdBeginRendering)(commands, &(VkRenderingInfo){TYPE(RENDERING_INFO), .renderArea = {{0, 0}, {4, 4}}, .layerCount = 1});
    VK(CmdDraw)(commands, HIT_RAYS, 1, 0, 0);
    VK(CmdEndRendering)(commands);
    finish_casting(commands, "graphics library", false);
}

static VkPipeline create_ray_pipeline(const VkRayTracingPipelineCreateInfoKHR *info) {
    VkPipeline pipeline;
    OK(VK(CreateRayTracingPipelinesKHR)(gpu->device, NULL, NULL, 1, info, NULL, &pipeline));
    destroy_at_close("vkDestroyPipeline", pipeline);
    return pipeline;
}

// With inline code, the hit group comes from a library.
static VkPipeline new_hit_pipeline(Arrival arrival) {
    VkPipelineShaderStageCreateInfo stages[] = {new_stage(VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, "hits_closest", arrival),
        new_stage(VK_SHADER_STAGE_ANY_HIT_BIT_KHR, "hits_any", arrival), new_stage(VK_SHADER_STAGE_RAYGEN_BIT_KHR, "hits_cast", arrival)};
    const uint32_t none = VK_SHADER_UNUSED_KHR;
    VkRayTracingShaderGroupCreateInfoKHR groups[] = {
        {TYPE(RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR), NULL, VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR, 2, none, none, none, NULL},
        {TYPE(RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR), NULL, VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR, none, 0, 1, none, NULL}};
    VkRayTracingPipelineClusterAccelerationStructureCreateInfoNV allow = {TYPE(RAY_TRACING_PIPELINE_CLUSTER_ACCELERATION_STRUCTURE_CREATE_INFO_NV), NULL, VK_TRUE};
    VkRayTracingPipelineInterfaceCreateInfoKHR sizes = {TYPE(RAY_TRACING_PIPELINE_INTERFACE_CREATE_INFO_KHR), NULL, sizeof(Hit), 8};
    VkRayTracingPipelineCreateInfoKHR whole = {TYPE(RAY_TRACING_PIPELINE_CREATE_INFO_KHR), &allow, 0, COUNT(stages), stages, COUNT(groups), groups, 1,
        .pLibraryInterface = &sizes, .layout = layout};
    if (arrival == MODULE) return create_ray_pipeline(&whole);

    VkRayTracingPipelineCreateInfoKHR hit_group = whole, rest = whole;
    hit_group.flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR;
    hit_group.stageCount = 2;
    hit_group.groupCount = 1;
    hit_group.pGroups = &groups[1];
    VkPipeline library = create_ray_pipeline(&hit_group);

    // lavapipe 25.0 gives no push constants to a ray generation shader from a library.
    rest.stageCount = rest.groupCount = 1;
    rest.pStages = &stages[2];
    groups[0].generalShader = 0;
    rest.pLibraryInfo = &(VkPipelineLibraryCreateInfoKHR){TYPE(PIPELINE_LIBRARY_CREATE_INFO_KHR), NULL, 1, &library};
    return create_ray_pipeline(&rest);
}

// Each record of the hit table holds its own number. The long table first appears after the TLAS were built.
static void cast_in_pipeline(const char *way, VkPipeline pipeline, uint32_t records, bool is_indirect) {
    enum { HANDLE = 32, RECORD = 64, FIRST_HIT = 256 };
    Buffer *table = new_buffer(FIRST_HIT + RECORD * records, COHERENT, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR);
    uint8_t handles[2][HANDLE];
    OK(VK(GetRayTracingShaderGroupHandlesKHR)(gpu->device, pipeline, 0, 2, sizeof handles, handles));
    memcpy(table->bytes, handles[0], HANDLE);
    for (uint32_t at = 0; at < records; at++) {
        memcpy(table->bytes + FIRST_HIT + RECORD * at, handles[1], HANDLE);
        memcpy(table->bytes + FIRST_HIT + RECORD * at + HANDLE, &at, 4);
    }
    VkStridedDeviceAddressRegionKHR generation = {table->address, HANDLE, HANDLE}, miss = {table->address + RECORD, HANDLE, HANDLE}, none = {0};
    VkStridedDeviceAddressRegionKHR hit = {table->address + FIRST_HIT, RECORD, RECORD * records};
    VkCommandBuffer commands = begin_casting(records == LONG_TABLE);
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline);
    if (is_indirect) {
        Buffer *command = new_buffer(sizeof(VkTraceRaysIndirectCommand2KHR), COHERENT, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
        *(VkTraceRaysIndirectCommand2KHR *)command->bytes = (VkTraceRaysIndirectCommand2KHR){generation.deviceAddress, generation.size,
            miss.deviceAddress, miss.size, miss.stride, hit.deviceAddress, hit.size, hit.stride, 0, 0, 0, HIT_RAYS, 1, 1};
        VK(CmdTraceRaysIndirect2KHR)(commands, command->address);
    } else {
        VK(CmdTraceRaysKHR)(commands, &generation, &miss, &hit, &none, HIT_RAYS, 1, 1);
    }
    finish_casting(commands, way, true);
}

void prepare_casting(void) {
    layout = new_layout(STAGES, 8, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    rays = new_buffer(HIT_RAYS * sizeof(HitRay), COHERENT, 0);
    query_pipeline = new_query_pipeline(MODULE);
}

void cast_by_address(const char *way) {
    cast_in_compute(way, query_pipeline);
}

void cast_with_hit_groups(void) {
    VkPipeline pipeline = new_hit_pipeline(MODULE);
    cast_in_pipeline("short table", pipeline, SHORT_TABLE, false);
    cast_in_pipeline("long table", pipeline, LONG_TABLE, is_slang);
}

void hits(const char *variant) {
    VkPhysicalDeviceRayTracingPositionFetchFeaturesKHR fetch = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_POSITION_FETCH_FEATURES_KHR), NULL, VK_TRUE};
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR pipelines = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR), &fetch, .rayTracingPipeline = VK_TRUE};
    VkPhysicalDeviceRayTracingMaintenance1FeaturesKHR indirect = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_MAINTENANCE_1_FEATURES_KHR), &pipelines, VK_TRUE, VK_TRUE};
    VkPhysicalDeviceShaderObjectFeaturesEXT objects = {TYPE(PHYSICAL_DEVICE_SHADER_OBJECT_FEATURES_EXT), &indirect, VK_TRUE};
    VkPhysicalDeviceGraphicsPipelineLibraryFeaturesEXT libraries = {TYPE(PHYSICAL_DEVICE_GRAPHICS_PIPELINE_LIBRARY_FEATURES_EXT), &objects, VK_TRUE};
    VkPhysicalDeviceMaintenance5FeaturesKHR inline_code = {TYPE(PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES_KHR), &libraries, VK_TRUE};
    is_slang = VARIANT("slang");
    open_gpu((Options){.features = &inline_code, .for_slang = is_slang, .extensions = {"VK_KHR_ray_tracing_position_fetch", "VK_KHR_ray_tracing_pipeline",
        "VK_KHR_ray_tracing_maintenance1", "VK_KHR_pipeline_library", "VK_EXT_shader_object", "VK_EXT_graphics_pipeline_library", "VK_KHR_maintenance5"}});
    prepare_casting();
    build_hit_scene();

    cast_by_address("query module");
    if (!VARIANT("query")) cast_with_hit_groups();
    if (VARIANT("glslang")) {
        cast_in_pipeline("ray tracing library", new_hit_pipeline(INLINE), LONG_TABLE, false);
        cast_in_compute("inline query", new_query_pipeline(INLINE));
        cast_in_shader_object();
        cast_in_graphics_library();
    }
    close_gpu();
}
