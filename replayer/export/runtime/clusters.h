// Cluster commands

// A command's six addresses, in the order of their INDIRECTED bits.
typedef enum { IMPLICIT_DATA, SCRATCH, ADDRESSES, SIZES, INFOS, COUNT } Field;

typedef struct {
    // Each address is the one after following any pointer.
    VkClusterAccelerationStructureCommandsInfoNV *info;
    // How many records there are, the value behind srcInfosCount, and the length of the arrays if that is more.
    uint32_t count, stored_count, elements;
    const void *records;
    Span records_in_file;
    // Indices, vertices and all else that the records point at. The last array may have run off the end of its buffer.
    Span inputs;
    bool inputs_end_short;
    // For a kept layout, where the program had each object.
    const VkDeviceAddress *destinations;
    Span destinations_in_file;
    // For a relocated move, the index of the record whose source each one goes onto, or ~0.
    Span onto;
    // It is only there to make objects for later commands. Its scratch buffer is unknown, and a destination may be 0.
    bool is_carried;
    // The type of its objects, which a move needs.
    VkClusterAccelerationStructureTypeNV type;
    // The program's mistakes, by field: the pointer was outside every buffer, or the array's buffer ended after so many bytes.
    bool has_wild_pointer[6];
    VkDeviceSize room[6];
} ClusterCommand;

// The size of a record, and which of its 64-bit words hold addresses.
static const struct {
    uint32_t size, first_address, address_count;
} RECORDS[] = {
    [CLUSTER(OP_TYPE_MOVE_OBJECTS)] = {8, 0, 1},
    [CLUSTER(OP_TYPE_BUILD_CLUSTERS_BOTTOM_LEVEL)] = {16, 1, 1},
    [CLUSTER(OP_TYPE_BUILD_TRIANGLE_CLUSTER)] = {64, 3, 5},
    [CLUSTER(OP_TYPE_BUILD_TRIANGLE_CLUSTER_TEMPLATE)] = {72, 3, 6},
    [CLUSTER(OP_TYPE_INSTANTIATE_TRIANGLE_CLUSTER)] = {32, 1, 2},
    [CLUSTER(OP_TYPE_GET_CLUSTER_TEMPLATE_INDICES)] = {8, 0, 1},
};

// The most that a record's object can take on this driver, rounded up to any alignment.
static inline VkDeviceSize size_bound(VkClusterAccelerationStructureInputInfoNV input, const void *record) {
    VkClusterAccelerationStructureClustersBottomLevelInputNV limits;
    if (input.opType == CLUSTER(OP_TYPE_MOVE_OBJECTS)) {
        const Object *source = object_at(*(const VkDeviceAddress *)record);
        return (MAX(source ? source->size : 0, 1) + 255) / 256 * 256;
    }
    if (input.opType == CLUSTER(OP_TYPE_BUILD_CLUSTERS_BOTTOM_LEVEL)) {
        limits = *input.opInput.pClustersBottomLevel;
        limits.maxClusterCountPerAccelerationStructure = MAX(*(const uint32_t *)record, 1);
        input.opInput.pClustersBottomLevel = &limits;
    }
    input.opMode = CLUSTER(OP_MODE_EXPLICIT_DESTINATIONS);
    return (sizes_of(&input).accelerationStructureSize + 255) / 256 * 256;
}

// Sets one of the command's addresses, through a pointer if the captured program had one.
static inline void point(const ClusterCommand *command, Field field, VkDeviceAddress *address, VkDeviceAddress target) {
    if (command->has_wild_pointer[field]) *address = locate(*address);
    else *address = *address && command->info->addressResolutionFlags >> field & 1 ? upload_bytes(&target, 8) : target;
}

