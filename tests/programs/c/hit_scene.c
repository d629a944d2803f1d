// Two TLAS of clusters whose triangles all differ in their flags and geometry indices, and what each ray should hit.
#include "hits.h"

enum { CULL_DISABLE = 1, OPAQUE = 4 };
enum { RAY_OPAQUE = 1, RAY_NO_OPAQUE = 2, CULL_BACK = 0x10, CULL_FRONT = 0x20, CULL_OPAQUE = 0x40, CULL_NO_OPAQUE = 0x80 };
enum { CLUSTERS = 9 };

typedef struct {
    float corners[3][3];
    int32_t cluster, geometry, primitive;
    uint32_t flags;
} Triangle;

static struct {
    Triangle triangles[512];
    uint32_t count;
    VkDeviceAddress address;
} meshes[INACTIVE + 1];

static struct {
    VkAccelerationStructureInstanceKHR *instances;
    int mesh[INSTANCES];
    VkDeviceAddress address;
} scenes[SCENES];

static Structure *ordinary;

float between(float low, float high) {
    return low + (high - low) * below(1 << 20) / (1 << 20);
}

// The triangles form a strip that wanders about, so that they overlap and face both ways.
static Triangle *new_triangles(int mesh, uint32_t count, float (*positions)[3], uint32_t vertex_count) {
    for (uint32_t at = 0; at < vertex_count; at++)
        for (int axis = 0; axis < 3; axis++) {
            float step = count > 100 ? 0.15f : 0.5f, from = at ? positions[at - 1][axis] * 0.9f : between(-1, 1);
            positions[at][axis] = from + between(-step, step);
        }
    Triangle *first = meshes[mesh].triangles + meshes[mesh].count;
    meshes[mesh].count += count;
    for (uint32_t at = 0; at < count; at++) {
        first[at].primitive = at;
        for (int corner = 0; corner < 3; corner++) memcpy(first[at].corners[corner], positions[(at + corner) % vertex_count], 12);
    }
    return first;
}

static void add_cluster(Command *command, uint32_t number) {
    static const uint32_t IDS[CLUSTERS] = {0, 1, 7, 0x7fffffff, 0x80000000, 0xfffffffe, 1, 300, 70000};
    static const uint32_t INDICES[][4] = {[FIRST] = {0, 1, 2, 7}, [SECOND] = {1, 4095, 4096, 5000}, [HIGH] = {0, 0x10000, 0x800001, 0xffffff}};
    uint32_t mesh = number / 3, count = number == 1 ? MAX_TRIANGLES : 20 + below(20), vertex_count = count == MAX_TRIANGLES ? count : count + 2;
    float positions[256][3];
    uint32_t words[MAX_TRIANGLES];
    uint8_t indices[3 * MAX_TRIANGLES];
    Triangle *triangles = new_triangles(mesh, count, positions, vertex_count);
    for (uint32_t at = 0; at < count; at++) {
        triangles[at].cluster = IDS[number];
        triangles[at].geometry = INDICES[mesh][below(4)];
        triangles[at].flags = below(8);
        words[at] = triangles[at].geometry | triangles[at].flags << 29;
        for (int corner = 0; corner < 3; corner++) indices[3 * at + corner] = (at + corner) % vertex_count;
    }
    VkClusterAccelerationStructureBuildTriangleClusterInfoNV info = {.clusterID = IDS[number], .triangleCount = count, .vertexCount = vertex_count,
        .indexType = 1, .indexBufferStride = 1, .vertexBufferStride = 12, .geometryIndexAndFlagsBufferStride = 4};
    info.indexBuffer = put(command->arena, indices, 3 * count);
    info.vertexBuffer = put(command->arena, positions, 12 * vertex_count);
    info.geometryIndexAndFlagsBuffer = put(command->arena, words, 4 * count);
    add_record(command, &info, "");
}

