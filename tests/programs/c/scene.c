// Scenarios for what lies around clusters. They print what they mean in the form that tests/loader/scene.rs reads.
#include "scene.h"

// Scales by powers of two and swaps axes, so that it rounds in only one way.
static const VkTransformMatrixKHR TURN = {{{0, 2, 0, 1}, {0.5f, 0, 0, 0}, {0, 0, -1, 4}}};

// Prints a geometry's triangles as bits. Without `indices`, they count up.
static void expect_mesh(const Vertices *vertices, const uint32_t *indices, uint32_t first, uint32_t triangles, bool turned) {
    printf("{\"bits\":[");
    for (uint32_t at = 0; at < 9 * triangles; at++) {
        const float *corner = vertices->positions[first + (indices ? indices[at / 3] : at / 3)], *row = TURN.matrix[at % 3];
        float value = turned ? row[0] * corner[0] + row[1] * corner[1] + row[2] * corner[2] + row[3] : corner[at % 3];
        uint32_t bits;
        memcpy(&bits, &value, 4);
        printf("%s%u", at ? "," : "", bits);
    }
    puts("]}");
}

// Makes up indices below `limit`, and lays them out `skipped` bytes past the address that it gives.
static VkDeviceAddress new_indices(Arena *arena, uint32_t *indices, uint32_t count, uint32_t limit, VkIndexType type, uint32_t skipped) {
    uint32_t size = type == VK_INDEX_TYPE_UINT16 ? 2 : 4;
    VkDeviceAddress address = reserve(arena, skipped + size * count, 0);
    for (uint32_t at = 0; at < count; at++) {
        indices[at] = (at / 3 + at % 3 + 3 * (at % 3) * below(2)) % limit;
        memcpy(staged(arena, address + skipped + size * at), &indices[at], size);
    }
    return address;
}

static VkAccelerationStructureGeometryKHR mesh(const Format *format, const Vertices *vertices, uint32_t count, VkIndexType type, VkDeviceAddress indices, VkDeviceAddress transform) {
    return (VkAccelerationStructureGeometryKHR){TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        NULL, format->format, {vertices->address}, format->component_size * format->components, count - 1, type, {indices}, {transform}}};
}

static VkAccelerationStructureInstanceKHR instance(uint32_t at, VkDeviceAddress reference) {
    VkAccelerationStructureInstanceKHR it = {TURN, 100 + at, 0xff, 5000 * at, .accelerationStructureReference = reference};
    it.transform.matrix[1][3] = 3.3f * at, it.transform.matrix[0][2] = 0.3f;
    return it;
}

