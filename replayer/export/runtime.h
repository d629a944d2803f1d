// What the steps in main.c stand on: a device, memory, and one function for each kind of command.
//
// Usage: repro [DATA_FILE]. By default data.bin is looked for beside the program, then in the working
// folder. Exit status: 0 fine, 2 no data, 3 no capable device, 4 device lost.
#pragma once
#define _CRT_SECURE_NO_WARNINGS
#define _FILE_OFFSET_BITS 64
#define _POSIX_C_SOURCE 200809L
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#ifdef _WIN32
#define fseeko _fseeki64
#endif

// Stand-ins for addresses that are known only at run time. Any other address is passed on as captured.
#define INPUT(offset) (0x7e80000000000000ull + (offset))                                 // In this step's inputs.
#define OBJECT(step, index) (0x7f00000000000000ull | (uint64_t)(step) << 32 | (index)) // Made by an earlier step.
#define ALLOCATED 1                                                                      // The command has this array.

#define TYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define CLUSTER(name) VK_CLUSTER_ACCELERATION_STRUCTURE_##name##_NV
#define VK(name) ((PFN_vk##name)vkGetDeviceProcAddr(device, "vk" #name))
#define CHECK(call) check(call, #call)
#define MAX(a, b) ((a) > (b) ? (a) : (b))

// A part of the data file.
typedef struct {
    uint64_t offset, size;
} Span;

// The 256 bytes before `address` start with a pointer to it, for the INDIRECTED flags.
typedef struct Buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    VkDeviceAddress address;
    VkDeviceSize offset;
    uint8_t *bytes;
    struct Buffer *next;
} Buffer;

typedef struct {
    VkDeviceAddress address;
    // The most that it can take, and how much is free from `address` on.
    VkDeviceSize size, room;
    VkAccelerationStructureKHR structure;
    VkMicromapEXT micromap;
} Object;

typedef struct {
    Object *objects;
    uint32_t count;
    Buffer *buffers;
} Step;

static FILE *data_file;
static VkInstance instance;
static VkPhysicalDevice physical;
static VkDevice device;
static VkQueue queue;
static VkCommandPool pool;
static VkCommandBuffer commands;
static VkPhysicalDeviceClusterAccelerationStructurePropertiesNV properties = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_PROPERTIES_NV)};
static bool has_frame_marks, has_micromaps;
static Step *steps, *step;
static uint32_t step_count;
// Buffers that last until the end of the step.
static Buffer *temporaries;

static inline void stop(int status, const char *why) {
    fprintf(stderr, "%s\n", why);
    exit(status);
}

static inline void check(VkResult result, const char *call) {
    if (result == VK_ERROR_DEVICE_LOST) stop(4, "The device was lost.");
    if (result < 0) fprintf(stderr, "VkResult %d from ", result), stop(3, call);
}

static inline void *zeroed(uint64_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) stop(3, "Out of memory.");
    return memory;
}

static inline uint8_t *load(Span span) {
    uint8_t *bytes = zeroed(span.size, 1);
    if (fseeko(data_file, span.offset, SEEK_SET) || fread(bytes, 1, span.size, data_file) != span.size) stop(2, "The data file is too short.");
    return bytes;
}

// The device

static inline bool has_extension(VkPhysicalDevice gpu, const char *name) {
    uint32_t count = 0;
    vkEnumerateDeviceExtensionProperties(gpu, NULL, &count, NULL);
    VkExtensionProperties *all = zeroed(count, sizeof *all);
    vkEnumerateDeviceExtensionProperties(gpu, NULL, &count, all);
    while (count && strcmp(all[count - 1].extensionName, name)) count--;
    free(all);
    return count;
}

static inline void open_data(int argc, char **argv) {
    char *beside = zeroed(strlen(argv[0]) + sizeof "data.bin", 1), *name = strcpy(beside, argv[0]);
    for (char *at = beside; *at; at++)
        if (*at == '/' || *at == '\\') name = at + 1;
    strcpy(name, "data.bin");
    data_file = fopen(argc > 1 ? argv[1] : beside, "rb");
    if (!data_file && argc == 1) data_file = fopen(name, "rb");
    if (!data_file) stop(2, "The data file was not found; give the path of data.bin.");
    free(beside);
}

