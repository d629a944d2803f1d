// Changes two partitioned TLAS in every way, and compares what rays hit with brute force after each build.
#include "partitioned.h"

// What a TLAS is meant to hold. The last translation is the global partition's.
typedef struct {
    Write instances[INSTANCES];
    int mesh[INSTANCES];
    float translations[PARTITIONS + 1][3];
} Meant;

static Meant meant[SCENES];
static VkDeviceAddress addresses[SCENES];
static PartitionedBuild *build;

typedef struct {
    uint32_t index, partition;
    int mesh;
    uint32_t flags;
} Placing;

static void write_instances(int scene, const Placing *placings, uint32_t count, uint32_t gap) {
    Write writes[INSTANCES];
    for (uint32_t at = 0; at < count; at++) {
        Placing it = placings[at];
        writes[at] = new_write(it.index, it.partition, mesh_address(it.mesh), it.flags);
        for (int axis = 0; axis < 3; axis++) writes[at].transform.matrix[axis][3] = between(-0.8f, 0.8f);
        // Without the flag, nobody may look at the bounds.
        if (!(it.flags & BOUNDED)) writes[at].explicitAABB[0] = NAN;
        if (it.mesh == HIGH) writes[at].instanceMask = 2;
        if (it.index % 2) writes[at].instanceID |= 0x800000;
        meant[scene].instances[it.index] = writes[at];
        meant[scene].mesh[it.index] = it.mesh;
    }
    add_operation(build, PARTITIONED(OP_TYPE_WRITE_INSTANCE), writes, count, gap);
}

static void update_instances(int scene, const Placing *placings, uint32_t count) {
    Update updates[INSTANCES];
    for (uint32_t at = 0; at < count; at++) {
        Placing it = placings[at];
        Write *instance = &meant[scene].instances[it.index];
        instance->instanceContributionToHitGroupIndex = (instance->instanceContributionToHitGroupIndex + 3) % INSTANCES;
        updates[at] = (Update){it.index, instance->instanceContributionToHitGroupIndex, mesh_address(it.mesh)};
        meant[scene].mesh[it.index] = it.mesh;
    }
    add_operation(build, PARTITIONED(OP_TYPE_UPDATE_INSTANCE), updates, count, 8);
}

static float *translation_of(int scene, uint32_t partition) {
    return meant[scene].translations[partition == GLOBAL ? PARTITIONS : partition];
}

static void translate(int scene, uint32_t first, uint32_t second) {
    Translation translations[] = {{.partitionIndex = first}, {.partitionIndex = second}};
    for (size_t at = 0; at < COUNT(translations); at++)
        for (int axis = 0; axis < 3; axis++)
            translation_of(scene, translations[at].partitionIndex)[axis] = translations[at].partitionTranslation[axis] = between(-0.5f, 0.5f);
    add_operation(build, PARTITIONED(OP_TYPE_WRITE_PARTITION_TRANSLATION), translations, COUNT(translations), 4);
}

static void cast(const char *way) {
    static VkAccelerationStructureInstanceKHR ordinary[SCENES][INSTANCES];
    for (int scene = 0; scene < SCENES; scene++) {
        for (int at = 0; at < INSTANCES; at++) {
            const Write *it = &meant[scene].instances[at];
            ordinary[scene][at] = (VkAccelerationStructureInstanceKHR){it->transform, it->instanceID, it->instanceMask, it->instanceContributionToHitGroupIndex, it->instanceFlags & ~BOUNDED, 0};
            for (int axis = 0; axis < 3; axis++) ordinary[scene][at].transform.matrix[axis][3] += translation_of(scene, it->partitionIndex)[axis];
        }
        set_hit_scene(scene, addresses[scene], ordinary[scene], meant[scene].mesh);
    }
    cast_by_address(way);
}

