// Makes up clusters, remembering what each is meant to be, and lays their data out in GPU memory.
#include "harness.h"

Arena new_arena(VkDeviceSize size) {
    Arena arena = {new_buffer(size, DEVICE_ONLY, 0), new_buffer(size, COHERENT, VK_BUFFER_USAGE_TRANSFER_SRC_BIT), 0};
    // Whatever lies between the elements must not matter.
    memset(arena.staging->bytes, 0xa5, size);
    return arena;
}

VkDeviceAddress reserve(Arena *arena, VkDeviceSize size, uint32_t skew) {
    VkDeviceSize start = (arena->used + 31) / 32 * 32 + skew;
    arena->used = start + size;
    CHECK(arena->used <= arena->device->size);
    return arena->device->address + start;
}

void *staged(const Arena *arena, VkDeviceAddress address) {
    return arena->staging->bytes + (address - arena->device->address);
}

VkDeviceAddress put(Arena *arena, const void *bytes, VkDeviceSize size) {
    VkDeviceAddress address = reserve(arena, size, 0);
    memcpy(staged(arena, address), bytes, size);
    return address;
}

void upload(VkCommandBuffer commands, const Arena *arena) {
    barrier(commands);
    VK(CmdCopyBuffer)(commands, arena->staging->handle, arena->device->handle, 1, &(VkBufferCopy){arena->staging->skipped, arena->device->skipped, arena->device->size});
    barrier(commands);
}

void wipe(VkCommandBuffer commands, const Arena *arena) {
    barrier(commands);
    VK(CmdFillBuffer)(commands, arena->device->handle, 0, VK_WHOLE_SIZE, 0xdeadbeef);
}

#define F(name, ...) {VK_FORMAT_##name, __VA_ARGS__}
const Format FORMATS[22] = {
    F(R32G32B32_SFLOAT, 'f', 4, 3), F(R32G32_SFLOAT, 'f', 4, 2), F(R32G32B32A32_SFLOAT, 'f', 4, 4),
    F(R16G16_SFLOAT, 'f', 2, 2), F(R16G16B16_SFLOAT, 'f', 2, 3), F(R16G16B16A16_SFLOAT, 'f', 2, 4),
    F(R64G64_SFLOAT, 'f', 8, 2), F(R64G64B64_SFLOAT, 'f', 8, 3), F(R64G64B64A64_SFLOAT, 'f', 8, 4),
    F(R16G16_SNORM, 's', 2, 2), F(R16G16B16_SNORM, 's', 2, 3), F(R16G16B16A16_SNORM, 's', 2, 4),
    F(R16G16_UNORM, 'u', 2, 2), F(R16G16B16_UNORM, 'u', 2, 3), F(R16G16B16A16_UNORM, 'u', 2, 4),
    F(R8G8_SNORM, 's', 1, 2), F(R8G8B8_SNORM, 's', 1, 3), F(R8G8B8A8_SNORM, 's', 1, 4),
    F(R8G8_UNORM, 'u', 1, 2), F(R8G8B8_UNORM, 'u', 1, 3), F(R8G8B8A8_UNORM, 'u', 1, 4),
    F(A2B10G10R10_UNORM_PACK32, 'p', 4, 1),
};

// Writes one made-up component, and returns the number that it stands for.
static float put_component(uint8_t *to, const Format *format, bool varied) {
    uint32_t size = format->component_size, steps = 1u << (8 * size % 32);
    if (format->kind == 'u') {
        uint32_t value = below(steps);
        memcpy(to, &value, size);
        return value / (float)(steps - 1);
    }
    if (format->kind == 's') {
        int32_t value = below(16) ? (int32_t)(below(steps) - steps / 2) : -(int32_t)(steps / 2);
        memcpy(to, &value, size);
        return fmaxf(value / (float)(steps / 2 - 1), -1);
    }
    if (size == 2) {
        uint32_t sign = below(2), exponent = below(31), fraction = below(1024), bits = sign << 15 | exponent << 10 | fraction;
        memcpy(to, &bits, size);
        return (sign ? -1 : 1) * (exponent ? ldexpf(1024 + fraction, (int)exponent - 25) : ldexpf(fraction, -24));
    }
    const double special[] = {-0.0, INFINITY, -INFINITY, 1e-42, 3e38};
    double value = varied && !below(40) ? special[below(COUNT(special))] : below(2000001) / 1e6 - 1;
    float narrow = value;
    memcpy(to, size == 8 ? (void *)&value : (void *)&narrow, size);
    return narrow;
}

bool misaligns_arrays;

// How far past a multiple of 32 an array starts whose elements have this size.
static uint32_t skew_for(uint32_t size, uint32_t drawn) {
    return misaligns_arrays ? drawn : drawn / size * size;
}