static inline void open_device(uint32_t family) {
    const char *extensions[6] = {VK_NV_CLUSTER_ACCELERATION_STRUCTURE_EXTENSION_NAME, VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME, VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME};
    uint32_t count = 3;
    VkPhysicalDeviceVulkan12Features core = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), .bufferDeviceAddress = VK_TRUE};
    VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), .pNext = &core, .accelerationStructure = VK_TRUE};
    VkPhysicalDeviceClusterAccelerationStructureFeaturesNV clusters = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_FEATURES_NV), .pNext = &structures, .clusterAccelerationStructure = VK_TRUE};
    VkPhysicalDeviceOpacityMicromapFeaturesEXT micromaps = {TYPE(PHYSICAL_DEVICE_OPACITY_MICROMAP_FEATURES_EXT), .micromap = VK_TRUE};
    VkPhysicalDeviceFrameBoundaryFeaturesEXT marks = {TYPE(PHYSICAL_DEVICE_FRAME_BOUNDARY_FEATURES_EXT), .frameBoundary = VK_TRUE};
    void *features = &clusters;
    if ((has_micromaps = has_extension(physical, VK_EXT_OPACITY_MICROMAP_EXTENSION_NAME))) {
        extensions[count++] = VK_EXT_OPACITY_MICROMAP_EXTENSION_NAME;
        extensions[count++] = VK_KHR_SYNCHRONIZATION_2_EXTENSION_NAME;
        micromaps.pNext = features, features = &micromaps;
    }
    // Capture tools offer this one, to learn where frames end.
    if ((has_frame_marks = has_extension(physical, VK_EXT_FRAME_BOUNDARY_EXTENSION_NAME))) {
        extensions[count++] = VK_EXT_FRAME_BOUNDARY_EXTENSION_NAME;
        marks.pNext = features, features = &marks;
    }
    VkDeviceQueueCreateInfo queues = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueFamilyIndex = family, .queueCount = 1, .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {TYPE(DEVICE_CREATE_INFO), .pNext = features, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queues, .enabledExtensionCount = count, .ppEnabledExtensionNames = extensions};
    CHECK(vkCreateDevice(physical, &info, NULL, &device));
    vkGetDeviceQueue(device, family, 0, &queue);
    VkCommandPoolCreateInfo pool_info = {TYPE(COMMAND_POOL_CREATE_INFO), .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, .queueFamilyIndex = family};
    CHECK(vkCreateCommandPool(device, &pool_info, NULL, &pool));
    VkCommandBufferAllocateInfo allocation = {TYPE(COMMAND_BUFFER_ALLOCATE_INFO), .commandPool = pool, .commandBufferCount = 1};
    CHECK(vkAllocateCommandBuffers(device, &allocation, &commands));
}

static inline void begin(void) {
    VkCommandBufferBeginInfo info = {TYPE(COMMAND_BUFFER_BEGIN_INFO)};
    CHECK(vkBeginCommandBuffer(commands, &info));
}

static inline void start(int argc, char **argv, uint32_t count, const char *captured_on) {
    open_data(argc, argv);
    steps = zeroed(count, sizeof *steps);
    VkApplicationInfo application = {TYPE(APPLICATION_INFO), .pApplicationName = "repro", .apiVersion = VK_API_VERSION_1_2};
    VkInstanceCreateInfo info = {TYPE(INSTANCE_CREATE_INFO), .pApplicationInfo = &application};
    CHECK(vkCreateInstance(&info, NULL, &instance));
    VkPhysicalDevice gpus[16];
    uint32_t gpu_count = 16, family_count = 16, family = 0;
    CHECK(vkEnumeratePhysicalDevices(instance, &gpu_count, gpus));
    while (gpu_count--)
        if (has_extension(gpus[gpu_count], VK_NV_CLUSTER_ACCELERATION_STRUCTURE_EXTENSION_NAME)) physical = gpus[gpu_count];
    if (!physical) stop(3, "No GPU has VK_NV_cluster_acceleration_structure.");

    VkPhysicalDeviceProperties2 about = {TYPE(PHYSICAL_DEVICE_PROPERTIES_2), .pNext = &properties};
    vkGetPhysicalDeviceProperties2(physical, &about);
    printf("Captured on %s\nRunning on %s\n", captured_on, about.properties.deviceName);
    VkQueueFamilyProperties families[16];
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &family_count, families);
    while (!(families[family].queueFlags & VK_QUEUE_COMPUTE_BIT)) family++;
    open_device(family);
    begin();
}

