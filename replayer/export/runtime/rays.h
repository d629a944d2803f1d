// Rays: views where the program traced some, and probes whose hits are known

// The SPIR-V of each shader.
typedef struct {
    Span compare, compare_with_positions, view, view_hit;
} Shaders;

// A short ray at one instance, and what it has to hit.
typedef struct {
    float origin[3], reach, direction[3];
    uint32_t instance, ray_flags;
    // How far from the hit the fetched positions may put it. With 0 they are not fetched.
    float position_slack;
    // The distance is negative for a miss, and may be off by `slack`.
    float distance, slack, barycentrics[2], barycentric_slack;
    uint32_t cluster, geometry, primitive;
    // 1 for a front face, -1 for a back face, and 0 for either.
    int32_t facing;
    // The record that made the object which the ray is for.
    uint32_t record;
} Probe;

typedef struct {
    float distance;
    uint32_t cluster, geometry, primitive;
    float barycentrics[2];
    int32_t facing;
    float position_error;
} Hit;

#define NO_CLUSTER 0xffffffffu
#define PUSH_SIZE 40
#define PUSH_STAGES (VK_SHADER_STAGE_COMPUTE_BIT | (has_ray_pipelines ? VK_SHADER_STAGE_RAYGEN_BIT_KHR : 0))
#define LISTED_WRONG_HITS 10

static Shaders shaders;
static VkPipelineLayout pipeline_layout;
// The second view pipeline allows clusters.
static VkPipeline compare_pipeline, view_pipelines[2];
static unsigned long long compared_rays, wrong_rays, skipped_rays;

// The caller destroys the stage's module.
static inline VkPipelineShaderStageCreateInfo load_stage(VkShaderStageFlagBits stage, Span span) {
    VkPipelineLayoutCreateInfo layout = {TYPE(PIPELINE_LAYOUT_CREATE_INFO), .pushConstantRangeCount = 1, .pPushConstantRanges = &(VkPushConstantRange){PUSH_STAGES, 0, PUSH_SIZE}};
    if (!pipeline_layout) CHECK(vkCreatePipelineLayout(device, &layout, NULL, &pipeline_layout));
    VkPipelineShaderStageCreateInfo info = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = stage, .pName = "main"};
    void *code = load(span);
    CHECK(vkCreateShaderModule(device, &(VkShaderModuleCreateInfo){TYPE(SHADER_MODULE_CREATE_INFO), .codeSize = span.size, .pCode = code}, NULL, &info.module));
    free(code);
    return info;
}

static inline void create_compare_pipeline(void) {
    VkPipelineShaderStageCreateInfo stage = load_stage(VK_SHADER_STAGE_COMPUTE_BIT, has_position_fetch ? shaders.compare_with_positions : shaders.compare);
    VkComputePipelineCreateInfo info = {TYPE(COMPUTE_PIPELINE_CREATE_INFO), .stage = stage, .layout = pipeline_layout};
    CHECK(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, NULL, &compare_pipeline));
    vkDestroyShaderModule(device, stage.module, NULL);
}

static inline bool is_near(float found, float expected, float slack) {
    return found >= expected - slack && found <= expected + slack;
}

static inline bool is_right(const Probe *probe, const Hit *hit) {
    if (probe->distance < 0) return hit->distance == -1;
    if (!is_near(hit->distance, probe->distance, probe->slack) || hit->facing == -probe->facing) return false;
    // lavapipe 25.0 fetches the wrong triangle from an ordinary BLAS with several geometries.
    if (!is_near(hit->position_error, 0, probe->position_slack) && !(is_software() && probe->cluster == NO_CLUSTER)) return false;
    for (int at = 0; at < 2; at++)
        if (!is_near(hit->barycentrics[at], probe->barycentrics[at], probe->barycentric_slack)) return false;
    return hit->cluster == probe->cluster && hit->geometry == probe->geometry && hit->primitive == probe->primitive;
}

static inline void print_hit(const char *title, Hit hit) {
    if (hit.distance == -1) {
        printf("    %s a miss\n", title);
        return;
    }
    printf("    %s distance %.9g, cluster ID %d, geometry %u, primitive %u, barycentrics (%.4f, %.4f)", title, hit.distance, (int)hit.cluster, hit.geometry, hit.primitive, hit.barycentrics[0], hit.barycentrics[1]);
    if (hit.facing) printf(", %s face", hit.facing > 0 ? "front" : "back");
    if (hit.position_error != 0) printf(", fetched positions off by %.9g", hit.position_error);
    puts("");
}