// Its first geometry is empty, since lavapipe 25.0 fetches wrong positions behind one that is not.
static Structure *new_ordinary(Arena *arena) {
    enum { TRIANGLES = 30 };
    float positions[TRIANGLES + 2][3], corners[TRIANGLES][3][3];
    Triangle *triangles = new_triangles(ORDINARY, TRIANGLES, positions, COUNT(positions));
    for (int at = 0; at < TRIANGLES; at++) {
        triangles[at].cluster = -1;
        triangles[at].geometry = 1;
        memcpy(corners[at], triangles[at].corners, sizeof *corners);
    }
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        NULL, VK_FORMAT_R32G32B32_SFLOAT, {put(arena, corners, sizeof corners)}, 12, 3 * TRIANGLES - 1, VK_INDEX_TYPE_NONE_KHR}};
    return new_structure_with(VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_DATA_ACCESS_BIT_KHR, VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 2,
        (VkAccelerationStructureGeometryKHR[]){geometry, geometry}, (VkAccelerationStructureBuildRangeInfoKHR[]){{.primitiveCount = 0}, {.primitiveCount = TRIANGLES}});
}

// The two scenes have the same BLAS in different places. Each is built with ordinary BLAS alone, and then updated.
static void build_top_level(int scene) {
    static const struct { int mesh; uint32_t custom_index, flags; } PLACED[INSTANCES] = {
        {FIRST, 3, 0}, {ORDINARY, 5, 0}, {INACTIVE, 0, 0}, {SECOND, 0xffffff, VK_GEOMETRY_INSTANCE_TRIANGLE_FLIP_FACING_BIT_KHR}, {ORDINARY, 0x800000, 0},
        {FIRST, 0, VK_GEOMETRY_INSTANCE_TRIANGLE_FACING_CULL_DISABLE_BIT_KHR}, {HIGH, 9, 0}, {SECOND, 3, VK_GEOMETRY_INSTANCE_FORCE_OPAQUE_BIT_KHR}};
    Buffer *buffer = new_buffer(INSTANCES * sizeof(VkAccelerationStructureInstanceKHR), COHERENT, 0);
    VkAccelerationStructureInstanceKHR *instances = scenes[scene].instances = (void *)buffer->bytes;
    for (int at = 0; at < INSTANCES; at++) {
        int placed = (at + 3 * scene) % INSTANCES, mesh = scenes[scene].mesh[at] = PLACED[placed].mesh;
        instances[at] = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, between(-1, 1)}, {0, 1, 0, between(-1, 1)}, {0, 0, 1, between(-1, 1)}}},
            PLACED[placed].custom_index, mesh == HIGH ? 2 : 1, at, PLACED[placed].flags, mesh == INACTIVE ? 0 : meshes[ORDINARY].address};
    }
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR,
        .geometry.instances = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR), .data = {buffer->address}}};
    Structure *top = new_structure_with(VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_UPDATE_BIT_KHR, VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, 1, &geometry,
        &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = INSTANCES});
    VkCommandBuffer commands = begin();
    build_structure(commands, top);
    run(commands);

    for (int at = 0; at < INSTANCES; at++) instances[at].accelerationStructureReference = meshes[scenes[scene].mesh[at]].address;
    top->info.mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    top->info.srcAccelerationStructure = top->handle;
    commands = begin();
    build_structure(commands, top);
    run(commands);
    scenes[scene].address = top->address;
}

void build_hit_meshes(void) {
    Arena arena = new_arena(1 << 18);
    Command *clusters = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    Command *bottom_levels = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
    clusters->info.input.flags = bottom_levels->info.input.flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_DATA_ACCESS_BIT_KHR;
    for (uint32_t at = 0; at < CLUSTERS; at++) add_cluster(clusters, at);
    for (int mesh = FIRST; mesh <= HIGH; mesh++) add_bottom_level(bottom_levels, clusters->outputs->address + 8 * 3 * mesh, 3, 8);
    prepare(clusters);
    prepare(bottom_levels);
    ordinary = new_ordinary(&arena);

    VkCommandBuffer commands = begin();
    upload(commands, &arena);
    record(commands, clusters);
    build_structure(commands, ordinary);
    record(commands, bottom_levels);
    run(commands);
    for (int mesh = FIRST; mesh <= HIGH; mesh++) meshes[mesh].address = *destination(bottom_levels, mesh);
    meshes[ORDINARY].address = ordinary->address;
}