static inline void barrier(void) {
    VkAccessFlags access = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT;
    VkMemoryBarrier all = {TYPE(MEMORY_BARRIER), .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT, .dstAccessMask = access};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &all, 0, NULL, 0, NULL);
}

// Runs what has been recorded, and waits for it.
static inline void submit(const void *chain) {
    barrier();
    CHECK(vkEndCommandBuffer(commands));
    VkSubmitInfo info = {TYPE(SUBMIT_INFO), .pNext = chain, .commandBufferCount = 1, .pCommandBuffers = &commands};
    CHECK(vkQueueSubmit(queue, 1, &info, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queue));
    begin();
}

static inline void end_frame(void) {
    static uint64_t frame;
    VkFrameBoundaryEXT mark = {TYPE(FRAME_BOUNDARY_EXT), .flags = VK_FRAME_BOUNDARY_FRAME_END_BIT_EXT, .frameID = frame++};
    if (has_frame_marks) submit(&mark);
}

// Memory

static inline Buffer *allocate(Buffer **owner, VkDeviceSize size, VkMemoryPropertyFlags wanted) {
    VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), .size = size + 1024,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
            VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR | VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR};
    if (has_micromaps) info.usage |= VK_BUFFER_USAGE_MICROMAP_STORAGE_BIT_EXT | VK_BUFFER_USAGE_MICROMAP_BUILD_INPUT_READ_ONLY_BIT_EXT;
    Buffer *buffer = zeroed(1, sizeof *buffer);
    buffer->next = *owner, *owner = buffer;
    CHECK(vkCreateBuffer(device, &info, NULL, &buffer->handle));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(device, buffer->handle, &needs);
    VkPhysicalDeviceMemoryProperties memory;
    vkGetPhysicalDeviceMemoryProperties(physical, &memory);
    uint32_t type = 0;
    while (!(needs.memoryTypeBits >> type & 1) || (memory.memoryTypes[type].propertyFlags & wanted) != wanted) type++;
    VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO), .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryAllocateInfo allocation = {TYPE(MEMORY_ALLOCATE_INFO), .pNext = &flags, .allocationSize = needs.size, .memoryTypeIndex = type};
    CHECK(vkAllocateMemory(device, &allocation, NULL, &buffer->memory));
    CHECK(vkBindBufferMemory(device, buffer->handle, buffer->memory, 0));
    VkBufferDeviceAddressInfo which = {TYPE(BUFFER_DEVICE_ADDRESS_INFO), .buffer = buffer->handle};
    VkDeviceAddress start = vkGetBufferDeviceAddress(device, &which);
    buffer->address = (start + 511) / 256 * 256;
    buffer->offset = buffer->address - start;
    if (wanted & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) CHECK(vkMapMemory(device, buffer->memory, 0, VK_WHOLE_SIZE, 0, (void **)&buffer->bytes));
    return buffer;
}