// Casts the probes at a TLAS, and compares their hits with those that are expected.
static inline void compare_hits(VkDeviceAddress top_level, Span span) {
    uint32_t count = (uint32_t)(span.size / sizeof(Probe));
    if (!has_ray_queries || (skips_hits && !verifies)) {
        skipped_rays += count;
        return;
    }
    if (!compare_pipeline) create_compare_pipeline();
    Probe *probes = (Probe *)load(span);
    Buffer *results = on_host(count * sizeof(Hit));
    uint64_t push[PUSH_SIZE / 8] = {object_at(top_level)->address, upload_bytes(probes, span.size), results->address, count};
    // The build gets a submit of its own, so that a hang in it is not taken for one in the rays.
    submit();
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, compare_pipeline);
    vkCmdPushConstants(commands, pipeline_layout, PUSH_STAGES, 0, PUSH_SIZE, push);
    vkCmdDispatch(commands, (count + 63) / 64, 1, 1);
    submit();

    const Hit *hit = (const Hit *)results->bytes;
    for (const Probe *probe = probes; probe < probes + count; probe++, hit++) {
        if (is_right(probe, hit) || ++wrong_rays > LISTED_WRONG_HITS) continue;
        printf("  Wrong hit in record %u, for the ray from (%.9g, %.9g, %.9g) along (%.9g, %.9g, %.9g) with the ray flags %#x:\n", probe->record, probe->origin[0], probe->origin[1], probe->origin[2],
            probe->direction[0], probe->direction[1], probe->direction[2], probe->ray_flags);
        print_hit("expected", (Hit){probe->distance, probe->cluster, probe->geometry, probe->primitive, {probe->barycentrics[0], probe->barycentrics[1]}, probe->facing, 0});
        print_hit("found", *hit);
    }
    compared_rays += count;
    free(probes);
}

// Rays cannot be cast at a CLAS, so this replaces each address by that of a BLAS which holds just that CLAS.
static inline void wrap_clusters(VkDeviceAddress *addresses, uint32_t count, bool allows_data_access) {
    VkDeviceAddress references = upload_bytes(addresses, 8ull * count);
    VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV *records = zeroed(count, sizeof *records);
    for (uint32_t at = 0; at < count; at++) records[at] = (VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV){1, 8, references + 8ull * at};
    VkClusterAccelerationStructureClustersBottomLevelInputNV limits = {TYPE(CLUSTER_ACCELERATION_STRUCTURE_CLUSTERS_BOTTOM_LEVEL_INPUT_NV),
        .maxTotalClusterCount = count, .maxClusterCountPerAccelerationStructure = 1};
    VkClusterAccelerationStructureInputInfoNV input = {TYPE(CLUSTER_ACCELERATION_STRUCTURE_INPUT_INFO_NV), .maxAccelerationStructureCount = count,
        .flags = allows_data_access && has_position_fetch ? VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_DATA_ACCESS_BIT_KHR : 0,
        .opType = CLUSTER(OP_TYPE_BUILD_CLUSTERS_BOTTOM_LEVEL), .opMode = CLUSTER(OP_MODE_IMPLICIT_DESTINATIONS), .opInput.pClustersBottomLevel = &limits};
    Buffer *built = on_device(&temporaries, 8ull * count);
    run_extra((VkClusterAccelerationStructureCommandsInfoNV){.input = input}, records, built->address);
    const uint8_t *list = read_back(built, 8ull * count);
    submit();
    memcpy(addresses, list, 8ull * count);
    free(records);
}