void build_hit_scene(void) {
    build_hit_meshes();
    for (int scene = 0; scene < SCENES; scene++) build_top_level(scene);
}

VkDeviceAddress mesh_address(int mesh) {
    return meshes[mesh].address;
}

Structure *ordinary_mesh(void) {
    return ordinary;
}

void set_hit_scene(int scene, VkDeviceAddress address, VkAccelerationStructureInstanceKHR *instances, const int *mesh) {
    scenes[scene].address = address;
    scenes[scene].instances = instances;
    memcpy(scenes[scene].mesh, mesh, sizeof scenes[scene].mesh);
}

void aim_rays(HitRay *rays, bool strides) {
    static const uint32_t FLAGS[] = {0, 0, CULL_BACK, CULL_FRONT, CULL_OPAQUE, CULL_NO_OPAQUE, RAY_OPAQUE | CULL_BACK, RAY_NO_OPAQUE};
    for (int at = 0; at < HIT_RAYS; at++) {
        HitRay *ray = &rays[at];
        *ray = (HitRay){.mask = strides ? 1 : 3, .hit.distance = -1};
        memcpy(ray->scene, &scenes[at % SCENES].address, sizeof ray->scene);
        ray->x = between(-1.6f, 1.6f);
        ray->y = between(-1.6f, 1.6f);
        ray->flags = FLAGS[below(COUNT(FLAGS))];
        ray->offset = below(4);
        ray->stride = strides ? 1 + below(2) : 0;
    }
}

// As in the shaders.
static bool accepts(const Hit *hit) {
    uint32_t hash;
    memcpy(&hash, &hit->positions[1][0], 4);
    const int32_t values[] = {hit->cluster, hit->geometry, hit->primitive, hit->instance, hit->custom_index};
    for (size_t at = 0; at < COUNT(values); at++) hash = hash * 31 + (uint32_t)values[at];
    return hash * 2654435761u >= 0x80000000u;
}

static bool survives(const HitRay *ray, const Hit *hit, uint32_t triangle_flags, uint32_t instance_flags) {
    bool is_two_sided = triangle_flags & CULL_DISABLE || instance_flags & VK_GEOMETRY_INSTANCE_TRIANGLE_FACING_CULL_DISABLE_BIT_KHR;
    if (!is_two_sided && ray->flags & (hit->is_front ? CULL_FRONT : CULL_BACK)) return false;
    bool is_opaque = triangle_flags & OPAQUE || instance_flags & VK_GEOMETRY_INSTANCE_FORCE_OPAQUE_BIT_KHR;
    if (instance_flags & VK_GEOMETRY_INSTANCE_FORCE_NO_OPAQUE_BIT_KHR) is_opaque = false;
    if (ray->flags & (RAY_OPAQUE | RAY_NO_OPAQUE)) is_opaque = ray->flags & RAY_OPAQUE;
    if (ray->flags & (is_opaque ? CULL_OPAQUE : CULL_NO_OPAQUE)) return false;
    return is_opaque || accepts(hit);
}

