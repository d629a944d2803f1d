// Scenarios whose inputs are large, or are a small part of something large.
#include "scene.h"

// Vertex N is at (N, N % 7, N % 3).
static VkDeviceAddress numbered_vertices(uint32_t count) {
    Buffer *buffer = new_buffer(12 * count, COHERENT, 0);
    for (uint32_t at = 0; at < count; at++) memcpy(buffer->bytes + 12 * at, (float[]){at, at % 7, at % 3}, 12);
    return buffer->address;
}

static void print_vertices(const uint32_t *indices, uint32_t count, uint32_t first) {
    for (uint32_t at = 0; at < count; at++) printf("%c%u", at ? ',' : '[', first + indices[at]);
    puts("]");
}

// Asks for the sizes of BLAS. Reference N of record R is R << 32 | N.
void many_references(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    const uint32_t counts[] = {5, 1000000, 8192, 20000, 8193}, strides[] = {8, 8, 8, 16, 8};
    Command *command = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(COMPUTE_SIZES), NULL);
    command->bottom_level.maxTotalClusterCount = 1100000, command->bottom_level.maxClusterCountPerAccelerationStructure = 1000000;
    for (uint64_t index = 0; index < COUNT(counts); index++) {
        Buffer *references = new_buffer(counts[index] * strides[index], COHERENT, 0);
        for (uint32_t at = 0; at < counts[index]; at++) *(uint64_t *)(references->bytes + at * strides[index]) = index << 32 | at;
        add_bottom_level(command, references->address, counts[index], strides[index]);
    }
    prepare(command);
    VkCommandBuffer commands = begin();
    VK(CmdBeginDebugUtilsLabelEXT)(commands, &(VkDebugUtilsLabelEXT){TYPE(DEBUG_UTILS_LABEL_EXT), .pLabelName = "references"});
    record_alone(commands, command);
    VK(CmdEndDebugUtilsLabelEXT)(commands);
    run(commands);
    close_gpu();
}

// Builds clusters of 128 triangles and 81 vertices: the odd ones with local indices, and the even ones with
// indices into the whole mesh. Their input is 0.8 MB, and three vertices for each triangle would make it 2 MB.
// Prints the vertices of each.
void burst(void) {
    enum { CLUSTERS = 360, CORNERS = 3 * 128, ROW = 1000 };
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 20);
    VkDeviceAddress vertices = numbered_vertices(ROW * 9 * 4), records = reserve(&arena, 64 * CLUSTERS, 0);
    for (uint32_t at = 0; at < CLUSTERS; at++) {
        bool is_local = at % 2;
        uint32_t first = at / 100 * 9 * ROW + at % 100 * 9, size = is_local ? 1 : 4, indices[CORNERS];
        VkDeviceAddress address = reserve(&arena, size * CORNERS, 0);
        for (uint32_t corner = 0; corner < CORNERS; corner++) {
            uint32_t x = corner / 6 % 8 + "010110"[corner % 6] - '0', y = corner / 48 + "001011"[corner % 6] - '0';
            indices[corner] = is_local ? 9 * y + x : first + ROW * y + x;
            memcpy(staged(&arena, address + size * corner), &indices[corner], size);
        }
        *(VkClusterAccelerationStructureBuildTriangleClusterInfoNV *)staged(&arena, records + 64 * at) = (VkClusterAccelerationStructureBuildTriangleClusterInfoNV){
            at, .triangleCount = 128, .vertexCount = 81, .indexType = size, .indexBuffer = address, .vertexBuffer = vertices + 12 * first * is_local};
        print_vertices(indices, CORNERS, first * is_local);
    }
    Command *builds = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    builds->triangles.maxTotalTriangleCount = 128 * CLUSTERS, builds->triangles.maxTotalVertexCount = 81 * CLUSTERS;
    builds->info.input.maxAccelerationStructureCount = CLUSTERS;
    builds->info.srcInfosArray = (VkStridedDeviceAddressRegionKHR){records, 64, 64 * CLUSTERS};
    prepare(builds);
    VkCommandBuffer commands = begin();
    record_alone(commands, builds);
    run(commands);
    close_gpu();
}

typedef struct {
    // Vertices are skipped by the address, and then by firstVertex. Indices are below `reach`.
    uint32_t skipped, first, reach, triangles, max_vertex;
    VkIndexType index_type;
} Part;

enum { MOST_PARTS = 100 };

