// The scene around clusters

// Where the program had a TLAS, an ordinary BLAS or a micromap array.
typedef struct {
    // A REGION(), or 0 if it was in no known buffer.
    VkDeviceAddress address;
    // From there to the end of the buffer; the size that it was created with; and the most that is known to be enough. The last two may be 0.
    VkDeviceSize room, size, known_size;
} Place;

typedef struct {
    VkBuildAccelerationStructureFlagsKHR flags;
    Place place;
    // An OBJECT() for an update. One in place makes no new object.
    VkDeviceAddress source;
    bool is_in_place;
    // The program's scratch memory, if this build can use it. The size and alignment are what its driver asked for, or 0.
    bool has_scratch;
    VkDeviceAddress scratch;
    VkDeviceSize known_scratch_size;
    uint32_t scratch_alignment;
    bool scratch_was_short;
    // The program used VK_NV_ray_tracing, or its geometry is converted. So even its own driver may ask for other sizes.
    bool differs;
} Build;

typedef struct {
    VkGeometryFlagsKHR flags;
    // Its addresses are INPUT() or 0.
    VkAccelerationStructureGeometryTrianglesDataKHR triangles;
    VkAccelerationStructureBuildRangeInfoKHR range;
    // For a device that may not take those: nine floats for each triangle, transformed already.
    Span converted;
} Geometry;

typedef struct {
    Build build;
    uint32_t count;
    const Geometry *geometries;
} BottomLevel;

typedef struct {
    VkBuffer buffer;
    VkDeviceSize offset, size;
    VkDeviceAddress address;
    bool is_kept;
} Storage;

// The program's place if `size` bytes are known to fit there, and otherwise new memory.
static inline Storage storage_for(Buffer **owner, VkDeviceSize size, Place place, bool differs) {
    Storage kept = {.size = MIN(place.size ? place.size : size, place.room), .address = locate(place.address), .is_kept = true};
    // The emulation has no version, and asks for more than it once did.
    bool fits = forced_layout || size <= place.known_size || (is_same_driver && !differs && (size <= place.room || !is_emulated()));
    if (place.address && keeps_layout && fits) kept.buffer = buffer_around(place.address, kept.size, &kept.offset);
    if (kept.buffer) return kept;
    if (place.address) note_new_memory();
    const Buffer *own = on_device(owner, size);
    return (Storage){.buffer = own->handle, .size = size, .address = own->address};
}

static inline VkAccelerationStructureKHR new_structure(Buffer **owner, VkAccelerationStructureTypeKHR level, VkDeviceSize size, Place place, bool differs) {
    Storage storage = storage_for(owner, size, place, differs);
    VkAccelerationStructureCreateInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = storage.buffer, .offset = storage.offset, .size = storage.size, .type = level};
    Object *object = add_objects(1);
    object->is_kept = storage.is_kept, object->differs = differs;
    writes_other_memory |= !storage.is_kept;
    CHECK(VK(CreateAccelerationStructureKHR)(device, &info, NULL, &object->structure));
    VkAccelerationStructureDeviceAddressInfoKHR which = {TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR), .accelerationStructure = object->structure};
    object->address = VK(GetAccelerationStructureDeviceAddressKHR)(device, &which), object->size = size;
    return object->structure;
}

static inline VkDeviceAddress scratch_for(const Build *build, VkDeviceSize size) {
    bool is_wild = build->scratch && build->scratch >> 56 != 0x7b;
    bool fits = size <= build->known_scratch_size && build->scratch_alignment % MAX(structure_properties.minAccelerationStructureScratchOffsetAlignment, 1) == 0;
    if (build->has_scratch && keeps_layout && (forced_layout || (is_same_driver && !build->differs) || is_wild || build->scratch_was_short || fits)) return locate(build->scratch);
    if (build->has_scratch) note_new_memory();
    return on_device(&temporaries, size)->address;
}

// Gives a build its flags, its structures and its scratch memory.
static inline void complete(Buffer **owner, const Build *build, VkAccelerationStructureBuildGeometryInfoKHR *info, const VkAccelerationStructureBuildRangeInfoKHR *ranges) {
    info->flags = has_position_fetch ? build->flags : build->flags & ~(uint32_t)VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_DATA_ACCESS_BIT_KHR;
    uint32_t *counts = zeroed(info->geometryCount, 4);
    for (uint32_t at = 0; at < info->geometryCount; at++) counts[at] = ranges[at].primitiveCount;
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetAccelerationStructureBuildSizesKHR)(device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, info, counts, &sizes);
    free(counts);
    if (build->source) info->mode = VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR, info->srcAccelerationStructure = object_at(build->source)->structure;
    info->dstAccelerationStructure = build->is_in_place ? info->srcAccelerationStructure : new_structure(owner, info->type, sizes.accelerationStructureSize, build->place, build->differs);
    writes_other_memory |= build->is_in_place && !object_at(build->source)->is_kept;
    info->scratchData.deviceAddress = scratch_for(build, build->source ? sizes.updateScratchSize : sizes.buildScratchSize);
}

