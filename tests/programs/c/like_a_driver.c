// What programs take for granted of a real driver, and so of the emulation.
#include "scene.h"

// Buffers share one allocation, each at the next offset that its requirements allow. A command's memory starts at them.
// None is made for transfers, and every other one has its usage in its chain.
void suballocated(void) {
    enum { SIZE = 16384 };
    VkPhysicalDeviceMaintenance5Features maintenance = {TYPE(PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES), NULL, VK_TRUE};
    open_gpu((Options){.extensions = {"VK_KHR_maintenance5"}, .features = &maintenance});
    VkBufferUsageFlags2CreateInfo usage = {TYPE(BUFFER_USAGE_FLAGS_2_CREATE_INFO), NULL, USAGE & ~(VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT)};
    VkPhysicalDeviceAccelerationStructurePropertiesKHR ordinary = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_PROPERTIES_KHR)};
    VK(GetPhysicalDeviceProperties2)(gpu->physical, &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &ordinary});
    CHECK(ordinary.minAccelerationStructureScratchOffsetAlignment >= gpu->limits.clusterScratchByteAlignment);

    VkDeviceMemory memory = allocate((VkMemoryRequirements){1 << 20, 1, ~0u}, DEVICE_ONLY);
    destroy_at_close("vkFreeMemory", memory);
    VkDeviceAddress addresses[9];
    VkDeviceSize used = 0;
    for (size_t at = 0; at < COUNT(addresses); at++) {
        VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), at % 2 ? &usage : NULL, .size = at == 2 ? SIZE : SIZE + 4, .usage = at % 2 ? 0 : usage.usage};
        VkBuffer buffer;
        OK(VK(CreateBuffer)(gpu->device, &info, NULL, &buffer));
        destroy_at_close("vkDestroyBuffer", buffer);
        VkMemoryRequirements2 answer = {TYPE(MEMORY_REQUIREMENTS_2)};
        if (at % 3 == 0) VK(GetBufferMemoryRequirements)(gpu->device, buffer, &answer.memoryRequirements);
        if (at % 3 == 1) VK(GetBufferMemoryRequirements2)(gpu->device, &(VkBufferMemoryRequirementsInfo2){TYPE(BUFFER_MEMORY_REQUIREMENTS_INFO_2), NULL, buffer}, &answer);
        if (at % 3 == 2) VK(GetDeviceBufferMemoryRequirements)(gpu->device, &(VkDeviceBufferMemoryRequirements){TYPE(DEVICE_BUFFER_MEMORY_REQUIREMENTS), NULL, &info}, &answer);
        used += -used % answer.memoryRequirements.alignment;
        OK(VK(BindBufferMemory)(gpu->device, buffer, memory, used));
        used += answer.memoryRequirements.size;
        addresses[at] = address_of(buffer);
        CHECK(addresses[at] % gpu->limits.clusterScratchByteAlignment == 0 && addresses[at] % gpu->limits.clusterByteAlignment == 0);
        CHECK(addresses[at] % gpu->limits.clusterBottomLevelByteAlignment == 0);
    }
    Arena arena = new_arena(1 << 16);
    Command *command = simple_build(&arena, 1);
    command->info.scratchData = addresses[1];
    command->info.dstImplicitData = addresses[2];
    run_alone(command, 1);

    // A GPU does not notice where one buffer ends and the next begins. A roomy CLAS lies in both.
    CHECK(addresses[3] == addresses[2] + SIZE);
    command->info.dstImplicitData = addresses[3] - gpu->limits.clusterByteAlignment;
    Command *bottom_level = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
    add_bottom_level(bottom_level, command->outputs->address, 1, 8);
    prepare(bottom_level);
    VkCommandBuffer commands = begin();
    record_alone(commands, command);
    record_alone(commands, bottom_level);
    run(commands);
    CHECK(*destination(command, 0) == command->info.dstImplicitData && *destination(bottom_level, 0));
    close_gpu();
}

static VkDeviceSize scratch_size(const VkClusterAccelerationStructureInputInfoNV *input) {
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetClusterAccelerationStructureBuildSizesNV)(gpu->device, input, &sizes);
    return sizes.buildScratchSize;
}

// The address at which a new buffer with this name has only `size` bytes left.
static VkDeviceAddress tail_of_buffer(const char *name, VkDeviceSize size, Place place, uint8_t **bytes) {
    Buffer *buffer = new_buffer(size + -size % 256 + 256, place, 0);
    if (name) name_buffer(buffer, name);
    VkDeviceSize start = buffer->size + 256 - buffer->skipped - size;
    if (bytes) *bytes = buffer->bytes + start;
    return buffer->address + start;
}