static inline Buffer *on_host(VkDeviceSize size) {
    return allocate(&temporaries, size, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
}

static inline Buffer *on_device(Buffer **owner, VkDeviceSize size) {
    Buffer *buffer = allocate(owner, size, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    vkCmdUpdateBuffer(commands, buffer->handle, buffer->offset - 256, 8, &buffer->address);
    return buffer;
}

// Copies `count` packed elements into a buffer, `stride` apart.
static inline VkDeviceAddress upload(Buffer *to, const void *elements, uint64_t count, VkDeviceSize size, VkDeviceSize stride) {
    VkDeviceSize whole = count ? (count - 1) * stride + size : 0;
    Buffer *staging = on_host(whole);
    for (uint64_t at = 0; at < count; at++) memcpy(staging->bytes + at * stride, (const uint8_t *)elements + at * size, size);
    if (whole) vkCmdCopyBuffer(commands, staging->handle, to->handle, 1, &(VkBufferCopy){0, to->offset, whole});
    return to->address;
}

static inline VkDeviceAddress upload_span(Span span) {
    uint8_t *bytes = load(span);
    VkDeviceAddress address = upload(on_device(&temporaries, span.size), bytes, 1, span.size, 0);
    free(bytes);
    return address;
}

static inline void free_buffers(Buffer **owner) {
    for (Buffer *buffer; (buffer = *owner); free(buffer)) {
        *owner = buffer->next;
        vkDestroyBuffer(device, buffer->handle, NULL);
        vkFreeMemory(device, buffer->memory, NULL);
    }
}

// Steps and their objects

static inline void run_step(void (*record)(void), const char *title) {
    printf("%s\n", title);
    fflush(stdout);
    step = &steps[step_count++];
    record();
    submit(NULL);
    free_buffers(&temporaries);
}

static inline void release_step(uint32_t number) {
    Step *released = &steps[number];
    for (Object *object = released->objects; released->count; released->count--, object++) {
        if (object->structure) VK(DestroyAccelerationStructureKHR)(device, object->structure, NULL);
        if (object->micromap) VK(DestroyMicromapEXT)(device, object->micromap, NULL);
    }
    free_buffers(&released->buffers);
    free(released->objects);
    released->objects = NULL;
}

static inline int finish(void) {
    while (step_count) release_step(--step_count);
    vkDestroyCommandPool(device, pool, NULL);
    vkDestroyDevice(device, NULL);
    vkDestroyInstance(instance, NULL);
    puts("Finished.");
    return 0;
}

static inline Object *add_objects(uint32_t count) {
    step->objects = realloc(step->objects, (step->count + count + 1) * sizeof(Object));
    if (!step->objects) stop(3, "Out of memory.");
    step->count += count;
    return memset(step->objects + step->count - count, 0, count * sizeof(Object));
}

static inline Object *object_at(VkDeviceAddress stand_in) {
    uint32_t number = stand_in >> 32 & 0xffffff, index = (uint32_t)stand_in;
    return stand_in >> 56 == 0x7f && number < step_count && index < steps[number].count ? &steps[number].objects[index] : NULL;
}

// Replaces the stand-in at `place`, which may be unaligned.
static inline void resolve(uint8_t *place, VkDeviceAddress inputs) {
    VkDeviceAddress address;
    memcpy(&address, place, 8);
    if (address >> 56 == 0x7e) address = inputs + (address - INPUT(0));
    else if (object_at(address)) address = object_at(address)->address;
    memcpy(place, &address, 8);
}

// Cluster commands

typedef struct {
    VkClusterAccelerationStructureCommandsInfoNV *info;
    uint32_t count, stored_count;
    // Packed, either here or in the data file.
    const void *records;
    Span records_in_file;
    // Indices, vertices and all else that the records point at.
    Span inputs;
    // For each record of a move, the index of the one whose source it goes onto, or ~0.
    Span onto;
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

static inline VkAccelerationStructureBuildSizesInfoKHR sizes_of(const VkClusterAccelerationStructureInputInfoNV *input) {
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetClusterAccelerationStructureBuildSizesNV)(device, input, &sizes);
    return sizes;
}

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

// Gives one of the command's addresses its buffer, through a pointer if the captured program did.
static inline void point(VkDeviceAddress *address, const Buffer *buffer, uint32_t indirected) {
    *address = buffer->address - (indirected ? 256 : 0);
}

// Allocates an array that the command has. A stride of 0 means packed. The validation layer takes the array to be
// `declared` elements long, so there is room for those within reason.
static inline Buffer *give_array(VkStridedDeviceAddressRegionKHR *region, uint32_t count, uint32_t declared, VkDeviceSize element, uint32_t indirected) {
    if (!region->deviceAddress) return NULL;
    region->size = MAX(region->stride, element) * MAX(count, 1);
    VkDeviceSize room = MAX(region->stride, element) * declared;
    Buffer *buffer = on_device(&temporaries, MAX(region->size, room <= 64 << 20 ? room : 0));
    point(&region->deviceAddress, buffer, indirected);
    return buffer;
}

static inline const uint8_t *read_back(const Buffer *from, VkDeviceSize size) {
    if (!from) return NULL;
    Buffer *to = on_host(size);
    vkCmdCopyBuffer(commands, from->handle, to->handle, 1, &(VkBufferCopy){from->offset, 0, size});
    return to->bytes;
}

// Uploads the inputs, and makes the records point at them and at their objects.
static inline void link_records(const ClusterCommand *command, uint8_t *records) {
    VkClusterAccelerationStructureOpTypeNV op = command->info->input.opType;
    Buffer *buffer = on_device(&temporaries, command->inputs.size);
    uint8_t *inputs = load(command->inputs);
    for (uint8_t *record = records; record < records + (size_t)command->count * RECORDS[op].size; record += RECORDS[op].size) {
        const VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV *blas = (const void *)record;
        if (op == CLUSTER(OP_TYPE_BUILD_CLUSTERS_BOTTOM_LEVEL) && blas->clusterReferences >> 56 == 0x7e) {
            uint64_t stride = blas->clusterReferencesStride ? blas->clusterReferencesStride : 8;
            for (uint64_t at = 0; at < blas->clusterReferencesCount; at++) resolve(inputs + (blas->clusterReferences - INPUT(0)) + at * stride, 0);
        }
        for (uint32_t at = 0; at < RECORDS[op].address_count; at++) resolve(record + 8 * (RECORDS[op].first_address + at), buffer->address);
    }
    upload(buffer, inputs, 1, command->inputs.size, 0);
    free(inputs);
}

static inline void choose_destinations(const ClusterCommand *command, const uint8_t *records, Object *objects, VkDeviceAddress next) {
    uint32_t *onto = (uint32_t *)load(command->onto);
    for (uint32_t at = 0; at < command->count; next += objects[at++].size) {
        const Object *other = command->onto.size && onto[at] != ~0u ? object_at(((const VkDeviceAddress *)records)[onto[at]]) : NULL;
        objects[at].address = other && objects[at].size <= other->room ? other->address : next;
        objects[at].room = objects[at].size;
    }
    free(onto);
}

static inline void run_clusters(ClusterCommand command) {
#define INDIRECTED(name) (info->addressResolutionFlags & CLUSTER(ADDRESS_RESOLUTION_INDIRECTED_##name##_BIT))
#define STRIDE(region, element) (info->region.stride ? info->region.stride : (element))
    VkClusterAccelerationStructureCommandsInfoNV *info = command.info;
    uint32_t count = command.count, record_size = RECORDS[info->input.opType].size;
    bool moves = info->input.opType == CLUSTER(OP_TYPE_MOVE_OBJECTS), places_itself = info->input.opMode == CLUSTER(OP_MODE_EXPLICIT_DESTINATIONS);
    uint8_t *records = command.records ? memcpy(zeroed(count, record_size), command.records, (size_t)count * record_size) : load(command.records_in_file);

    // Sizes differ from driver to driver, so they are asked for again.
    Object *objects = add_objects(count);
    VkDeviceSize total = 0;
    for (uint32_t at = 0; at < count; total += objects[at++].size)
        objects[at].size = at && record_size > 16 ? objects[0].size : size_bound(info->input, records + (size_t)at * record_size);
    if (moves) info->input.opInput.pMoveObjects->maxMovedBytes = MAX(info->input.opInput.pMoveObjects->maxMovedBytes, total);
    VkAccelerationStructureBuildSizesInfoKHR sizes = sizes_of(&info->input);
    Buffer *memory = on_device(&step->buffers, places_itself || moves ? total : info->dstImplicitData ? sizes.accelerationStructureSize : 0);
    if (info->dstImplicitData) point(&info->dstImplicitData, memory, INDIRECTED(DST_IMPLICIT_DATA));
    // Some drivers report a move's scratch size only in updateScratchSize.
    point(&info->scratchData, on_device(&temporaries, MAX(sizes.buildScratchSize, sizes.updateScratchSize)), INDIRECTED(SCRATCH_DATA));

    Buffer *addresses = give_array(&info->dstAddressesArray, count, info->input.maxAccelerationStructureCount, 8, INDIRECTED(DST_ADDRESS_ARRAY));
    Buffer *written_sizes = give_array(&info->dstSizesArray, count, 0, 4, INDIRECTED(DST_SIZES_ARRAY));
    Buffer *infos = give_array(&info->srcInfosArray, count, 0, record_size, INDIRECTED(SRC_INFOS_ARRAY));
    if (places_itself && addresses) {
        choose_destinations(&command, records, objects, memory->address);
        VkDeviceAddress *list = zeroed(count, 8);
        for (uint32_t at = 0; at < count; at++) list[at] = objects[at].address;
        upload(addresses, list, count, 8, STRIDE(dstAddressesArray, 8));
        free(list);
    }
    link_records(&command, records);
    if (infos) upload(infos, records, count, record_size, STRIDE(srcInfosArray, record_size));
    free(records);
    if (info->srcInfosCount) {
        Buffer *counter = on_device(&temporaries, 4);
        upload(counter, &command.stored_count, 1, 4, 0);
        point(&info->srcInfosCount, counter, INDIRECTED(SRC_INFOS_COUNT));
    }

    barrier();
    VK(CmdBuildClusterAccelerationStructureIndirectNV)(commands, info);
    barrier();

    const uint8_t *address_list = read_back(addresses, info->dstAddressesArray.size), *size_list = read_back(written_sizes, info->dstSizesArray.size);
    submit(NULL);
    for (uint32_t at = 0, size; at < count; at++) {
        if (address_list) memcpy(&objects[at].address, address_list + at * STRIDE(dstAddressesArray, 8), 8);
        if (!size_list) continue;
        memcpy(&size, size_list + at * STRIDE(dstSizesArray, 4), 4);
        objects[at].size = size, objects[at].room = MAX(objects[at].room, size);
    }
#undef STRIDE
#undef INDIRECTED
}

// The scene around clusters

typedef struct {
    VkGeometryFlagsKHR flags;
    // Nine floats each.
    Span triangles;
} Geometry;

typedef struct {
    VkBuildAccelerationStructureFlagsKHR flags;
    uint32_t count;
    const Geometry *geometries;
} BottomLevel;

static inline VkAccelerationStructureKHR new_structure(VkAccelerationStructureTypeKHR level, VkDeviceSize size) {
    VkBuffer buffer = allocate(&step->buffers, size, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)->handle;
    VkAccelerationStructureCreateInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_CREATE_INFO_KHR), .buffer = buffer, .size = size, .type = level};
    Object *object = add_objects(1);
    CHECK(VK(CreateAccelerationStructureKHR)(device, &info, NULL, &object->structure));
    VkAccelerationStructureDeviceAddressInfoKHR which = {TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR), .accelerationStructure = object->structure};
    object->address = VK(GetAccelerationStructureDeviceAddressKHR)(device, &which), object->size = size;
    return object->structure;
}

