// Builds an ordinary BLAS and two TLAS indirectly, from ranges that reach GPU memory only just before they are read.
// Variants: "too-many" and "wild" for mistakes, and "no-clusters" for a device without that extension.
#include "hits.h"

typedef VkAccelerationStructureBuildRangeInfoKHR Range;
enum { STRIDE = 24 };

static Arena arena;

// The structure's own ranges say what it was sized for.
static void build_indirectly(const Structure *it, const Range *ranges, bool is_wild) {
    uint32_t count = it->info.geometryCount, limits[COUNT(it->ranges)];
    const VkAccelerationStructureGeometryKHR *geometries[COUNT(it->ranges)];
    VkDeviceAddress address = reserve(&arena, STRIDE * count, 4);
    for (uint32_t at = 0; at < count; at++) {
        limits[at] = it->ranges[at].primitiveCount;
        geometries[at] = &it->geometries[at];
        memcpy(staged(&arena, address + STRIDE * at), &ranges[at], sizeof(Range));
    }
    VkAccelerationStructureBuildGeometryInfoKHR info = it->info;
    if (count > 1) info.pGeometries = NULL, info.ppGeometries = geometries;
    if (is_wild) address = WILD;
    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    barrier(commands);
    VK(CmdBuildAccelerationStructuresIndirectKHR)(commands, 1, &info, &address, &(uint32_t){STRIDE}, (const uint32_t *[]){limits});
    memset(limits, 0, sizeof limits);
    memset(geometries, 0, sizeof geometries);
    barrier(commands);
    wipe(commands, &arena);
    run(commands);
}

static void open_with_indirect_builds(bool has_clusters) {
    VkPhysicalDeviceClusterAccelerationStructureFeaturesNV clusters = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_FEATURES_NV), NULL, VK_TRUE};
    VkPhysicalDeviceRayTracingPositionFetchFeaturesKHR fetch = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_POSITION_FETCH_FEATURES_KHR), has_clusters ? &clusters : NULL, VK_TRUE};
    VkPhysicalDeviceRayQueryFeaturesKHR queries = {TYPE(PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR), &fetch, VK_TRUE};
    VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), &queries,
        .accelerationStructure = VK_TRUE, .accelerationStructureIndirectBuild = VK_TRUE};
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR pipelines = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR), &structures, .rayTracingPipeline = VK_TRUE};
    VkPhysicalDeviceVulkan13Features v13 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_3_FEATURES), &pipelines, .synchronization2 = VK_TRUE, .maintenance4 = VK_TRUE};
    VkPhysicalDeviceVulkan12Features v12 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), &v13, .bufferDeviceAddress = VK_TRUE};
    open_gpu((Options){.device_chain = &v12, .only_ordinary = !has_clusters, .extensions = {"VK_KHR_ray_tracing_position_fetch", "VK_KHR_ray_tracing_pipeline"}});
    VkPhysicalDeviceAccelerationStructureFeaturesKHR offered = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR)};
    VK(GetPhysicalDeviceFeatures2)(gpu->physical, &(VkPhysicalDeviceFeatures2){TYPE(PHYSICAL_DEVICE_FEATURES_2), &offered});
    CHECK(offered.accelerationStructureIndirectBuild);
}

// The range leaves out the first and the last instance of the array, which would be hit.
static void build_scene(int scene, VkDeviceAddress ordinary) {
    static const int MESHES[INSTANCES] = {FIRST, ORDINARY, SECOND, HIGH, FIRST, ORDINARY, SECOND, INACTIVE};
    Buffer *buffer = new_buffer((1 + INSTANCES) * sizeof(VkAccelerationStructureInstanceKHR), COHERENT, 0);
    VkAccelerationStructureInstanceKHR *all = (void *)buffer->bytes;
    for (int at = 0; at <= INSTANCES; at++) {
        int mesh = at == 0 || at == INSTANCES ? FIRST : MESHES[at - 1];
        all[at] = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, between(-1, 1)}, {0, 1, 0, between(-1, 1)}, {0, 0, 1, between(-1, 1)}}},
            40 + at, 1, 0, 0, mesh == ORDINARY ? ordinary : mesh_address(mesh)};
    }
    Structure *top = new_top_level(buffer->address, false, INSTANCES);
    build_indirectly(top, &(Range){.primitiveCount = INSTANCES - 1, .primitiveOffset = sizeof *all}, false);
    set_hit_scene(scene, top->address, all + 1, MESHES);
}

void indirect_builds(const char *variant) {
    open_with_indirect_builds(!VARIANT("no-clusters"));
    arena = new_arena(1 << 16);
    arena.device = new_buffer(1 << 16, DEVICE_ONLY, VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT);
    if (VARIANT("no-clusters")) {
        Buffer *instances = new_buffer(sizeof(VkAccelerationStructureInstanceKHR), COHERENT, 0);
        *(VkAccelerationStructureInstanceKHR *)instances->bytes = (VkAccelerationStructureInstanceKHR){.accelerationStructureReference = WILD};
        Structure *top = new_top_level(instances->address, false, 1);
        build_indirectly(top, top->ranges, false);
        CHECK(!"the build has not read its instance");
    }
    prepare_casting();
    build_hit_meshes();

    // The same triangles again, in a BLAS that was sized for more of them in both geometries.
    Structure *direct = ordinary_mesh();
    Range most = {.primitiveCount = direct->ranges[1].primitiveCount + 5};
    Structure *ordinary = new_structure_with(direct->info.flags, direct->info.type, 2, direct->geometries, (Range[]){most, most});
    Range ranges[] = {direct->ranges[0], direct->ranges[1]};
    if (VARIANT("too-many")) ranges[1].primitiveCount += 6;
    build_indirectly(ordinary, ranges, VARIANT("wild"));
    for (int scene = 0; scene < SCENES; scene++) build_scene(scene, ordinary->address);
    cast_by_address("indirect builds");
    close_gpu();
}