static inline bool needs_conversion(const Geometry *geometry) {
    if (!geometry->converted.size) return false;
    VkFormatProperties format;
    vkGetPhysicalDeviceFormatProperties(physical, geometry->triangles.vertexFormat, &format);
    // On lavapipe 25.0, rays find the wrong triangles in what it builds from a range with offsets.
    bool has_offsets = geometry->range.primitiveOffset || geometry->range.firstVertex || geometry->range.transformOffset;
    return !(format.bufferFeatures & VK_FORMAT_FEATURE_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR) || geometry->triangles.indexType == VK_INDEX_TYPE_UINT8 || (has_offsets && is_software());
}

static inline VkAccelerationStructureGeometryKHR link_geometry(Geometry given, VkDeviceAddress inputs, VkAccelerationStructureBuildRangeInfoKHR *range) {
    VkAccelerationStructureGeometryTrianglesDataKHR triangles = given.triangles;
    *range = given.range;
    if (needs_conversion(&given)) {
        *range = (VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = range->primitiveCount};
        triangles = (VkAccelerationStructureGeometryTrianglesDataKHR){.vertexFormat = VK_FORMAT_R32G32B32_SFLOAT, .vertexData.deviceAddress = upload_span(given.converted),
            .vertexStride = 12, .maxVertex = 3 * range->primitiveCount - 1, .indexType = VK_INDEX_TYPE_NONE_KHR};
    } else {
        resolve((uint8_t *)&triangles.vertexData, inputs), resolve((uint8_t *)&triangles.indexData, inputs), resolve((uint8_t *)&triangles.transformData, inputs);
    }
    triangles.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR;
    return (VkAccelerationStructureGeometryKHR){TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .flags = given.flags, .geometry.triangles = triangles};
}

// `data` has the vertices, indices and transforms of all of them.
static inline void build_bottom_levels(Span data, uint32_t count, const BottomLevel *all) {
    VkDeviceAddress inputs = upload_span(data);
    VkAccelerationStructureBuildGeometryInfoKHR *infos = zeroed(count, sizeof *infos);
    VkAccelerationStructureBuildRangeInfoKHR **ranges = zeroed(count, sizeof *ranges);
    for (uint32_t at = 0; at < count; at++) {
        VkAccelerationStructureGeometryKHR *geometries = zeroed(all[at].count, sizeof *geometries);
        ranges[at] = zeroed(all[at].count, sizeof **ranges);
        for (uint32_t index = 0; index < all[at].count; index++) geometries[index] = link_geometry(all[at].geometries[index], inputs, &ranges[at][index]);
        infos[at] = (VkAccelerationStructureBuildGeometryInfoKHR){TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR),
            .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, .geometryCount = all[at].count, .pGeometries = geometries};
        Build build = all[at].build;
        for (uint32_t index = 0; index < all[at].count; index++) build.differs |= needs_conversion(&all[at].geometries[index]);
        complete(&step->buffers, &build, &infos[at], ranges[at]);
    }
    VK(CmdBuildAccelerationStructuresKHR)(commands, count, infos, (const VkAccelerationStructureBuildRangeInfoKHR *const *)ranges);
    for (uint32_t at = 0; at < count; at++) free((void *)infos[at].pGeometries), free(ranges[at]);
    free(infos), free(ranges);
}

// The TLAS becomes the step's next object, unless it is updated in place.
static inline void build_from_instances(Buffer **owner, Build build, uint8_t *instances, uint32_t count, bool through_pointers) {
    for (size_t at = 0; at < count; at++) resolve(instances + 64 * at + offsetof(VkAccelerationStructureInstanceKHR, accelerationStructureReference), 0);
    VkDeviceAddress array = upload_bytes(instances, 64ull * count), *pointers = zeroed(count, 8);
    for (size_t at = 0; at < count; at++) pointers[at] = array + 64 * at;
    if (through_pointers) array = upload_bytes(pointers, 8ull * count);
    free(pointers);

    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR,
        .geometry.instances = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR), .arrayOfPointers = through_pointers, .data.deviceAddress = array}};
    VkAccelerationStructureBuildGeometryInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR),
        .type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, .geometryCount = 1, .pGeometries = &geometry};
    const VkAccelerationStructureBuildRangeInfoKHR range = {.primitiveCount = count}, *ranges = &range;
    complete(owner, &build, &info, ranges);
    VK(CmdBuildAccelerationStructuresKHR)(commands, 1, &info, &ranges);
}