// Builds one BLAS, and prints the vertices of each geometry. Its first index is its highest.
static void build_parts(VkDeviceAddress vertices, const Part *parts, uint32_t count) {
    VkAccelerationStructureGeometryKHR geometries[MOST_PARTS];
    VkAccelerationStructureBuildRangeInfoKHR ranges[MOST_PARTS];
    uint32_t counts[MOST_PARTS], used = 0;
    Buffer *index_buffer = new_buffer(1 << 18, COHERENT, 0);
    for (uint32_t at = 0; at < count; at++) {
        Part part = parts[at];
        uint32_t corners = 3 * part.triangles, size = part.index_type == VK_INDEX_TYPE_UINT16 ? 2 : 4, indices[corners];
        for (uint32_t corner = 0; corner < corners; corner++) {
            indices[corner] = corner ? below(part.reach) : part.reach - 1;
            memcpy(index_buffer->bytes + used + size * corner, &indices[corner], size);
        }
        geometries[at] = (VkAccelerationStructureGeometryKHR){TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
            NULL, FLOAT3->format, {vertices + 12 * part.skipped}, 12, part.max_vertex, part.index_type, {index_buffer->address}, {0}}};
        ranges[at] = (VkAccelerationStructureBuildRangeInfoKHR){counts[at] = part.triangles, used, part.first, 0};
        used += 4 * corners;
        print_vertices(indices, corners, part.skipped + part.first);
    }
    VkAccelerationStructureBuildGeometryInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR),
        .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, .geometryCount = count, .pGeometries = geometries};
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetAccelerationStructureBuildSizesKHR)(gpu->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, counts, &sizes);
    VkAccelerationStructureCreateInfoKHR create = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR),
        .buffer = new_buffer(sizes.accelerationStructureSize, DEVICE_ONLY, 0)->handle, .size = sizes.accelerationStructureSize, .type = info.type};
    OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, &info.dstAccelerationStructure));
    destroy_at_close("vkDestroyAccelerationStructureKHR", info.dstAccelerationStructure);
    info.scratchData.deviceAddress = new_buffer(sizes.buildScratchSize, DEVICE_ONLY, 0)->address;
    VkCommandBuffer commands = begin();
    VK(CmdBuildAccelerationStructuresKHR)(commands, 1, &info, (const VkAccelerationStructureBuildRangeInfoKHR *[]){ranges});
    run(commands);
}

// BLAS of 100 geometries over one buffer, as glTF loaders make them. The first uses few of 500,000 vertices, and
// the second uses 5,000 over and over. In the variant "low", maxVertex leaves out firstVertex.
void shared_vertices(const char *variant) {
    enum { VERTICES = 500000, DENSE = 5000 };
    open_gpu((Options){0});
    VkDeviceAddress vertices = numbered_vertices(VERTICES);
    Part parts[MOST_PARTS];
    if (VARIANT("low")) {
        build_parts(vertices, &(Part){0, 10, 30, 2, 29, VK_INDEX_TYPE_UINT32}, 1);
        build_parts(vertices, &(Part){0, 10, 30, 40, 29, VK_INDEX_TYPE_UINT16}, 1);
        build_parts(vertices, &(Part){0, 40, 30, 2, 29, VK_INDEX_TYPE_UINT32}, 1);
        return close_gpu();
    }
    for (uint32_t at = 0; at < MOST_PARTS; at++) {
        const Part kinds[] = {
            {0, 0, VERTICES, at ? 5 : 800, VERTICES - 1, VK_INDEX_TYPE_UINT32},
            {0, 5000 * at, 5000, 5, VERTICES - 1, VK_INDEX_TYPE_UINT16},
            {5000 * at, 0, 5000, 5, VERTICES - 1 - 5000 * at, VK_INDEX_TYPE_UINT32},
        };
        parts[at] = kinds[at % 3];
    }
    build_parts(vertices, parts, MOST_PARTS);
    for (uint32_t at = 0; at < MOST_PARTS; at++) {
        uint32_t skipped = at % 2 * 20 * at, first = at % 3 * 10 * at;
        parts[at] = (Part){skipped, first, DENSE - skipped - first, 20, DENSE - 1 - skipped, at % 4 ? VK_INDEX_TYPE_UINT32 : VK_INDEX_TYPE_UINT16};
    }
    build_parts(vertices, parts, MOST_PARTS);
    close_gpu();
}