// Gives a build its structure and its scratch memory.
static inline void complete(VkAccelerationStructureBuildGeometryInfoKHR *info, const VkAccelerationStructureBuildRangeInfoKHR *ranges) {
    uint32_t *counts = zeroed(info->geometryCount, 4);
    for (uint32_t at = 0; at < info->geometryCount; at++) counts[at] = ranges[at].primitiveCount;
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetAccelerationStructureBuildSizesKHR)(device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, info, counts, &sizes);
    info->dstAccelerationStructure = new_structure(info->type, sizes.accelerationStructureSize);
    info->scratchData.deviceAddress = on_device(&temporaries, sizes.buildScratchSize)->address;
    free(counts);
}

static inline void build_bottom_levels(uint32_t count, const BottomLevel *all) {
    VkAccelerationStructureBuildGeometryInfoKHR *infos = zeroed(count, sizeof *infos);
    VkAccelerationStructureBuildRangeInfoKHR **ranges = zeroed(count, sizeof *ranges);
    for (uint32_t at = 0; at < count; at++) {
        VkAccelerationStructureGeometryKHR *geometries = zeroed(all[at].count, sizeof *geometries);
        ranges[at] = zeroed(all[at].count, sizeof **ranges);
        for (uint32_t index = 0; index < all[at].count; index++) {
            Geometry given = all[at].geometries[index];
            uint32_t triangles = ranges[at][index].primitiveCount = (uint32_t)(given.triangles.size / 36);
            geometries[index] = (VkAccelerationStructureGeometryKHR){TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .flags = given.flags,
                .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR), .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
                    .vertexData.deviceAddress = upload_span(given.triangles), .vertexStride = 12, .maxVertex = MAX(3 * triangles, 1) - 1, .indexType = VK_INDEX_TYPE_NONE_KHR}};
        }
        infos[at] = (VkAccelerationStructureBuildGeometryInfoKHR){TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR),
            .type = VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, .flags = all[at].flags, .geometryCount = all[at].count, .pGeometries = geometries};
        complete(&infos[at], ranges[at]);
    }
    barrier();
    VK(CmdBuildAccelerationStructuresKHR)(commands, count, infos, (const VkAccelerationStructureBuildRangeInfoKHR *const *)ranges);
    for (uint32_t at = 0; at < count; at++) free((void *)infos[at].pGeometries), free(ranges[at]);
    free(infos), free(ranges);
}

