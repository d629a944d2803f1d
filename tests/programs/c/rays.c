// CLAS, then BLAS whose addresses land in TLAS instances, then the TLAS, then rays, in one command
// buffer. The distances are checked against brute force.
#include "scene.h"

enum { CLUSTERS = 12, SIDE = 32, INSTANCES = 5 };

typedef struct {
    float x, y, distance;
    int32_t instance;
} Ray;

// Lowers `nearest` if the ray at (x, y) meets the triangle, and returns whether it did.
static bool meet(const float (*corner)[3], double x, double y, double *nearest) {
    double weight[3], sum = 0, z = 0;
    for (int at = 0; at < 3; at++) {
        const float *a = corner[(at + 1) % 3], *b = corner[(at + 2) % 3];
        sum += weight[at] = (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x);
        z += weight[at] * corner[at][2];
    }
    bool nearer = weight[0] / sum >= 0 && weight[1] / sum >= 0 && weight[2] / sum >= 0 && 100 - z / sum < *nearest;
    if (nearer) *nearest = 100 - z / sum;
    return nearer;
}

// Some programs make an ordinary handle over a finished cluster BLAS, and never build through it.
static VkDeviceAddress wrap_in_handle(const Buffer *buffer, VkDeviceAddress address) {
    VkAccelerationStructureCreateInfoKHR create = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = buffer->handle,
        .offset = address - buffer->address + buffer->skipped, .size = 256, .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR};
    VkAccelerationStructureDeviceAddressInfoKHR ask = {TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR)};
    OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, &ask.accelerationStructure));
    destroy_at_close("vkDestroyAccelerationStructureKHR", ask.accelerationStructure);
    return VK(GetAccelerationStructureDeviceAddressKHR)(gpu->device, &ask);
}

// Variants: "pointers" for an array of pointers to instances, "overwritten" to destroy a CLAS first,
// and "handles" to build the TLAS again with a BLAS that has been given a handle.
void rays(const char *variant) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 18);

    // Cluster 1 has an inactive triangle, cluster 2 is not opaque, and cluster 12 is an ordinary BLAS.
    Vertices vertices[CLUSTERS + 1];
    Command *clusters = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    for (uint32_t at = 0; at <= CLUSTERS; at++) {
        Shape shape = new_shape(&arena, at, false);
        vertices[at] = new_vertices(&arena, FLOAT3, 6, false);
        if (at == 1) vertices[at].positions[0][0] = *(float *)staged(&arena, vertices[at].address) = NAN;
        if (at == 2) {
            shape.info.baseGeometryIndexAndGeometryFlags = (VkClusterAccelerationStructureGeometryIndexAndGeometryFlagsNV){.geometryIndex = 3};
            shape.geometry[0] = shape.geometry[1] = 3, shape.flags[0] = shape.flags[1] = 0;
        }
        if (at < CLUSTERS) add_triangles(clusters, &shape, &vertices[at]);
    }
    prepare(clusters);
    Structure *ordinary = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &(VkAccelerationStructureGeometryKHR){TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR),
        .flags = VK_GEOMETRY_OPAQUE_BIT_KHR, .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR), NULL,
            VK_FORMAT_R32G32B32_SFLOAT, {vertices[CLUSTERS].address}, 12, 5, VK_INDEX_TYPE_NONE_KHR}}, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 2});

    // Instances 0 to 2 are cluster BLAS, the last of them empty. 3 is the ordinary one, and 4 is inactive.
    const struct { uint32_t first, count; } holds[INSTANCES] = {{0, 7}, {7, 5}, {0, 0}, {CLUSTERS, 1}, {0, 0}};
    Command *bottom_levels = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
    for (int at = 0; at < 3; at++) add_bottom_level(bottom_levels, clusters->outputs->address + 8 * holds[at].first, holds[at].count, 8);
    prepare(bottom_levels);
    Buffer *instance_buffer = new_buffer(1024, COHERENT, 0);
    VkAccelerationStructureInstanceKHR *instances = (void *)instance_buffer->bytes;
    for (int at = 0; at < INSTANCES; at++) {
        instances[at] = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, at / 4.0f}, {0, 1, 0, 0}, {0, 0, 1, at / 8.0f}}}, .mask = 0xff};
        ((VkDeviceAddress *)(instance_buffer->bytes + 512))[at] = instance_buffer->address + sizeof *instances * at;
    }
    instances[3].accelerationStructureReference = ordinary->address;
    bottom_levels->info.dstAddressesArray = (VkStridedDeviceAddressRegionKHR){instance_buffer->address + 56, 64, 192};
    bool pointers = VARIANT("pointers");
    Structure *top = new_top_level(instance_buffer->address + 512 * pointers, pointers, INSTANCES);

    Buffer *ray_buffer = new_buffer(SIDE * SIDE * sizeof(Ray), COHERENT, 0);
    Ray *all = (Ray *)ray_buffer->bytes;
    for (int at = 0; at < SIDE * SIDE; at++) all[at] = (Ray){.x = at % SIDE * 0.0913f - 1, .y = at / SIDE * 0.0631f - 1};
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 16, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);

    VkPipeline pipeline = new_pipeline("rays", layout, 0);
    VkCommandBuffer commands = begin();
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    VK(CmdPushConstants)(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 16, (VkDeviceAddress[]){top->address, ray_buffer->address});
    upload(commands, &arena);
    record(commands, clusters);
    build_structure(commands, ordinary);
    record(commands, bottom_levels);
    wipe(commands, &arena);
    if (VARIANT("overwritten")) VK(CmdFillBuffer)(commands, clusters->objects->handle, clusters->objects->skipped + 64, 4, 1);
    build_structure(commands, top);
    VK(CmdDispatch)(commands, SIDE * SIDE, 1, 1);
    run(commands);
    if (VARIANT("handles")) {
        commands = begin();
        instances[0].accelerationStructureReference = wrap_in_handle(bottom_levels->objects, instances[0].accelerationStructureReference);
        VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
        VK(CmdPushConstants)(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 16, (VkDeviceAddress[]){top->address, ray_buffer->address});
        build_structure(commands, top);
        VK(CmdDispatch)(commands, SIDE * SIDE, 1, 1);
        run(commands);
    }

    int hits[INSTANCES] = {0};
    for (Ray *ray = all; ray < all + SIDE * SIDE; ray++) {
        double nearest = INFINITY;
        int instance = -1;
        for (int at = 0; at < INSTANCES; at++) {
            double local = nearest + at / 8.0;
            for (uint32_t triangle = 2 * holds[at].first; triangle < 2 * (holds[at].first + holds[at].count); triangle++)
                if (triangle / 2 != 2 && meet(vertices[triangle / 2].positions + triangle % 2 * 3, ray->x - at / 4.0, ray->y, &local)) instance = at;
            nearest = local - at / 8.0;
        }
        CHECK(ray->instance == instance && (instance < 0 || fabs(ray->distance - nearest) < 2e-3));
        if (instance >= 0) hits[instance]++;
    }
    CHECK(hits[0] > 20 && hits[1] > 20 && hits[3] > 0);
    for (int at = 0; at < 3; at++) {
        CHECK(instances[at].mask == 0xff);
        *destination(bottom_levels, at) = instances[at].accelerationStructureReference;
    }
    expect(clusters, 1), skip_command_number(), expect(bottom_levels, 1);
    close_gpu();
}