// Scratch is sized for one CLAS, and 2,000 are built. With "shared" it is also large enough for their BLAS.
void scratch_for_one(const char *variant) {
    enum { CLUSTERS = 2000 };
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 18);
    Command *command = simple_build(&arena, 1);
    VkDeviceSize size = scratch_size(&command->info.input);
    if (VARIANT("shared")) {
        Command *bottom_level = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
        bottom_level->info.input.maxAccelerationStructureCount = 1;
        bottom_level->bottom_level.maxTotalClusterCount = bottom_level->bottom_level.maxClusterCountPerAccelerationStructure = CLUSTERS;
        size = fmax(size, scratch_size(&bottom_level->info.input));
    }
    VkClusterAccelerationStructureCommandsInfoNV *info = &command->info;
    VkDeviceSize stride = info->srcInfosArray.stride;
    info->srcInfosArray = (VkStridedDeviceAddressRegionKHR){reserve(&arena, CLUSTERS * stride, 0), stride, CLUSTERS * stride};
    for (int at = 0; at < CLUSTERS; at++) memcpy(staged(&arena, info->srcInfosArray.deviceAddress + at * stride), staged(&arena, command->records), stride);
    info->input.maxAccelerationStructureCount = CLUSTERS;
    command->triangles.maxTotalTriangleCount = command->triangles.maxTotalVertexCount = 6 * CLUSTERS;
    info->dstAddressesArray = (VkStridedDeviceAddressRegionKHR){new_buffer(8 * CLUSTERS, DEVICE_ONLY, 0)->address, 8, 8 * CLUSTERS};
    info->dstSizesArray = (VkStridedDeviceAddressRegionKHR){new_buffer(4 * CLUSTERS, DEVICE_ONLY, 0)->address, 4, 4 * CLUSTERS};
    info->dstImplicitData = new_buffer(1024 * CLUSTERS, DEVICE_ONLY, 0)->address;
    info->scratchData = tail_of_buffer("scratch", size, DEVICE_ONLY, NULL);
    VkCommandBuffer commands = begin();
    record_alone(commands, command);
    run(commands);
    close_gpu();
}

// The variant names what is too short for three CLAS of two triangles and six vertices.
void overrun(const char *variant) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    Command *command = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    for (uint32_t at = 0; at < 3; at++) {
        Shape shape = new_shape(&arena, at, false);
        Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
        if (at == 2 && VARIANT("vertices")) vertices = (Vertices){.address = tail_of_buffer("mesh\n", 48, COHERENT, NULL), .stride = 12};
        add_triangles(command, &shape, &vertices);
    }
    prepare(command);
    if (VARIANT("objects")) command->info.dstImplicitData = tail_of_buffer("pool", 256, DEVICE_ONLY, NULL);
    if (VARIANT("sizes")) command->info.dstSizesArray.deviceAddress = tail_of_buffer(NULL, 8, DEVICE_ONLY, NULL);
    if (VARIANT("records")) {
        uint8_t *bytes;
        command->info.srcInfosArray.deviceAddress = tail_of_buffer("records", 160, COHERENT, &bytes);
        memcpy(bytes, staged(&arena, command->records), 160);
    }
    VkCommandBuffer commands = begin();
    record_alone(commands, command);
    run(commands);
}

// A TLAS names a BLAS whose handle is gone. The variant says what else is: "nothing", its "buffer", or its "memory".
void without_handle(const char *variant) {
    open_gpu((Options){0});
    Buffer *corners = new_buffer(36, COHERENT, 0), *instances = new_buffer(64, COHERENT, 0), *ray = new_buffer(16, COHERENT, 0);
    memcpy(corners->bytes, (float[]){-1, -1, 3, 1, -1, 3, 0, 1, 3}, 36);
    Structure *bottom = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &(VkAccelerationStructureGeometryKHR){TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR),
        .flags = VK_GEOMETRY_OPAQUE_BIT_KHR, .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR), NULL,
            VK_FORMAT_R32G32B32_SFLOAT, {corners->address}, 12, 2, VK_INDEX_TYPE_NONE_KHR}}, &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 1});
    Structure *top = new_top_level(instances->address, false, 1);
    VkPipelineLayout layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 16, NULL);
    destroy_at_close("vkDestroyPipelineLayout", layout);
    VkPipeline pipeline = new_pipeline("rays", layout, 0);

    Buffer *storage = new_buffer(bottom->storage->size, DEVICE_ONLY, 0);
    VkAccelerationStructureCreateInfoKHR create = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = storage->handle, .size = storage->size, .type = bottom->info.type};
    VkAccelerationStructureDeviceAddressInfoKHR ask = {TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR)};
    OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, &ask.accelerationStructure));
    *(VkAccelerationStructureInstanceKHR *)instances->bytes = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff,
        .accelerationStructureReference = VK(GetAccelerationStructureDeviceAddressKHR)(gpu->device, &ask)};
    bottom->info.dstAccelerationStructure = ask.accelerationStructure;
    VkCommandBuffer commands = begin();
    build_structure(commands, bottom);
    run(commands);
    VK(DestroyAccelerationStructureKHR)(gpu->device, ask.accelerationStructure, NULL);
    if (VARIANT("memory")) free_buffer(storage);
    if (VARIANT("buffer")) {
        VK(DestroyBuffer)(gpu->device, storage->handle, NULL);
        storage->handle = NULL;
    }

    commands = begin();
    build_structure(commands, top);
    VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    VK(CmdPushConstants)(commands, layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 16, (VkDeviceAddress[]){top->address, ray->address});
    VK(CmdDispatch)(commands, 1, 1, 1);
    run(commands);
    CHECK(fabs(((float *)ray->bytes)[2] - 97) < 1e-3);
    close_gpu();
}