// Returns false where rounding could decide: near an edge, on a sliver, or between two hits that are as near.
static bool brute_force(const HitRay *ray, int scene, Hit *nearest) {
    *nearest = (Hit){.distance = -1};
    for (int number = 0; number < INSTANCES; number++) {
        const VkAccelerationStructureInstanceKHR *instance = &scenes[scene].instances[number];
        int mesh = scenes[scene].mesh[number];
        double x = ray->x - instance->transform.matrix[0][3], y = ray->y - instance->transform.matrix[1][3];
        for (uint32_t at = 0; instance->mask & ray->mask && at < meshes[mesh].count; at++) {
            const Triangle *triangle = &meshes[mesh].triangles[at];
            double weights[3], area = 0, z = instance->transform.matrix[2][3], least = 1;
            for (int corner = 0; corner < 3; corner++) {
                const float *a = triangle->corners[(corner + 1) % 3], *b = triangle->corners[(corner + 2) % 3];
                area += weights[corner] = (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x);
            }
            for (int corner = 0; corner < 3; corner++) {
                weights[corner] /= area;
                z += weights[corner] * triangle->corners[corner][2];
                least = fmin(least, weights[corner]);
            }
            if (least < -1e-3) continue;
            if (least < 1e-3 || fabs(area) < 1e-3) return false;

            bool is_flipped = instance->flags & VK_GEOMETRY_INSTANCE_TRIANGLE_FLIP_FACING_BIT_KHR;
            Hit hit = {10 - z, triangle->cluster, triangle->geometry, triangle->primitive, number, instance->instanceCustomIndex,
                instance->instanceShaderBindingTableRecordOffset + ray->stride * triangle->geometry + ray->offset,
                (area > 0) != is_flipped, .barycentrics = {weights[1], weights[2]}};
            memcpy(hit.positions, triangle->corners, sizeof hit.positions);
            if (!survives(ray, &hit, triangle->flags, instance->flags)) continue;
            if (fabs(hit.distance - nearest->distance) < 2e-3) return false;
            if (nearest->distance < 0 || hit.distance < nearest->distance) *nearest = hit;
        }
    }
    return true;
}

void check_hits(const char *way, const HitRay *rays, bool has_hit_groups) {
    enum { DISTANCE, CLUSTER, GEOMETRY, PRIMITIVE, INSTANCE, CUSTOM_INDEX, HIT_GROUP, FACING, BARYCENTRICS, POSITIONS, VALUES };
    static const char *const NAMES[VALUES] = {"distance", "cluster", "geometry", "primitive", "instance", "custom index", "hit group", "facing", "barycentrics", "positions"};
    bool is_wrong[VALUES] = {false}, is_any_wrong = false;
    int hits[INACTIVE] = {0}, misses = 0;
    for (int at = 0; at < HIT_RAYS; at++) {
        Hit meant, got = rays[at].hit;
        if (!brute_force(&rays[at], at % SCENES, &meant)) continue;
        if (meant.distance < 0) misses++;
        else hits[scenes[at % SCENES].mesh[meant.instance]]++;
        bool is_elsewhere = fabs(got.distance - meant.distance) > 1e-3;
        is_wrong[DISTANCE] |= is_elsewhere;
        if (is_elsewhere || meant.distance < 0) continue;
        is_wrong[CLUSTER] |= got.cluster != meant.cluster;
        is_wrong[GEOMETRY] |= got.geometry != meant.geometry;
        is_wrong[PRIMITIVE] |= got.primitive != meant.primitive;
        is_wrong[INSTANCE] |= got.instance != meant.instance;
        is_wrong[CUSTOM_INDEX] |= got.custom_index != meant.custom_index;
        is_wrong[HIT_GROUP] |= has_hit_groups && got.hit_group != meant.hit_group;
        is_wrong[FACING] |= got.is_front != meant.is_front;
        is_wrong[BARYCENTRICS] |= fabs(got.barycentrics[0] - meant.barycentrics[0]) + fabs(got.barycentrics[1] - meant.barycentrics[1]) > 1e-2;
        is_wrong[POSITIONS] |= memcmp(got.positions, meant.positions, sizeof got.positions) != 0;
    }
    for (int value = 0; value < VALUES; value++) {
        if (is_wrong[value]) fprintf(stderr, "%s: wrong %s\n", way, NAMES[value]);
        is_any_wrong |= is_wrong[value];
    }
    CHECK(!is_any_wrong);
    CHECK(misses > 50 && hits[FIRST] > 50 && hits[SECOND] > 50 && hits[ORDINARY] > 10 && (rays->stride || hits[HIGH] > 10));
    puts(way);
}