// Allocates an array, unless the command has none or a wild one.
static inline Buffer *give_memory(const ClusterCommand *command, Field field, VkDeviceAddress *address, VkDeviceSize size) {
    Buffer *buffer = NULL;
    if (*address == ALLOCATED) buffer = command->room[field] ? allocate_exactly(&temporaries, &temporary_pool, command->room[field]) : on_device(&temporaries, size);
    point(command, field, address, buffer ? buffer->address : locate(*address));
    return buffer;
}

// A stride of 0 means packed. The validation layer takes the array to be `declared` elements long, so there is room for
// those within reason.
static inline Buffer *give_array(const ClusterCommand *command, Field field, VkStridedDeviceAddressRegionKHR *region, uint32_t declared, VkDeviceSize element) {
    if (!region->deviceAddress) return NULL;
    region->size = MAX(region->stride, element) * MAX(MAX(command->count, command->elements), 1);
    VkDeviceSize room = MAX(region->stride, element) * declared;
    return give_memory(command, field, &region->deviceAddress, MAX(region->size, room <= 64 << 20 ? room : 0));
}

// Uploads the inputs, and makes the records point at them and at their objects.
static inline void link_records(const ClusterCommand *command, uint8_t *records) {
    VkClusterAccelerationStructureOpTypeNV op = command->info->input.opType;
    Buffer *buffer = command->inputs_end_short ? allocate_exactly(&temporaries, &temporary_pool, command->inputs.size) : on_device(&temporaries, command->inputs.size);
    uint8_t *inputs = load(command->inputs);
    for (uint8_t *record = records; record < records + (size_t)command->count * RECORDS[op].size; record += RECORDS[op].size) {
        const VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV *blas = (const void *)record;
        if (op == CLUSTER(OP_TYPE_BUILD_CLUSTERS_BOTTOM_LEVEL) && blas->clusterReferences >> 56 == 0x7e) {
            uint64_t stride = blas->clusterReferencesStride ? blas->clusterReferencesStride : 8;
            uint64_t offset = blas->clusterReferences - INPUT(0);
            for (uint64_t at = 0; at < blas->clusterReferencesCount && offset + 8 <= command->inputs.size; at++, offset += stride) resolve(inputs + offset, 0);
        }
        for (uint32_t at = 0; at < RECORDS[op].address_count; at++) resolve(record + 8 * (RECORDS[op].first_address + at), buffer->address);
    }
    upload(buffer, inputs, 1, command->inputs.size, 0);
    free(inputs);
}

// Gives each object of an explicit command its address: one of `places` if there are any, or else new memory.
static inline void choose_destinations(const ClusterCommand *command, const uint8_t *records, const VkDeviceAddress *places, Object *objects) {
    uint32_t *onto = (uint32_t *)load(command->onto);
    VkDeviceSize total = 0;
    for (uint32_t at = 0; at < command->count; at++)
        if (!places || (command->is_carried && !places[at])) total += objects[at].size;
    VkDeviceAddress next = total ? on_device(&step->buffers, total)->address : 0;
    for (uint32_t at = 0; at < command->count; at++) {
        if (places && (places[at] || !command->is_carried)) {
            objects[at].address = locate(places[at]);
            continue;
        }
        const Object *other = command->onto.size && onto[at] != ~0u ? object_at(((const VkDeviceAddress *)records)[onto[at]]) : NULL;
        objects[at].address = other && objects[at].size <= other->room ? other->address : next;
        objects[at].room = objects[at].size;
        next += objects[at].size;
    }
    free(onto);
}