Vertices new_vertices(Arena *arena, const Format *format, uint32_t count, bool varied) {
    uint32_t size = format->component_size * format->components;
    uint32_t step = size + (varied ? below(3) * format->component_size : 0);
    Vertices vertices = {.stride = step == size && below(2) ? 0 : step, .positions = calloc(count, sizeof *vertices.positions)};
    vertices.address = reserve(arena, (VkDeviceSize)step * count, varied && below(2) ? skew_for(format->component_size, below(8)) : 0);
    for (uint32_t vertex = 0; vertex < count; vertex++) {
        uint8_t *to = staged(arena, vertices.address + (VkDeviceSize)vertex * step);
        if (format->kind == 'p') {
            uint32_t word = below(1u << 31);
            memcpy(to, &word, 4);
            for (int axis = 0; axis < 3; axis++) vertices.positions[vertex][axis] = (word >> 10 * axis & 1023) / 1023.0f;
            continue;
        }
        for (uint32_t axis = 0; axis < format->components && axis < 3; axis++)
            vertices.positions[vertex][axis] = put_component(to + axis * format->component_size, format, varied);
    }
    return vertices;
}

// Lays integers out with a made-up stride and alignment, and gives the stride for the record.
static VkDeviceAddress put_strided(Arena *arena, const uint32_t *values, uint32_t count, uint32_t size, bool varied, uint16_t *stride) {
    uint32_t step = size * (varied ? 1 + below(3) : 1);
    *stride = step == size && below(2) ? 0 : step;
    VkDeviceAddress address = reserve(arena, step * count, varied ? skew_for(size, below(4)) : 0);
    for (uint32_t at = 0; at < count; at++) memcpy(staged(arena, address + at * step), &values[at], size);
    return address;
}

static void add_list(Shape *shape, const char *name, const uint32_t *values, uint32_t count) {
    char *to = shape->extra + strlen(shape->extra);
    to += sprintf(to, ",\"%s\":[", name);
    for (uint32_t at = 0; at < count; at++) to += sprintf(to, "%s%d", at ? "," : "", (int32_t)values[at]);
    strcpy(to, "]");
}

static void add_indices(Arena *arena, Shape *shape, bool varied) {
    VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV *info = &shape->info;
    uint32_t corners = 3 * info->triangleCount, vertices = 1 + below(corners < 256 ? corners : 256), pool[256];
    // Indices into a whole mesh start anywhere and skip about.
    bool mesh_wide = varied && below(2);
    uint32_t reach = info->indexType == 1 ? 256 : 5000;
    for (uint32_t at = 0; at < vertices; at++) pool[at] = mesh_wide ? below(reach) : at;
    bool seen[5000] = {0};
    for (uint32_t at = 0; at < corners; at++) {
        uint32_t index = shape->indices[at] = varied ? pool[below(vertices)] : at;
        info->vertexCount += !seen[index];
        seen[index] = true;
        if (index > shape->highest_index) shape->highest_index = index;
    }
    info->indexBuffer = put_strided(arena, shape->indices, corners, info->indexType, varied, &info->indexBufferStride);
    add_list(shape, "indices", shape->indices, corners);
}

Shape new_shape(Arena *arena, uint32_t id, bool varied) {
    Shape shape = {.info = {.clusterID = id, .triangleCount = 2, .indexType = 1, .baseGeometryIndexAndGeometryFlags.geometryFlags = 4}};
    VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV *info = &shape.info;
    if (varied) {
        info->triangleCount = below(10) ? 1 + below(12) : MAX_TRIANGLES;
        info->indexType = 1 << below(3);
        info->positionTruncateBitCount = below(2) ? 0 : below(33);
        info->clusterFlags = below(2);
        info->baseGeometryIndexAndGeometryFlags.geometryIndex = below(1000);
        info->baseGeometryIndexAndGeometryFlags.geometryFlags = below(8);
    }
    add_indices(arena, &shape, varied);

    uint32_t triangles = info->triangleCount, values[MAX_TRIANGLES];
    bool has_words = varied && below(2);
    for (uint32_t at = 0; at < triangles; at++) {
        VkClusterAccelerationStructureGeometryIndexAndGeometryFlagsNV word = {0}, base = info->baseGeometryIndexAndGeometryFlags;
        if (has_words) word.geometryIndex = below(100000), word.geometryFlags = below(8);
        memcpy(&values[at], &word, 4);
        shape.geometry[at] = base.geometryIndex + word.geometryIndex;
        shape.flags[at] = base.geometryFlags | word.geometryFlags;
    }
    if (has_words) info->geometryIndexAndFlagsBuffer = put_strided(arena, values, triangles, 4, true, &info->geometryIndexAndFlagsBufferStride);
    if (varied && below(2)) {
        info->opacityMicromapIndexType = 1 << below(3);
        for (uint32_t at = 0; at < triangles; at++) values[at] = below(4) ? below(251) : -1 - below(5);
        info->opacityMicromapIndexBuffer = put_strided(arena, values, triangles, info->opacityMicromapIndexType, true, &info->opacityMicromapIndexBufferStride);
        add_list(&shape, "micromapIndices", values, triangles);
    }
    return shape;
}