static inline void build_top_level(VkBuildAccelerationStructureFlagsKHR flags, Span span, bool through_pointers) {
    uint32_t count = (uint32_t)(span.size / 64);
    uint8_t *instances = load(span);
    for (size_t at = 0; at < count; at++) resolve(instances + 64 * at + offsetof(VkAccelerationStructureInstanceKHR, accelerationStructureReference), 0);
    VkDeviceAddress array = upload(on_device(&temporaries, span.size), instances, count, 64, 64), *pointers = zeroed(count, 8);
    for (size_t at = 0; at < count; at++) pointers[at] = array + 64 * at;
    if (through_pointers) array = upload(on_device(&temporaries, 8ull * count), pointers, count, 8, 8);
    free(instances), free(pointers);

    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR,
        .geometry.instances = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR), .arrayOfPointers = through_pointers, .data.deviceAddress = array}};
    VkAccelerationStructureBuildGeometryInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR),
        .type = VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR, .flags = flags, .geometryCount = 1, .pGeometries = &geometry};
    const VkAccelerationStructureBuildRangeInfoKHR range = {.primitiveCount = count}, *ranges = &range;
    complete(&info, ranges);
    barrier();
    VK(CmdBuildAccelerationStructuresKHR)(commands, 1, &info, &ranges);
}