static inline void build_top_level(Build build, Span span, bool through_pointers) {
    uint8_t *instances = load(span);
    build_from_instances(&step->buffers, build, instances, (uint32_t)(span.size / 64), through_pointers);
    free(instances);
}

static inline VkDeviceSize compacted_size(VkAccelerationStructureKHR structure) {
    VkQueryPoolCreateInfo info = {TYPE(QUERY_POOL_CREATE_INFO), .queryType = VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR, .queryCount = 1};
    VkQueryPool queries;
    CHECK(vkCreateQueryPool(device, &info, NULL, &queries));
    barrier_for_all_queues();
    vkCmdResetQueryPool(commands, queries, 0, 1);
    VK(CmdWriteAccelerationStructuresPropertiesKHR)(commands, 1, &structure, info.queryType, queries, 0);
    submit();
    VkDeviceSize size;
    CHECK(vkGetQueryPoolResults(device, queries, 0, 1, sizeof size, &size, sizeof size, VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT));
    vkDestroyQueryPool(device, queries, NULL);
    return size;
}

static inline void copy_bottom_level(VkDeviceAddress stand_in, bool compacts, Place place) {
    Object source = *object_at(stand_in);
    if (!source.structure) stop(3, "A cluster BLAS cannot be copied without a handle.");
    VkCopyAccelerationStructureInfoKHR info = {TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), .src = source.structure,
        .dst = new_structure(&step->buffers, VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, compacts ? compacted_size(source.structure) : source.size, place, source.differs),
        .mode = compacts ? VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR : VK_COPY_ACCELERATION_STRUCTURE_MODE_CLONE_KHR};
    VK(CmdCopyAccelerationStructureKHR)(commands, &info);
}

static inline VkMicromapEXT new_micromap(VkDeviceSize size, Place place) {
    Storage storage = storage_for(&step->buffers, size, place, false);
    VkMicromapCreateInfoEXT info = {TYPE(MICROMAP_CREATE_INFO_EXT), .buffer = storage.buffer, .offset = storage.offset, .size = storage.size};
    Object *object = add_objects(1);
    CHECK(VK(CreateMicromapEXT)(device, &info, NULL, &object->micromap));
    object->address = storage.address, object->size = size;
    return object->micromap;
}

static inline void build_micromaps(Build build, Span usages, Span descriptions, Span bits) {
    if (!has_micromaps) stop(3, "This GPU lacks VK_EXT_opacity_micromap.");
    VkMicromapBuildInfoEXT info = {TYPE(MICROMAP_BUILD_INFO_EXT), .flags = build.flags,
        .usageCountsCount = (uint32_t)(usages.size / sizeof(VkMicromapUsageEXT)), .pUsageCounts = (const void *)load(usages),
        .data.deviceAddress = upload_span(bits), .triangleArray.deviceAddress = upload_span(descriptions), .triangleArrayStride = sizeof(VkMicromapTriangleEXT)};
    VkMicromapBuildSizesInfoEXT sizes = {TYPE(MICROMAP_BUILD_SIZES_INFO_EXT)};
    VK(GetMicromapBuildSizesEXT)(device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, &sizes);
    info.dstMicromap = new_micromap(sizes.micromapSize, build.place);
    info.scratchData.deviceAddress = scratch_for(&build, sizes.buildScratchSize);
    // The program's barriers name the micromap stage, which only VK_KHR_synchronization2 has.
    barrier_for_all_queues();
    VK(CmdBuildMicromapsEXT)(commands, 1, &info);
    barrier(commands);
    free((void *)info.pUsageCounts);
}

static inline void copy_micromaps(VkDeviceAddress stand_in, bool compacts, Place place) {
    Object source = *object_at(stand_in);
    VkCopyMicromapInfoEXT info = {TYPE(COPY_MICROMAP_INFO_EXT), .src = source.micromap, .dst = new_micromap(source.size, place),
        .mode = compacts ? VK_COPY_MICROMAP_MODE_COMPACT_EXT : VK_COPY_MICROMAP_MODE_CLONE_EXT};
    barrier_for_all_queues();
    VK(CmdCopyMicromapEXT)(commands, &info);
    barrier(commands);
}