// Frame 1 has a cluster BLAS, and two ordinary ones in one call. Frame 2 copies one of those, and builds
// over it. Frames 3 and 4 have a TLAS of all of them, from an array and from pointers.
// In the variant "wild", the last pointer leads nowhere.
void scene(const char *variant) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 19);
    Command *cluster = simple_build(&arena, 1), *clustered = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
    add_bottom_level(clustered, cluster->outputs->address, 1, 8);
    prepare(clustered);

    enum { MANY = 700 };
    static uint32_t few[12], many[3 * MANY];
    const Format *half = &FORMATS[5];
    Vertices large = new_vertices(&arena, FLOAT3, 2500, false), small = new_vertices(&arena, half, 9, false);
    VkDeviceAddress transforms = put(&arena, (VkTransformMatrixKHR[]){{.matrix = {{0}}}, TURN}, 96);
    Structure *first = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 3, (VkAccelerationStructureGeometryKHR[]){
        mesh(FLOAT3, &large, 2500, VK_INDEX_TYPE_UINT16, new_indices(&arena, few, 12, 20, VK_INDEX_TYPE_UINT16, 6), transforms),
        mesh(FLOAT3, &large, 2500, VK_INDEX_TYPE_NONE_KHR, 0, 0),
        mesh(FLOAT3, &large, 2500, VK_INDEX_TYPE_UINT32, new_indices(&arena, many, 3 * MANY, 1500, VK_INDEX_TYPE_UINT32, 0), 0),
    }, (VkAccelerationStructureBuildRangeInfoKHR[]){{4, 6, 2400, 48}, {2, 24, 5, 0}, {MANY, 0, 1000, 0}});
    Structure *second = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1,
        (VkAccelerationStructureGeometryKHR[]){mesh(half, &small, 9, VK_INDEX_TYPE_NONE_KHR, 0, 0)}, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 3});
    second->info.pGeometries = NULL, second->info.ppGeometries = (const VkAccelerationStructureGeometryKHR *[]){second->geometries};
    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    record(commands, cluster), barrier(commands), record(commands, clustered);
    VK(CmdBuildAccelerationStructuresKHR)(commands, 2, (VkAccelerationStructureBuildGeometryInfoKHR[]){first->info, second->info},
        (const VkAccelerationStructureBuildRangeInfoKHR *[]){first->ranges, second->ranges});
    wipe(commands, &arena);
    run(commands);
    expect_mesh(&large, few, 2400, 4, true), expect_mesh(&large, NULL, 7, 2, false), expect_mesh(&large, many, 1000, MANY, false);
    expect_mesh(&small, NULL, 0, 3, false);

    Structure *copy = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 3, first->geometries, first->ranges);
    commands = begin();
    VK(CmdCopyAccelerationStructureKHR)(commands, &(VkCopyAccelerationStructureInfoKHR){TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), NULL, first->handle, copy->handle});
    upload(commands, &arena);
    first->ranges[2].primitiveCount = 1;
    build_structure(commands, first);
    run(commands);
    expect_mesh(&large, few, 2400, 4, true), expect_mesh(&large, NULL, 7, 2, false), expect_mesh(&large, many, 1000, 1, false);

    VkAccelerationStructureInstanceKHR instances[] = {instance(0, copy->address), instance(1, *destination(clustered, 0)), instance(2, 0), instance(3, first->address), instance(4, second->address), instance(5, copy->address)};
    instances[5].mask = 0;
    VkDeviceAddress array = put(&arena, instances, sizeof instances), pointers[COUNT(instances) + 2] = {0};
    for (uint32_t at = 0; at < COUNT(instances); at++) pointers[2 + at] = array + sizeof *instances * (COUNT(instances) - 1 - at);
    if (VARIANT("wild")) pointers[COUNT(pointers) - 1] = WILD;
    for (int through_pointers = 0; through_pointers < 2; through_pointers++) {
        Structure *top = new_top_level(through_pointers ? put(&arena, pointers, sizeof pointers) : array, through_pointers, COUNT(instances));
        top->ranges[0].primitiveOffset = 16 * through_pointers;
        commands = begin();
        upload(commands, &arena), build_structure(commands, top), wipe(commands, &arena);
        run(commands);
    }
    close_gpu();
}

// A BLAS of boxes, and one whose maxVertex is too low for its indices. Then a TLAS of both.
void odd_meshes(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    VkAccelerationStructureGeometryKHR box = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometryType = VK_GEOMETRY_TYPE_AABBS_KHR,
        .geometry.aabbs = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_AABBS_DATA_KHR), NULL, {put(&arena, (float[]){0, 0, 0, 1, 1, 1}, 24)}, 24}};
    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    VkAccelerationStructureGeometryKHR geometries[] = {box, mesh(FLOAT3, &vertices, 3, VK_INDEX_TYPE_UINT32, put(&arena, (uint32_t[]){0, 1, 5}, 12), 0)};
    Structure *all[3];
    for (int at = 0; at < 2; at++) all[at] = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometries[at], &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 1});
    all[2] = new_top_level(put(&arena, (VkAccelerationStructureInstanceKHR[]){instance(0, all[0]->address), instance(1, all[1]->address)}, 128), false, 2);
    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    for (int at = 0; at < 3; at++) build_structure(commands, all[at]);
    run(commands);
    close_gpu();
}