static inline void copy_bottom_level(VkDeviceAddress stand_in, bool compacts) {
    Object source = *object_at(stand_in);
    VkCopyAccelerationStructureInfoKHR info = {TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), .src = source.structure,
        .dst = new_structure(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, source.size),
        .mode = compacts ? VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR : VK_COPY_ACCELERATION_STRUCTURE_MODE_CLONE_KHR};
    if (!source.structure) stop(3, "A cluster BLAS cannot be copied without a handle.");
    VK(CmdCopyAccelerationStructureKHR)(commands, &info);
}

static inline VkMicromapEXT new_micromap(VkDeviceSize size) {
    Buffer *buffer = allocate(&step->buffers, size, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    VkMicromapCreateInfoEXT info = {TYPE(MICROMAP_CREATE_INFO_EXT), .buffer = buffer->handle, .size = size};
    Object *object = add_objects(1);
    CHECK(VK(CreateMicromapEXT)(device, &info, NULL, &object->micromap));
    object->address = buffer->address - buffer->offset, object->size = size;
    return object->micromap;
}

static inline void build_micromaps(VkBuildMicromapFlagsEXT flags, Span usages, Span descriptions, Span bits) {
    if (!has_micromaps) stop(3, "This GPU lacks VK_EXT_opacity_micromap.");
    VkMicromapBuildInfoEXT info = {TYPE(MICROMAP_BUILD_INFO_EXT), .flags = flags,
        .usageCountsCount = (uint32_t)(usages.size / sizeof(VkMicromapUsageEXT)), .pUsageCounts = (const void *)load(usages),
        .data.deviceAddress = upload_span(bits), .triangleArray.deviceAddress = upload_span(descriptions), .triangleArrayStride = sizeof(VkMicromapTriangleEXT)};
    VkMicromapBuildSizesInfoEXT sizes = {TYPE(MICROMAP_BUILD_SIZES_INFO_EXT)};
    VK(GetMicromapBuildSizesEXT)(device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, &sizes);
    info.dstMicromap = new_micromap(sizes.micromapSize);
    info.scratchData.deviceAddress = on_device(&temporaries, sizes.buildScratchSize)->address;
    barrier();
    VK(CmdBuildMicromapsEXT)(commands, 1, &info);
    free((void *)info.pUsageCounts);
}

static inline void copy_micromaps(VkDeviceAddress stand_in, bool compacts) {
    Object source = *object_at(stand_in);
    VkCopyMicromapInfoEXT info = {TYPE(COPY_MICROMAP_INFO_EXT), .src = source.micromap, .dst = new_micromap(source.size),
        .mode = compacts ? VK_COPY_MICROMAP_MODE_COMPACT_EXT : VK_COPY_MICROMAP_MODE_CLONE_EXT};
    VK(CmdCopyMicromapEXT)(commands, &info);
}
