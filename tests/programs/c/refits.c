// An ordinary BLAS is built, updated and compacted, and a TLAS of the copy is built and updated. Then two
// pipelines trace it, of which only the first allows clusters.
#include "scene.h"

static void build_alone(Arena *arena, const Structure *structure) {
    VkCommandBuffer commands = begin();
    upload(commands, arena), build_structure(commands, structure);
    run(commands);
}

static void build_and_update(Arena *arena, Structure *structure, VkBuildAccelerationStructureFlagsKHR flags) {
    structure->info.flags = flags | VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR;
    build_alone(arena, structure);
    structure->info.mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    structure->info.srcAccelerationStructure = structure->handle;
    build_alone(arena, structure);
}

static void trace(VkBool32 allows_clusters) {
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_RAYGEN_BIT_KHR, 4, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkPipelineShaderStageCreateInfo stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_RAYGEN_BIT_KHR, .module = load_shader("nothing"), .pName = "main"};
    VkRayTracingShaderGroupCreateInfoKHR group = {TYPE(RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR),
        .closestHitShader = VK_SHADER_UNUSED_KHR, .anyHitShader = VK_SHADER_UNUSED_KHR, .intersectionShader = VK_SHADER_UNUSED_KHR};
    VkRayTracingPipelineClusterAccelerationStructureCreateInfoNV flag = {TYPE(RAY_TRACING_PIPELINE_CLUSTER_ACCELERATION_STRUCTURE_CREATE_INFO_NV), NULL, allows_clusters};
    VkRayTracingPipelineCreateInfoKHR info = {TYPE(RAY_TRACING_PIPELINE_CREATE_INFO_KHR), &flag, 0, 1, &stage, 1, &group, .layout = layout};
    VkPipeline pipeline;
    OK(VK(CreateRayTracingPipelinesKHR)(gpu->device, NULL, NULL, 1, &info, NULL, &pipeline));
    destroy_at_close("vkDestroyPipeline", pipeline);

    Buffer *table = new_buffer(256, COHERENT, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR);
    OK(VK(GetRayTracingShaderGroupHandlesKHR)(gpu->device, pipeline, 0, 1, 32, table->bytes));
    VkStridedDeviceAddressRegionKHR first = {table->address, 32, 32}, none = {0};
    VkCommandBuffer commands = begin();
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline);
    VK(CmdTraceRaysKHR)(commands, &first, &none, &none, &none, 16, 9, 1);
    run(commands);
}

void refits(void) {
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR features = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR), .rayTracingPipeline = VK_TRUE};
    open_gpu((Options){.extensions = {"VK_KHR_ray_tracing_pipeline"}, .features = &features});
    Arena arena = new_arena(1 << 16);
    Vertices vertices = new_vertices(&arena, FLOAT3, 9, false);
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        .vertexFormat = FLOAT3->format, .vertexData = {vertices.address}, .vertexStride = 12, .maxVertex = 8, .indexType = VK_INDEX_TYPE_NONE_KHR}};
    VkAccelerationStructureBuildRangeInfoKHR range = {.primitiveCount = 3};
    Structure *mesh = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &range);
    Structure *copy = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &range);
    build_and_update(&arena, mesh, VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR);
    VkCommandBuffer commands = begin();
    barrier(commands);
    VK(CmdCopyAccelerationStructureKHR)(commands, &(VkCopyAccelerationStructureInfoKHR){TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), NULL,
        mesh->handle, copy->handle, VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR});
    run(commands);

    VkAccelerationStructureInstanceKHR instance = {{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff, .accelerationStructureReference = copy->address};
    build_and_update(&arena, new_top_level(put(&arena, &instance, sizeof instance), false, 1), 0);
    trace(VK_TRUE), trace(VK_FALSE);
    close_gpu();
}

// Twelve frames. Each but the first updates a BLAS, whose triangle rises, and then its TLAS.
void updated_frames(void) {
    open_gpu((Options){0});
    float *vertices;
    Structure *both[2] = {blas_of_one_triangle(&vertices)};
    both[1] = tlas_of_four(both[0], NULL);
    for (int frame = 1; frame <= 12; frame++) {
        vertices[2] = frame;
        VkCommandBuffer commands = begin();
        for (int at = 0; at < 2; at++) {
            both[at]->info.flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR;
            build_structure(commands, both[at]);
            both[at]->info.mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
            both[at]->info.srcAccelerationStructure = both[at]->handle;
        }
        run(commands);
    }
    close_gpu();
}