// VK_NV_ray_tracing's six formats, with each kind of index and some transforms, from a buffer that has no
// device address. Then a TLAS of that.
void nv_meshes(void) {
    open_gpu((Options){.extensions = {"VK_NV_ray_tracing"}});
    Arena arena = new_arena(1 << 16);
    VkBuffer buffer;
    OK(VK(CreateBuffer)(gpu->device, &(VkBufferCreateInfo){TYPE(BUFFER_CREATE_INFO), .size = 1 << 16, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT}, NULL, &buffer));
    VkMemoryRequirements2 needs = {TYPE(MEMORY_REQUIREMENTS_2)};
    VK(GetBufferMemoryRequirements)(gpu->device, buffer, &needs.memoryRequirements);
    VkDeviceMemory memory;
    OK(VK(AllocateMemory)(gpu->device, &(VkMemoryAllocateInfo){TYPE(MEMORY_ALLOCATE_INFO), NULL, needs.memoryRequirements.size, __builtin_ctz(needs.memoryRequirements.memoryTypeBits)}, NULL, &memory));
    OK(VK(BindBufferMemory)(gpu->device, buffer, memory, 0));
    destroy_at_close("vkFreeMemory", memory), destroy_at_close("vkDestroyBuffer", buffer);

    VkGeometryNV geometries[6];
    VkDeviceAddress start = arena.device->address, transform = put(&arena, &TURN, sizeof TURN);
    for (int at = 0; at < 6; at++) {
        const Format *format = &FORMATS[(int[]){0, 1, 3, 4, 9, 10}[at]];
        VkIndexType type = (VkIndexType[]){VK_INDEX_TYPE_UINT16, VK_INDEX_TYPE_UINT32, VK_INDEX_TYPE_NONE_NV}[at % 3];
        bool indexed = type != VK_INDEX_TYPE_NONE_NV, turned = at % 2;
        uint32_t indices[12];
        VkDeviceAddress index_address = new_indices(&arena, indices, 12, 9, type, 0);
        Vertices vertices = new_vertices(&arena, format, 9, false);
        geometries[at] = (VkGeometryNV){TYPE(GEOMETRY_NV), .geometry = {{TYPE(GEOMETRY_TRIANGLES_NV), NULL,
            buffer, vertices.address - start, 9, format->component_size * format->components, format->format,
            indexed ? buffer : NULL, indexed ? index_address - start : 0, 12 * indexed, type, turned ? buffer : NULL, transform - start}, {TYPE(GEOMETRY_AABB_NV)}}};
        expect_mesh(&vertices, indexed ? indices : NULL, 0, indexed ? 4 : 3, turned);
    }
    NvStructure structure = new_nv_structure(6, geometries);
    Buffer *scratch = new_buffer(structure.scratch_size, DEVICE_ONLY, VK_BUFFER_USAGE_RAY_TRACING_BIT_NV);
    uint64_t reference;
    OK(VK(GetAccelerationStructureHandleNV)(gpu->device, structure.handle, 8, &reference));
    VkAccelerationStructureInstanceKHR only = instance(0, reference);
    Structure *top = new_top_level(put(&arena, &only, sizeof only), false, 1);

    VkCommandBuffer commands = begin();
    VK(CmdCopyBuffer)(commands, arena.staging->handle, buffer, 1, &(VkBufferCopy){arena.staging->skipped, 0, 1 << 16});
    upload(commands, &arena);
    VK(CmdBuildAccelerationStructureNV)(commands, &structure.info, NULL, 0, VK_FALSE, structure.handle, NULL, scratch->handle, 0);
    barrier(commands);
    VK(CmdFillBuffer)(commands, buffer, 0, VK_WHOLE_SIZE, 0);
    build_structure(commands, top);
    run(commands);
    close_gpu();
}

