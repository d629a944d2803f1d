// One sound partitioned TLAS build, and then one with the mistake that the variant names.
#include "partitioned.h"

static void spoil_records(const char *variant, PartitionedBuild *build) {
    Write *writes = add_operation(build, PARTITIONED(OP_TYPE_WRITE_INSTANCE),
        (Write[]){new_write(2, 0, mesh_address(ORDINARY), 0), new_write(3, GLOBAL, mesh_address(FIRST), BOUNDED)}, 2, 0);
    Update *update = add_operation(build, PARTITIONED(OP_TYPE_UPDATE_INSTANCE), &(Update){1, 0, mesh_address(SECOND)}, 1, 0);
    Translation *moves = add_operation(build, PARTITIONED(OP_TYPE_WRITE_PARTITION_TRANSLATION), (Translation[]){{0, {50, 0, 0}}, {GLOBAL, {50, 0, 0}}}, 2, 0);
    if (VARIANT("instance-index")) writes[1].instanceIndex = INSTANCES;
    if (VARIANT("instance-twice")) writes[1].instanceIndex = 2;
    if (VARIANT("partition-index")) writes[1].partitionIndex = PARTITIONS;
    if (VARIANT("mask")) writes[1].instanceMask = 0x100;
    if (VARIANT("hit-group")) writes[1].instanceContributionToHitGroupIndex = 0x1000000;
    if (VARIANT("flags")) writes[1].instanceFlags |= 0x20;
    if (VARIANT("inverted-bounds")) writes[1].explicitAABB[1] = 21;
    if (VARIANT("outside-bounds")) writes[1].transform.matrix[2][3] = 30;
    if (VARIANT("blas")) writes[1].accelerationStructure = WILD;
    if (VARIANT("full-partition")) writes[1].partitionIndex = 0;
    if (VARIANT("full-global")) build->info.input.maxInstanceInGlobalPartitionCount = 0;
    if (VARIANT("update-index")) update->instanceIndex = INSTANCES;
    if (VARIANT("update-hit-group")) update->instanceContributionToHitGroupIndex = 0x1000000;
    if (VARIANT("update-unwritten")) update->instanceIndex = 5;
    if (VARIANT("update-unbounded")) update->instanceIndex = 0;
    if (VARIANT("update-disabled")) update->instanceIndex = 4;
    if (VARIANT("translation-index")) moves[1].partitionIndex = PARTITIONS;
    if (VARIANT("translation-twice")) moves[1].partitionIndex = 0;
    if (VARIANT("translation-off")) build->info.input.pNext = NULL;
    if (VARIANT("unknown-operation")) build->operations[1].opType = 3;
    if (VARIANT("operation-twice")) build->operations[2] = build->operations[1];
    if (VARIANT("records")) build->operations[0].argData.startAddress = WILD;
    if (VARIANT("packed")) build->operations[0].argData.strideInBytes = 0;
}

void partitioned_mistake(const char *variant) {
    VkPhysicalDevicePartitionedAccelerationStructureFeaturesNV partitioned = {TYPE(PHYSICAL_DEVICE_PARTITIONED_ACCELERATION_STRUCTURE_FEATURES_NV), NULL, VK_TRUE};
    VkPhysicalDeviceRayTracingPositionFetchFeaturesKHR fetch = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_POSITION_FETCH_FEATURES_KHR), &partitioned, VK_TRUE};
    open_gpu((Options){.features = &fetch, .only_ordinary = VARIANT("no-clusters"),
        .extensions = {"VK_NV_partitioned_acceleration_structure", "VK_KHR_ray_tracing_position_fetch"}});
    // Without meshes, every instance is disabled.
    if (!VARIANT("no-clusters")) build_hit_meshes();
    PartitionedBuild *build = new_partitioned_build();
    VkDeviceSize size = build->sizes.accelerationStructureSize;
    Buffer *first = new_buffer(2 * size, COHERENT, 0), *second = new_buffer(size, DEVICE_ONLY, 0), *small = new_buffer(256, DEVICE_ONLY, 0);
    name_buffer(small, "small");
    const Write writes[] = {new_write(0, 0, mesh_address(FIRST), 0), new_write(1, 0, mesh_address(ORDINARY), BOUNDED), new_write(4, 0, 0, 0)};
    add_operation(build, PARTITIONED(OP_TYPE_WRITE_INSTANCE), writes, COUNT(writes), 0);
    run_partitioned(build, 0, first->address);

    VkDeviceAddress source = first->address, destination = second->address;
    if (!VARIANT("no-clusters")) spoil_records(variant, build);
    if (VARIANT("count")) build->info.srcInfosCount = 0;
    if (VARIANT("operations")) build->info.srcInfos = WILD;
    if (VARIANT("partition-count")) build->info.input.partitionCount = 0xffffff;
    if (VARIANT("instance-count")) build->info.input.instanceCount = UINT32_MAX;
    if (VARIANT("never-built")) source = small->address;
    if (VARIANT("overwritten")) memset(first->bytes, 0, size);
    if (VARIANT("freed")) free_buffer(first);
    if (VARIANT("misaligned")) destination += 128;
    if (VARIANT("small")) destination = small->address;
    if (VARIANT("overlap")) destination = source + 256;
    if (VARIANT("scratch")) build->info.scratchData = WILD;
    if (VARIANT("scratch-in-source")) build->info.scratchData = source;
    if (VARIANT("scratch-in-destination")) build->info.scratchData = destination;
    run_partitioned(build, source, destination);
    close_gpu();
}