// With --verify, makes each of these CLAS or BLAS an instance of a temporary TLAS, and casts the probes at that.
static inline void compare_alone(Span objects, bool are_clusters, bool allows_data_access, Span probes) {
    if (!verifies) {
        skipped_rays += probes.size / sizeof(Probe);
        return;
    }
    submit();
    uint32_t count = (uint32_t)(objects.size / 8);
    VkDeviceAddress *addresses = (VkDeviceAddress *)load(objects);
    for (uint32_t at = 0; at < count; at++) addresses[at] = object_at(addresses[at])->address;
    if (are_clusters) wrap_clusters(addresses, count, allows_data_access);
    VkAccelerationStructureInstanceKHR *instances = zeroed(count, sizeof *instances);
    for (uint32_t at = 0; at < count; at++)
        instances[at] = (VkAccelerationStructureInstanceKHR){.transform = {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff, .accelerationStructureReference = addresses[at]};
    build_from_instances(&temporaries, (Build){0}, (uint8_t *)instances, count, false);
    compare_hits(OBJECT(step - steps, step->count - 1), probes);
    submit();
    VK(DestroyAccelerationStructureKHR)(device, step->objects[--step->count].structure, NULL);
    free(addresses);
    free(instances);
}

static inline VkPipeline create_view_pipeline(bool allows_clusters) {
    VkPipelineShaderStageCreateInfo stages[] = {load_stage(VK_SHADER_STAGE_RAYGEN_BIT_KHR, shaders.view), load_stage(VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR, shaders.view_hit)};
    VkRayTracingShaderGroupCreateInfoKHR groups[2];
    groups[0] = groups[1] = (VkRayTracingShaderGroupCreateInfoKHR){TYPE(RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR), .generalShader = VK_SHADER_UNUSED_KHR,
        .closestHitShader = VK_SHADER_UNUSED_KHR, .anyHitShader = VK_SHADER_UNUSED_KHR, .intersectionShader = VK_SHADER_UNUSED_KHR};
    groups[0].generalShader = 0;
    groups[1].type = VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR;
    groups[1].closestHitShader = 1;
    VkRayTracingPipelineClusterAccelerationStructureCreateInfoNV allow = {TYPE(RAY_TRACING_PIPELINE_CLUSTER_ACCELERATION_STRUCTURE_CREATE_INFO_NV), .allowClusterAccelerationStructure = VK_TRUE};
    VkRayTracingPipelineCreateInfoKHR info = {TYPE(RAY_TRACING_PIPELINE_CREATE_INFO_KHR), .pNext = allows_clusters ? &allow : NULL, .stageCount = 2, .pStages = stages,
        .groupCount = 2, .pGroups = groups, .maxPipelineRayRecursionDepth = 1, .layout = pipeline_layout};
    VkPipeline pipeline;
    CHECK(VK(CreateRayTracingPipelinesKHR)(device, VK_NULL_HANDLE, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    for (int at = 0; at < 2; at++) vkDestroyShaderModule(device, stages[at].module, NULL);
    return pipeline;
}

typedef struct {
    VkDeviceAddress top_level;
    bool allows_clusters;
    // Which TLAS the program traced is a guess, so only a race that `clastrace check` sees is repeated.
    bool may_race;
    uint32_t width, height, depth;
    // A sphere around the scene.
    float centre[3], radius;
} View;

static inline void print_counts(void *counts) {
    printf("  %u of %u rays hit something\n", ((uint32_t *)counts)[1], ((uint32_t *)counts)[0]);
}

// A trace has none of the program's shaders, so long rays from one side stand in for them.
static inline void trace_view(View view) {
    if (!has_ray_pipelines) stop(3, "This GPU lacks VK_KHR_ray_tracing_pipeline.");
    VkPipeline *pipeline = &view_pipelines[view.allows_clusters];
    if (!*pipeline) *pipeline = create_view_pipeline(view.allows_clusters);
    VkPhysicalDeviceRayTracingPipelinePropertiesKHR sizes = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_PROPERTIES_KHR)};
    vkGetPhysicalDeviceProperties2(physical, &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), .pNext = &sizes});
    // The third entry is the miss shader, which a handle of zeros leaves out.
    uint8_t table[3][256] = {{0}};
    for (uint32_t at = 0; at < 2; at++) CHECK(VK(GetRayTracingShaderGroupHandlesKHR)(device, *pipeline, at, 1, sizes.shaderGroupHandleSize, table[at]));
    VkDeviceAddress start = upload_bytes(table, sizeof table);
    VkDeviceSize size = round_up(sizes.shaderGroupHandleSize, sizes.shaderGroupHandleAlignment);
    // With a stride of 0, every instance has the same hit group whatever its offset.
    VkStridedDeviceAddressRegionKHR generation = {start, size, size}, hit = {start + 256, 0, size}, miss = {start + 512, size, size}, none = {0};

    Buffer *counts = on_host(8);
    memset(counts->bytes, 0, 8);
    // A driver that runs on the CPU would take minutes for a whole view.
    uint32_t spacing = is_software() ? MAX(view.width, view.height) / 128 + 1 : 1;
    struct {
        VkDeviceAddress scene, counts;
        float centre[3], radius;
        uint32_t spacing, unused;
    } push = {object_at(view.top_level)->address, counts->address, {view.centre[0], view.centre[1], view.centre[2]}, view.radius, spacing, 0};
    if (!view.may_race) barrier_for_all_queues();
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, *pipeline);
    vkCmdPushConstants(commands, pipeline_layout, PUSH_STAGES, 0, PUSH_SIZE, &push);
    VK(CmdTraceRaysKHR)(commands, &generation, &miss, &hit, &none, view.width, view.height, view.depth);
    if (!view.may_race) barrier(commands);
    do_later(print_counts, counts->bytes);
}