// Runs a command of our own, with packed arrays and new scratch memory.
static inline void run_extra(VkClusterAccelerationStructureCommandsInfoNV info, const void *records, VkDeviceAddress addresses) {
    uint32_t count = info.input.maxAccelerationStructureCount;
    VkDeviceSize record_size = RECORDS[info.input.opType].size;
    VkAccelerationStructureBuildSizesInfoKHR sizes = sizes_of(&info.input);
    info.sType = VK_STRUCTURE_TYPE_CLUSTER_ACCELERATION_STRUCTURE_COMMANDS_INFO_NV;
    if (info.input.opMode == CLUSTER(OP_MODE_IMPLICIT_DESTINATIONS)) info.dstImplicitData = on_device(&temporaries, sizes.accelerationStructureSize)->address;
    info.scratchData = on_device(&temporaries, MAX(sizes.buildScratchSize, sizes.updateScratchSize))->address;
    info.dstAddressesArray = (VkStridedDeviceAddressRegionKHR){addresses, 8, 8ull * count};
    info.dstSizesArray.stride = 4;
    info.srcInfosArray = (VkStridedDeviceAddressRegionKHR){upload_bytes(records, record_size * count), record_size, record_size * count};
    barrier(commands);
    VK(CmdBuildClusterAccelerationStructureIndirectNV)(commands, &info);
    barrier(commands);
}

// A driver need not choose the same places twice, and the program goes on to choose destinations among these objects.
static inline void move_to_places(const ClusterCommand *command, const VkDeviceAddress *places, Object *objects) {
    VkDeviceAddress *from = zeroed(command->count, 8), *to = zeroed(command->count, 8);
    VkClusterAccelerationStructureMoveObjectsInputNV limits = {TYPE(CLUSTER_ACCELERATION_STRUCTURE_MOVE_OBJECTS_INPUT_NV), .type = command->type};
    uint32_t count = 0;
    for (uint32_t at = 0; at < command->count; at++) {
        if (!places[at] || objects[at].address == locate(places[at])) continue;
        from[count] = objects[at].address;
        to[count++] = objects[at].address = locate(places[at]);
        limits.maxMovedBytes += objects[at].size;
    }
    VkClusterAccelerationStructureInputInfoNV input = {TYPE(CLUSTER_ACCELERATION_STRUCTURE_INPUT_INFO_NV), .maxAccelerationStructureCount = count, .flags = command->info->input.flags,
        .opType = CLUSTER(OP_TYPE_MOVE_OBJECTS), .opMode = CLUSTER(OP_MODE_EXPLICIT_DESTINATIONS), .opInput.pMoveObjects = &limits};
    if (count) run_extra((VkClusterAccelerationStructureCommandsInfoNV){.input = input}, from, upload_bytes(to, 8ull * count));
    free(from);
    free(to);
}

static inline void *copy_or_load(const void *in_source, Span in_file, uint32_t count, size_t size) {
    return in_source ? memcpy(zeroed(count, size), in_source, count * size) : load(in_file);
}

// Gives the command its scratch memory, and the memory for implicit destinations. `total` is the most that its objects take.
static inline void give_working_memory(const ClusterCommand *command, VkDeviceSize total) {
    VkClusterAccelerationStructureCommandsInfoNV *info = command->info;
    if (keeps_layout && !command->is_carried) {
        point(command, IMPLICIT_DATA, &info->dstImplicitData, locate(info->dstImplicitData));
        bool is_new = needs_more_scratch[info->input.opType] && info->scratchData >> 56 == 0x7b;
        VkAccelerationStructureBuildSizesInfoKHR sizes = {0};
        if (is_new) note_new_memory(), sizes = sizes_of(&info->input);
        point(command, SCRATCH, &info->scratchData, is_new ? on_device(&temporaries, MAX(sizes.buildScratchSize, sizes.updateScratchSize))->address : locate(info->scratchData));
        return;
    }
    // Sizes differ from driver to driver, so they are asked for again.
    bool moves = info->input.opType == CLUSTER(OP_TYPE_MOVE_OBJECTS);
    if (moves) info->input.opInput.pMoveObjects->maxMovedBytes = MAX(info->input.opInput.pMoveObjects->maxMovedBytes, total);
    VkAccelerationStructureBuildSizesInfoKHR sizes = sizes_of(&info->input);
    if (info->dstImplicitData) point(command, IMPLICIT_DATA, &info->dstImplicitData, on_device(&step->buffers, moves ? total : sizes.accelerationStructureSize)->address);
    if (!info->scratchData) info->scratchData = ALLOCATED;
    // Some drivers report a move's scratch size only in updateScratchSize.
    point(command, SCRATCH, &info->scratchData, on_device(&temporaries, MAX(sizes.buildScratchSize, sizes.updateScratchSize))->address);
}

