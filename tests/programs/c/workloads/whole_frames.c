// Frames that end in a TLAS, with the same triangles as clusters and as ordinary BLAS. Prints the time of the fastest.
#include "../scene.h"
#include "workloads.h"

enum { PATCHES_IN_BLAS = 512 };

static Buffer *vertices, *instances;
static Batch *clusters, *levels;
static Structure **meshes, *top;
static uint32_t blas_count;

static void open_surface(uint32_t patches, Options options) {
    CHECK(patches % PATCHES_IN_BLAS == 0);
    open_gpu(options);
    blas_count = patches / PATCHES_IN_BLAS;
    vertices = new_buffer(patches * VERTICES * sizeof(Point), COHERENT, 0);
    for (uint32_t at = 0; at < patches * VERTICES; at++) ((Point *)vertices->bytes)[at] = rest_position(mesh_index(at / VERTICES, at % VERTICES));
    instances = new_buffer(blas_count * sizeof(VkAccelerationStructureInstanceKHR), COHERENT, 0);
    for (uint32_t at = 0; at < blas_count; at++)
        ((VkAccelerationStructureInstanceKHR *)instances->bytes)[at] = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff};
    top = new_top_level(instances->address, false, blas_count);
}

// Every vertex moves in each frame. Only the first builds BLAS, unless `rebuilds`.
static void time_frames(uint32_t frames, bool rebuilds, void (*build_bottom_levels)(VkCommandBuffer)) {
    double least = INFINITY;
    for (uint32_t frame = 0; frame < frames; frame++) {
        for (Point *point = (Point *)vertices->bytes; point < (Point *)(vertices->bytes + vertices->size); point++) point->y += 0.001f;
        double start = seconds(CLOCK_PROCESS_CPUTIME_ID);
        VkCommandBuffer commands = begin();
        if (rebuilds || frame == 0) build_bottom_levels(commands);
        build_structure(commands, top);
        run(commands);
        least = fmin(least, seconds(CLOCK_PROCESS_CPUTIME_ID) - start);
    }
    printf("{\"frame\":%g}\n", least);
    close_gpu();
}

static void build_clusters(VkCommandBuffer commands) {
    record_batch(commands, clusters);
    record_batch(commands, levels);
}

static void open_clusters(uint32_t patches) {
    open_surface(patches, (Options){0});
    Buffer *indices = new_buffer(3 * TRIANGLES, COHERENT, 0);
    for (uint32_t at = 0; at < 3 * TRIANGLES; at++) indices->bytes[at] = corner(at);
    Batch *templates = new_batch(OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(IMPLICIT_DESTINATIONS), PATCHES_IN_BLAS, 0);
    for (uint32_t at = 0; at < templates->count; at++)
        ((VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV *)templates->records)[at] = (VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV){
            at, .triangleCount = TRIANGLES, .vertexCount = VERTICES, .indexType = 1, .indexBuffer = indices->address};
    VkCommandBuffer commands = begin();
    record_batch(commands, templates);
    run(commands);

    clusters = new_batch(OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), patches, 0);
    for (uint32_t at = 0; at < patches; at++)
        ((VkClusterAccelerationStructureInstantiateClusterInfoNV *)clusters->records)[at] = (VkClusterAccelerationStructureInstantiateClusterInfoNV){
            .clusterTemplateAddress = templates->addresses[at % PATCHES_IN_BLAS], .vertexBuffer = {vertices->address + at * VERTICES * sizeof(Point), sizeof(Point)}};
    levels = new_batch(OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), blas_count, PATCHES_IN_BLAS);
    for (uint32_t at = 0; at < blas_count; at++)
        ((VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV *)levels->records)[at] = (VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV){
            PATCHES_IN_BLAS, 8, clusters->info.dstAddressesArray.deviceAddress + 8ull * at * PATCHES_IN_BLAS};
    levels->info.dstAddressesArray = (VkStridedDeviceAddressRegionKHR){instances->address + 56, 64, 64 * blas_count};
}

void cluster_frames(uint32_t patches, uint32_t frames) {
    open_clusters(patches);
    time_frames(frames, true, build_clusters);
}

void still_frames(uint32_t patches, uint32_t frames) {
    open_clusters(patches);
    time_frames(frames, false, build_clusters);
}

static void build_meshes(VkCommandBuffer commands) {
    for (uint32_t at = 0; at < blas_count; at++) build_structure(commands, meshes[at]);
}

// Needs no layer.
void ordinary_frames(uint32_t patches, uint32_t frames) {
    open_surface(patches, (Options){.only_ordinary = true});
    const uint32_t triangles = PATCHES_IN_BLAS * TRIANGLES;
    Buffer *indices = new_buffer(12 * triangles, COHERENT, 0);
    for (uint32_t at = 0; at < 3 * triangles; at++) ((uint32_t *)indices->bytes)[at] = at / (3 * TRIANGLES) * VERTICES + corner(at % (3 * TRIANGLES));
    meshes = calloc(blas_count, sizeof *meshes);
    for (uint32_t at = 0; at < blas_count; at++) {
        VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
            NULL, VK_FORMAT_R32G32B32_SFLOAT, {vertices->address + at * PATCHES_IN_BLAS * VERTICES * sizeof(Point)}, sizeof(Point), PATCHES_IN_BLAS * VERTICES - 1, VK_INDEX_TYPE_UINT32, {indices->address}}};
        meshes[at] = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = triangles});
        ((VkAccelerationStructureInstanceKHR *)instances->bytes)[at].accelerationStructureReference = meshes[at]->address;
    }
    time_frames(frames, true, build_meshes);
}