// Frame 1 builds an array and copies it. A CLAS of frame 2 names the copy, and a template the original.
void micromaps(void) {
    VkPhysicalDeviceOpacityMicromapFeaturesEXT features = {TYPE(PHYSICAL_DEVICE_OPACITY_MICROMAP_FEATURES_EXT), NULL, VK_TRUE};
    open_gpu((Options){.extensions = {"VK_EXT_opacity_micromap"}, .features = &features});
    Buffer *inputs = new_buffer(1024, COHERENT, VK_BUFFER_USAGE_MICROMAP_BUILD_INPUT_READ_ONLY_BIT_EXT);
    memcpy(inputs->bytes, (VkMicromapTriangleEXT[]){{40, 2, VK_OPACITY_MICROMAP_FORMAT_4_STATE_EXT}, {0}, {7, 1, VK_OPACITY_MICROMAP_FORMAT_2_STATE_EXT}}, 24);
    for (int at = 0; at < 64; at++) inputs->bytes[256 + at] = at;
    VkMicromapBuildInfoEXT info = {TYPE(MICROMAP_BUILD_INFO_EXT), .usageCountsCount = 2, .pUsageCounts = (VkMicromapUsageEXT[]){{1, 2, 2}, {1, 1, 1}},
        .data = {inputs->address + 256}, .triangleArray = {inputs->address}, .triangleArrayStride = 16};
    VkMicromapBuildSizesInfoEXT sizes = {TYPE(MICROMAP_BUILD_SIZES_INFO_EXT)};
    VK(GetMicromapBuildSizesEXT)(gpu->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, &sizes);
    VkMicromapEXT arrays[2];
    VkDeviceAddress addresses[2];
    for (int at = 0; at < 2; at++) {
        Buffer *storage = new_buffer(256 + sizes.micromapSize, DEVICE_ONLY, VK_BUFFER_USAGE_MICROMAP_STORAGE_BIT_EXT);
        OK(VK(CreateMicromapEXT)(gpu->device, &(VkMicromapCreateInfoEXT){TYPE(MICROMAP_CREATE_INFO_EXT), .buffer = storage->handle, .offset = 256, .size = sizes.micromapSize}, NULL, &arrays[at]));
        destroy_at_close("vkDestroyMicromapEXT", arrays[at]);
        addresses[at] = address_of(storage->handle) + 256;
    }
    info.dstMicromap = arrays[0], info.scratchData.deviceAddress = new_buffer(sizes.buildScratchSize, DEVICE_ONLY, 0)->address;
    VkCommandBuffer commands = begin();
    VK(CmdBuildMicromapsEXT)(commands, 1, &info);
    barrier(commands);
    VK(CmdCopyMicromapEXT)(commands, &(VkCopyMicromapInfoEXT){TYPE(COPY_MICROMAP_INFO_EXT), NULL, arrays[0], arrays[1]});
    VK(CmdFillBuffer)(commands, inputs->handle, 0, VK_WHOLE_SIZE, 0);
    run(commands);

    Arena arena = new_arena(1 << 16);
    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    commands = begin();
    for (int at = 0; at < 2; at++) {
        Command *command = new_command(&arena, at ? OP(BUILD_TRIANGLE_CLUSTER) : OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
        command->info.input.flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_CLUSTER_OPACITY_MICROMAPS_BIT_NV;
        Shape shape = new_shape(&arena, at, false);
        shape.info.opacityMicromapArray = addresses[at];
        add_triangles(command, &shape, &vertices);
        prepare(command), record_alone(commands, command);
    }
    run(commands);
    close_gpu();
}

static VkPipeline new_ray_pipeline(VkPipelineLayout layout, const void *chain, VkPipelineCreateFlags flags, VkPipeline library, bool deferred) {
    VkPipelineShaderStageCreateInfo stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_RAYGEN_BIT_KHR, .module = load_shader("nothing"), .pName = "main"};
    VkRayTracingShaderGroupCreateInfoKHR group = {TYPE(RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR),
        .closestHitShader = VK_SHADER_UNUSED_KHR, .anyHitShader = VK_SHADER_UNUSED_KHR, .intersectionShader = VK_SHADER_UNUSED_KHR};
    VkRayTracingPipelineInterfaceCreateInfoKHR interface = {TYPE(RAY_TRACING_PIPELINE_INTERFACE_CREATE_INFO_KHR)};
    VkPipelineLibraryCreateInfoKHR libraries = {TYPE(PIPELINE_LIBRARY_CREATE_INFO_KHR), NULL, 1, &library};
    VkRayTracingPipelineCreateInfoKHR info = {TYPE(RAY_TRACING_PIPELINE_CREATE_INFO_KHR), chain, flags, 1, &stage, 1, &group,
        .pLibraryInfo = library ? &libraries : NULL, .pLibraryInterface = &interface, .layout = layout};
    VkDeferredOperationKHR operation = NULL;
    if (deferred) OK(VK(CreateDeferredOperationKHR)(gpu->device, NULL, &operation));
    VkPipeline pipeline = NULL;
    CHECK(VK(CreateRayTracingPipelinesKHR)(gpu->device, operation, NULL, 1, &info, NULL, &pipeline) == (deferred ? VK_OPERATION_DEFERRED_KHR : VK_SUCCESS));
    if (deferred) {
        CHECK(!pipeline && VK(GetDeferredOperationResultKHR)(gpu->device, operation) == VK_NOT_READY);
        OK(VK(DeferredOperationJoinKHR)(gpu->device, operation));
        OK(VK(GetDeferredOperationResultKHR)(gpu->device, operation));
        VK(DestroyDeferredOperationKHR)(gpu->device, operation, NULL);
    }
    destroy_at_close("vkDestroyPipeline", pipeline);
    return pipeline;
}