// The copies of a command's address and size arrays, either of which may be absent.
typedef struct {
    Step *step;
    const uint8_t *addresses, *sizes;
    VkDeviceSize address_stride, size_stride;
} Outputs;

static inline void read_outputs(void *argument) {
    Outputs *outputs = argument;
    for (uint32_t at = 0, size; at < outputs->step->count; at++) {
        Object *object = &outputs->step->objects[at];
        if (outputs->addresses) memcpy(&object->address, outputs->addresses + at * outputs->address_stride, 8);
        if (!outputs->sizes) continue;
        memcpy(&size, outputs->sizes + at * outputs->size_stride, 4);
        // A size of 0 says nothing.
        if (size) object->size = size, object->room = MAX(object->room, size);
    }
    outputs->step->awaits_addresses = false;
    free(outputs);
}

static inline void run_clusters(ClusterCommand command) {
#define STRIDE(region, element) (info->region.stride ? info->region.stride : (element))
    VkClusterAccelerationStructureCommandsInfoNV *info = command.info;
    uint32_t count = command.count, record_size = RECORDS[info->input.opType].size;
    uint8_t *records = copy_or_load(command.records, command.records_in_file, count, record_size);
    VkDeviceAddress *places = NULL;
    if (keeps_layout && (command.destinations || command.destinations_in_file.size)) places = copy_or_load(command.destinations, command.destinations_in_file, count, 8);
    if (places && command.is_carried) {
        info->input.opMode = CLUSTER(OP_MODE_EXPLICIT_DESTINATIONS);
        info->dstImplicitData = 0;
    }
    bool is_explicit = info->input.opMode == CLUSTER(OP_MODE_EXPLICIT_DESTINATIONS);

    Object *objects = add_objects(count);
    VkDeviceSize total = 0;
    for (uint32_t at = 0; at < count; total += objects[at++].size)
        objects[at].size = at && record_size > 16 ? objects[0].size : size_bound(info->input, records + (size_t)at * record_size);
    give_working_memory(&command, total);

    Buffer *addresses = give_array(&command, ADDRESSES, &info->dstAddressesArray, info->input.maxAccelerationStructureCount, 8);
    Buffer *written_sizes = give_array(&command, SIZES, &info->dstSizesArray, 0, 4);
    Buffer *infos = give_array(&command, INFOS, &info->srcInfosArray, 0, record_size);
    Buffer *counter = give_memory(&command, COUNT, &info->srcInfosCount, 4);
    if (is_explicit && addresses) {
        choose_destinations(&command, records, places, objects);
        VkDeviceAddress *list = zeroed(count, 8);
        for (uint32_t at = 0; at < count; at++) list[at] = objects[at].address;
        upload(addresses, list, count, 8, STRIDE(dstAddressesArray, 8));
        free(list);
    }
    link_records(&command, records);
    if (infos) upload(infos, records, count, record_size, STRIDE(srcInfosArray, record_size));
    if (counter) upload(counter, &command.stored_count, 1, 4, 0);
    free(records);

    VK(CmdBuildClusterAccelerationStructureIndirectNV)(commands, info);

    Outputs *outputs = zeroed(1, sizeof *outputs);
    *outputs = (Outputs){step, read_back(addresses, info->dstAddressesArray.size), read_back(written_sizes, info->dstSizesArray.size), STRIDE(dstAddressesArray, 8), STRIDE(dstSizesArray, 4)};
    do_later(read_outputs, outputs);
    step->awaits_addresses = !is_explicit;
    if (places && !is_explicit && addresses) submit(), move_to_places(&command, places, objects);
    free(places);
#undef STRIDE
}