static void build_in_every_way(void) {
    // Instance 2 is never written, and instance 7 is written without a BLAS.
    const Placing first[] = {{5, 0, FIRST, PARTITIONED(INSTANCE_FLAG_TRIANGLE_FACING_CULL_DISABLE_BIT)}, {0, GLOBAL, FIRST, BOUNDED}, {1, 1, ORDINARY, BOUNDED},
        {3, 1, SECOND, PARTITIONED(INSTANCE_FLAG_TRIANGLE_FLIP_FACING_BIT) | BOUNDED}, {4, 2, SECOND, PARTITIONED(INSTANCE_FLAG_FORCE_OPAQUE_BIT)}, {6, 0, HIGH, 0}, {7, 0, INACTIVE, 0}};
    write_instances(0, first, COUNT(first), 0);
    run_partitioned(build, 0, addresses[0]);
    meant[1] = meant[0];
    run_partitioned(build, addresses[0], addresses[1]);
    cast("first build, and a copy");

    translate(0, 1, GLOBAL);
    run_partitioned(build, addresses[0], addresses[0]);
    cast("translations in place");

    // One BLAS of each kind takes the other's place, and instance 3 is disabled.
    meant[1] = meant[0];
    update_instances(1, (Placing[]){{0, .mesh = ORDINARY}, {1, .mesh = FIRST}, {3, .mesh = INACTIVE}}, 3);
    run_partitioned(build, addresses[0], addresses[1]);
    cast("updates into another");

    // Instance 5 moves to a partition that has a translation already.
    translate(1, 0, 2);
    update_instances(1, (Placing[]){{3, .mesh = SECOND}}, 1);
    write_instances(1, (Placing[]){{5, GLOBAL, SECOND, PARTITIONED(INSTANCE_FLAG_FORCE_NO_OPAQUE_BIT)}, {7, 2, ORDINARY, 0}}, 2, 24);
    run_partitioned(build, addresses[1], addresses[1]);
    cast("all operations in place");

    memset(&meant[0], 0, sizeof meant[0]);
    write_instances(0, (Placing[]){{1, GLOBAL, SECOND, 0}, {2, 1, FIRST, 0}}, 2, 0);
    run_partitioned(build, 0, addresses[0]);
    cast("no source, over an old one");
}

void partitioned_hits(void) {
    VkPhysicalDeviceRayTracingPositionFetchFeaturesKHR fetch = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_POSITION_FETCH_FEATURES_KHR), NULL, VK_TRUE};
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR pipelines = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR), &fetch, .rayTracingPipeline = VK_TRUE};
    VkPhysicalDeviceDescriptorBufferFeaturesEXT buffers = {TYPE(PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT), &pipelines, .descriptorBuffer = VK_TRUE};
    VkPhysicalDeviceMaintenance6FeaturesKHR push2 = {TYPE(PHYSICAL_DEVICE_MAINTENANCE_6_FEATURES_KHR), &buffers, VK_TRUE};
    VkPhysicalDevicePartitionedAccelerationStructureFeaturesNV partitioned = {TYPE(PHYSICAL_DEVICE_PARTITIONED_ACCELERATION_STRUCTURE_FEATURES_NV), &push2, VK_TRUE};
    open_gpu((Options){.features = &partitioned, .extensions = {"VK_NV_partitioned_acceleration_structure", "VK_KHR_ray_tracing_position_fetch",
        "VK_KHR_ray_tracing_pipeline", "VK_KHR_pipeline_library", "VK_KHR_push_descriptor", "VK_EXT_descriptor_buffer", "VK_KHR_maintenance6"}});
    prepare_casting();
    build_hit_meshes();
    build = new_partitioned_build();

    // Both are in one buffer, between bytes that no build may touch.
    enum { GUARD = 256 };
    VkDeviceSize size = build->sizes.accelerationStructureSize, step = (size + 255) / 256 * 256 + GUARD;
    Buffer *storage = new_buffer(GUARD + SCENES * step, COHERENT, 0);
    memset(storage->bytes, 0x5a, storage->size);
    for (int scene = 0; scene < SCENES; scene++) addresses[scene] = storage->address + GUARD + scene * step;
    write_descriptors(addresses);

    build_in_every_way();
    cast_with_hit_groups();
    cast_through_descriptors();
    // The long table has made the layer build both again.
    update_instances(1, (Placing[]){{0, .mesh = FIRST}}, 1);
    run_partitioned(build, addresses[1], addresses[1]);
    cast("an update after the long table");
    for (VkDeviceSize at = 0; at < storage->size; at++) CHECK(storage->bytes[at] == 0x5a || (at >= GUARD && (at - GUARD) % step < size));
    close_gpu();
}