// Pipeline 1 says nothing of clusters, 2 is a library that allows them, 3 is linked from that in a deferred
// operation, and 4 forbids them. Rays go through 4, 3 and 1, as wide as that number, and through 1 again indirectly.
void pipelines(void) {
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR features = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR), .rayTracingPipeline = VK_TRUE, .rayTracingPipelineTraceRaysIndirect = VK_TRUE};
    open_gpu((Options){.extensions = {"VK_KHR_ray_tracing_pipeline", "VK_KHR_pipeline_library"}, .features = &features});
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_RAYGEN_BIT_KHR, 4, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkRayTracingPipelineClusterAccelerationStructureCreateInfoNV allow = {TYPE(RAY_TRACING_PIPELINE_CLUSTER_ACCELERATION_STRUCTURE_CREATE_INFO_NV), NULL, VK_TRUE}, forbid = {.sType = allow.sType};
    VkPipeline all[5];
    all[1] = new_ray_pipeline(layout, NULL, 0, NULL, false);
    all[2] = new_ray_pipeline(layout, &allow, VK_PIPELINE_CREATE_LIBRARY_BIT_KHR, NULL, false);
    all[3] = new_ray_pipeline(layout, &allow, 0, all[2], true);
    all[4] = new_ray_pipeline(layout, &forbid, 0, NULL, false);

    Buffer *table = new_buffer(2048, COHERENT, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    memcpy(table->bytes, (uint32_t[]){1, 1, 1}, 12);
    VkCommandBuffer commands = begin();
    for (uint32_t number = 4; number > 0; number -= number == 3 ? 2 : 1) {
        OK(VK(GetRayTracingShaderGroupHandlesKHR)(gpu->device, all[number], 0, 1, 32, table->bytes + 256 * number));
        VkStridedDeviceAddressRegionKHR first = {table->address + 256 * number, 32, 32}, none = {0};
        VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, all[number]);
        VK(CmdTraceRaysKHR)(commands, &first, &none, &none, &none, number, 2, 1);
        if (number == 1) VK(CmdTraceRaysIndirectKHR)(commands, &first, &none, &none, &none, table->address);
    }
    run(commands);
    close_gpu();
}