// A submit with a cluster command has three structs that the layer knows. Variants: "unknown" adds one that
// it does not, and "unknown-waiting" also has the submit wait for a signal that comes after the call.
void chained_submit(const char *variant) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    Command *command = simple_build(&arena, 1);
    VkCommandBuffer commands = begin();
    record_alone(commands, command);
    end(commands);

    VkSemaphore semaphore = new_timeline();
    uint32_t waits = !VARIANT("unknown");
    char tag[] = "the tag";
    VkBaseInStructure future = {.sType = (VkStructureType)1000987001};
    VkFrameBoundaryEXT boundary = {TYPE(FRAME_BOUNDARY_EXT), *variant ? &future : NULL, .frameID = 7, .tagSize = sizeof tag, .pTag = tag};
    VkDeviceGroupSubmitInfo group = {TYPE(DEVICE_GROUP_SUBMIT_INFO), &boundary, waits, (uint32_t[]){0}, 1, (uint32_t[]){1}, 0, NULL};
    VkProtectedSubmitInfo protection = {TYPE(PROTECTED_SUBMIT_INFO), &group, VK_FALSE};
    VkTimelineSemaphoreSubmitInfo values = {TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), &protection, waits, (uint64_t[]){1}, 0, NULL};
    VkSubmitInfo info = {TYPE(SUBMIT_INFO), &values, waits, &semaphore, (VkPipelineStageFlags[]){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}, 1, &commands, 0, NULL};
    OK(VK(QueueSubmit)(gpu->queue, 1, &info, NULL));
    // Whoever kept a pointer instead of a copy now reads rubbish.
    memset((void *volatile)tag, '?', sizeof tag - 1);
    memset((void *volatile)&future, 0xee, sizeof future);
    OK(VK(SignalSemaphore)(gpu->device, &(VkSemaphoreSignalInfo){TYPE(SEMAPHORE_SIGNAL_INFO), NULL, semaphore, 1}));
    OK(VK(QueueWaitIdle)(gpu->queue));
    CHECK(*destination(command, 0));
    close_gpu();
}

// Prints a line to standard error before each TLAS build: over a cluster BLAS, over the same again, as a
// new TLAS in place of the old, and over a BLAS that has changed.
void unchanged_blas(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 16);
    Command *cluster = simple_build(&arena, 1);
    Command *bottom_level = new_command(&arena, OP(BUILD_CLUSTERS_BOTTOM_LEVEL), MODE(IMPLICIT_DESTINATIONS), NULL);
    add_bottom_level(bottom_level, cluster->outputs->address, 1, 8);
    prepare(bottom_level);
    Buffer *instances = new_buffer(64, COHERENT, 0);
    *(VkAccelerationStructureInstanceKHR *)instances->bytes = (VkAccelerationStructureInstanceKHR){{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}}, .mask = 0xff};
    bottom_level->info.dstAddressesArray = (VkStridedDeviceAddressRegionKHR){instances->address + 56, 64, 64};
    Structure *top = new_top_level(instances->address, false, 1);
    VkAccelerationStructureCreateInfoKHR create = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = top->storage->handle, .size = top->storage->size, .type = top->info.type};
    VkAccelerationStructureKHR *handle = &top->info.dstAccelerationStructure;
    OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, handle));
    for (int frame = 0; frame < 4; frame++) {
        fputs("frame\n", stderr);
        if (frame == 2) {
            VK(DestroyAccelerationStructureKHR)(gpu->device, *handle, NULL);
            OK(VK(CreateAccelerationStructureKHR)(gpu->device, &create, NULL, handle));
        }
        if (frame == 3) ((VkClusterAccelerationStructureBuildTriangleClusterInfoNV *)staged(&arena, cluster->records))->clusterID++;
        VkCommandBuffer commands = begin();
        record_alone(commands, cluster);
        record_alone(commands, bottom_level);
        build_structure(commands, top);
        run(commands);
    }
    VK(DestroyAccelerationStructureKHR)(gpu->device, *handle, NULL);
    close_gpu();
}
