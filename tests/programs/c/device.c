// A device, buffers, command buffers and pipelines.
#include "harness.h"

Gpu *gpu;
static PFN_vkGetInstanceProcAddr get_instance_function;

struct Cleanup {
    const char *function;
    void *handle;
    struct Cleanup *next;
};

_Noreturn void fail(const char *file, int line, const char *what) {
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, what);
    exit(99);
}

PFN_vkVoidFunction lookup(const char *name) {
    PFN_vkVoidFunction function = get_instance_function(gpu->instance, name);
    // The Windows loader of the tests finds functions that are newer than itself only by their device.
    if (!function && gpu->device) function = VK(GetDeviceProcAddr)(gpu->device, name);
    if (!function) fail(__FILE__, __LINE__, name);
    return function;
}

uint32_t below(uint32_t limit) {
    static uint64_t state = 0x853c49e6748fea9b;
    state = state * 6364136223846793005 + 1442695040888963407;
    return (state >> 32) % limit;
}

static uint32_t append_names(const char **names, uint32_t count, const char *const *more) {
    while (*more) names[count++] = *more++;
    return count;
}

static void read_limits(void) {
    VkPhysicalDeviceClusterAccelerationStructureFeaturesNV offered = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_FEATURES_NV)};
    VkPhysicalDeviceFeatures2 all = {TYPE(PHYSICAL_DEVICE_FEATURES_2), &offered};
    VK(GetPhysicalDeviceFeatures2)(gpu->physical, &all);
    CHECK(offered.clusterAccelerationStructure && all.pNext == &offered);
    gpu->limits.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_PROPERTIES_NV;
    VK(GetPhysicalDeviceProperties2)(gpu->physical, &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &gpu->limits});
    CHECK(gpu->limits.maxTrianglesPerCluster >= MAX_TRIANGLES);
}

// The loader frees a device's dispatch table with the instance, and reads it again in vkDestroyDevice. With memory
// that is never freed, a scenario that makes those calls in that order does not depend on the state of the heap.
static void *allocate_for_good(void *user, size_t size, size_t alignment, VkSystemAllocationScope scope) {
    (void)user, (void)scope;
    uintptr_t start = (uintptr_t)malloc(sizeof size + alignment + size) + sizeof size;
    uint8_t *aligned = (uint8_t *)((start + alignment - 1) / alignment * alignment);
    memcpy(aligned - sizeof size, &size, sizeof size);
    return aligned;
}

static void *reallocate_for_good(void *user, void *old, size_t size, size_t alignment, VkSystemAllocationScope scope) {
    void *larger = allocate_for_good(user, size, alignment, scope);
    if (!old) return larger;
    size_t old_size;
    memcpy(&old_size, (uint8_t *)old - sizeof old_size, sizeof old_size);
    return memcpy(larger, old, old_size < size ? old_size : size);
}

static void never_free(void *user, void *memory) {
    (void)user, (void)memory;
}

static const VkAllocationCallbacks FOR_GOOD = {.pfnAllocation = allocate_for_good, .pfnReallocation = reallocate_for_good, .pfnFree = never_free};

Gpu *open_gpu(Options options) {
    gpu = calloc(1, sizeof *gpu);
    void *loader = open_library(VULKAN_LOADER);
    CHECK(loader);
    get_instance_function = (PFN_vkGetInstanceProcAddr)find_symbol(loader, "vkGetInstanceProcAddr");

    const char *names[16] = {"VK_EXT_debug_utils"};
    VkApplicationInfo about = {TYPE(APPLICATION_INFO), .pApplicationName = "scenario \x1b[31m\"red\"", .apiVersion = VK_API_VERSION_1_3};
    VkInstanceCreateInfo instance = {TYPE(INSTANCE_CREATE_INFO), options.instance_chain, .pApplicationInfo = &about,
        .enabledExtensionCount = append_names(names, 1, options.instance_extensions), .ppEnabledExtensionNames = names};
    OK(VK(CreateInstance)(&instance, NULL, &gpu->instance));
    uint32_t one = 1;
    CHECK(VK(EnumeratePhysicalDevices)(gpu->instance, &one, &gpu->physical) >= 0);

    if (!options.without_clusters && !options.only_ordinary) read_limits();

    // A layer that unlinked the last of these in place would write to read-only memory.
    static const VkPhysicalDeviceClusterAccelerationStructureFeaturesNV clusters = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_FEATURES_NV), NULL, VK_TRUE};
    static const struct { VkStructureType sType; const void *pNext; uint32_t value; } unknown = {(VkStructureType)1000987000, &clusters, 7};
    static const VkPhysicalDeviceRayQueryFeaturesKHR queries[2] = {
        {TYPE(PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR), (void *)&clusters, VK_TRUE},
        {TYPE(PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR), (void *)&unknown, VK_TRUE},
    };
    VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR),
        (void *)&queries[options.unknown_struct], .accelerationStructure = VK_TRUE};
    VkPhysicalDeviceRayQueryFeaturesKHR only_queries = {TYPE(PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR), NULL, VK_TRUE};
    if (options.only_ordinary) structures.pNext = &only_queries;
    VkPhysicalDeviceVulkan13Features v13 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_3_FEATURES), &structures, .synchronization2 = VK_TRUE, .dynamicRendering = VK_TRUE, .maintenance4 = VK_TRUE};
    VkPhysicalDeviceVulkan12Features v12 = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), &v13, .bufferDeviceAddress = VK_TRUE, .timelineSemaphore = VK_TRUE};
    VkPhysicalDeviceFeatures2 features = {TYPE(PHYSICAL_DEVICE_FEATURES_2), &v12,
        {.sparseBinding = VK_TRUE, .sparseResidencyBuffer = VK_TRUE, .pipelineStatisticsQuery = VK_TRUE, .vertexPipelineStoresAndAtomics = VK_TRUE}};
    features.features.shaderInt64 = features.features.geometryShader = v12.scalarBlockLayout = options.for_slang;
    VkBaseOutStructure start = {.pNext = options.features}, *last = &start;
    while (last->pNext) last = last->pNext;
    last->pNext = (VkBaseOutStructure *)&features;

    const char *needed[] = {"VK_NV_cluster_acceleration_structure", "VK_KHR_acceleration_structure", "VK_KHR_deferred_host_operations", "VK_KHR_ray_query", NULL};
    VkQueueFamilyProperties family;
    VK(GetPhysicalDeviceQueueFamilyProperties)(gpu->physical, &one, &family);
    const float priorities[] = {1, 1};
    VkDeviceQueueCreateInfo queues[] = {
        {TYPE(DEVICE_QUEUE_CREATE_INFO), NULL, options.queue_flags, 0, family.queueCount > 1 ? 2 : 1, priorities},
        {TYPE(DEVICE_QUEUE_CREATE_INFO), NULL, options.queue_flags, 1, 1, priorities},
    };
    gpu->family_count = options.second_family ? 2 : 1;
    VkDeviceCreateInfo device = {TYPE(DEVICE_CREATE_INFO), start.pNext, .queueCreateInfoCount = gpu->family_count, .pQueueCreateInfos = queues,
        .enabledExtensionCount = append_names(names, append_names(names, 0, needed + options.only_ordinary), options.extensions), .ppEnabledExtensionNames = names};
    if (options.without_clusters) device.pNext = NULL, device.enabledExtensionCount = 0;
    if (options.device_chain) device.pNext = options.device_chain;
    OK(VK(CreateDevice)(gpu->physical, &device, getenv("TEST_USES_DEAD_INSTANCE") ? &FOR_GOOD : NULL, &gpu->device));
    if (options.queue_flags) VK(GetDeviceQueue2)(gpu->device, &(VkDeviceQueueInfo2){TYPE(DEVICE_QUEUE_INFO_2), .flags = options.queue_flags}, &gpu->queue);
    else VK(GetDeviceQueue)(gpu->device, 0, 0, &gpu->queue);
    gpu->pool = new_pool();
    return gpu;
}

void destroy_at_close(const char *function, void *handle) {
    struct Cleanup *cleanup = malloc(sizeof *cleanup);
    *cleanup = (struct Cleanup){function, handle, gpu->cleanups};
    gpu->cleanups = cleanup;
}

void destroy_objects(void) {
    for (struct Cleanup *it = gpu->cleanups; it; it = it->next)
        ((void (*)(VkDevice, void *, const VkAllocationCallbacks *))lookup(it->function))(gpu->device, it->handle, NULL);
    while (gpu->buffers) free_buffer(gpu->buffers);
}

void close_gpu(void) {
    destroy_objects();
    VK(DestroyDevice)(gpu->device, NULL);
    VK(DestroyInstance)(gpu->instance, NULL);
}

// No TRANSFER_SRC: real programs leave it out, and a layer must not need it.
const VkBufferUsageFlags USAGE = VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT
    | VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR | VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR;

VkDeviceMemory allocate(VkMemoryRequirements requirements, Place place) {
    const VkMemoryPropertyFlags visible = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, coherent = VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    const VkMemoryPropertyFlags wanted[] = {[DEVICE_ONLY] = 0, [COHERENT] = visible | coherent, [NOT_COHERENT] = visible};
    VkPhysicalDeviceMemoryProperties memory;
    VK(GetPhysicalDeviceMemoryProperties)(gpu->physical, &memory);
    uint32_t type = 0;
    while (type < memory.memoryTypeCount && !(requirements.memoryTypeBits >> type & 1 && (memory.memoryTypes[type].propertyFlags & (visible | coherent)) == wanted[place]))
        type++;
    // All the memory that NVIDIA's driver lets the host map is coherent.
    if (type == memory.memoryTypeCount && place != COHERENT) return allocate(requirements, COHERENT);
    CHECK(type < memory.memoryTypeCount);
    VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO), .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkDeviceMemory handle;
    OK(VK(AllocateMemory)(gpu->device, &(VkMemoryAllocateInfo){TYPE(MEMORY_ALLOCATE_INFO), &flags, requirements.size, type}, NULL, &handle));
    return handle;
}

VkDeviceAddress address_of(VkBuffer buffer) {
    return VK(GetBufferDeviceAddress)(gpu->device, &(VkBufferDeviceAddressInfo){TYPE(BUFFER_DEVICE_ADDRESS_INFO), .buffer = buffer});
}

Buffer *new_buffer(VkDeviceSize size, Place place, VkBufferUsageFlags more_usage) {
    Buffer *buffer = calloc(1, sizeof *buffer);
    VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), .size = size + 256, .usage = USAGE | more_usage,
        .queueFamilyIndexCount = gpu->family_count, .pQueueFamilyIndices = (uint32_t[]){0, 1}};
    if (gpu->family_count > 1) info.sharingMode = VK_SHARING_MODE_CONCURRENT;
    OK(VK(CreateBuffer)(gpu->device, &info, NULL, &buffer->handle));
    VkMemoryRequirements requirements;
    VK(GetBufferMemoryRequirements)(gpu->device, buffer->handle, &requirements);
    buffer->memory = allocate(requirements, place);
    OK(VK(BindBufferMemory)(gpu->device, buffer->handle, buffer->memory, 0));
    buffer->skipped = -address_of(buffer->handle) % 256;
    buffer->address = address_of(buffer->handle) + buffer->skipped;
    buffer->size = size;
    if (place != DEVICE_ONLY) {
        OK(VK(MapMemory)(gpu->device, buffer->memory, 0, VK_WHOLE_SIZE, 0, (void **)&buffer->bytes));
        memset(buffer->bytes, 0, size + 256);
        buffer->bytes += buffer->skipped;
    }
    buffer->next = gpu->buffers;
    return gpu->buffers = buffer;
}

void free_buffer(Buffer *buffer) {
    Buffer **link = &gpu->buffers;
    while (*link != buffer) link = &(*link)->next;
    *link = buffer->next;
    VK(DestroyBuffer)(gpu->device, buffer->handle, NULL);
    VK(FreeMemory)(gpu->device, buffer->memory, NULL);
}

void name_buffer(const Buffer *buffer, const char *name) {
    VkDebugUtilsObjectNameInfoEXT info = {TYPE(DEBUG_UTILS_OBJECT_NAME_INFO_EXT), NULL, VK_OBJECT_TYPE_BUFFER, (uint64_t)buffer->handle, name};
    OK(VK(SetDebugUtilsObjectNameEXT)(gpu->device, &info));
}

VkCommandPool new_pool(void) {
    VkCommandPool pool;
    OK(VK(CreateCommandPool)(gpu->device, &(VkCommandPoolCreateInfo){TYPE(COMMAND_POOL_CREATE_INFO)}, NULL, &pool));
    destroy_at_close("vkDestroyCommandPool", pool);
    return pool;
}

VkCommandBuffer begin_in(VkCommandPool pool, VkCommandBufferUsageFlags flags, const VkCommandBufferInheritanceInfo *inherited) {
    VkCommandBufferLevel level = inherited ? VK_COMMAND_BUFFER_LEVEL_SECONDARY : VK_COMMAND_BUFFER_LEVEL_PRIMARY;
    VkCommandBuffer commands;
    OK(VK(AllocateCommandBuffers)(gpu->device, &(VkCommandBufferAllocateInfo){TYPE(COMMAND_BUFFER_ALLOCATE_INFO), NULL, pool, level, 1}, &commands));
    OK(VK(BeginCommandBuffer)(commands, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO), NULL, flags, inherited}));
    return commands;
}

VkCommandBuffer begin(void) {
    return begin_in(gpu->pool, 0, NULL);
}

void barrier(VkCommandBuffer commands) {
    VkMemoryBarrier all = {TYPE(MEMORY_BARRIER), NULL, VK_ACCESS_MEMORY_WRITE_BIT, VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT};
    VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VK(CmdPipelineBarrier)(commands, stages, stages | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &all, 0, NULL, 0, NULL);
}

VkCommandBuffer end(VkCommandBuffer commands) {
    barrier(commands);
    OK(VK(EndCommandBuffer)(commands));
    return commands;
}

VkResult submit(VkCommandBuffer commands, const void *chain) {
    VkFence fence;
    OK(VK(CreateFence)(gpu->device, &(VkFenceCreateInfo){TYPE(FENCE_CREATE_INFO)}, NULL, &fence));
    VkResult result = VK(QueueSubmit)(gpu->queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), chain, .commandBufferCount = 1, .pCommandBuffers = &commands}, fence);
    if (result == VK_SUCCESS) result = VK(WaitForFences)(gpu->device, 1, &fence, VK_TRUE, UINT64_MAX);
    VK(DestroyFence)(gpu->device, fence, NULL);
    return result;
}

void run(VkCommandBuffer commands) {
    VkResult result = submit(end(commands), NULL);
    // As abruptly as a game's crash handler.
    if (result == VK_ERROR_DEVICE_LOST) fflush(stdout), _exit(LOST);
    OK(result);
    VK(FreeCommandBuffers)(gpu->device, gpu->pool, 1, &commands);
}

VkEvent new_event(void) {
    VkEvent event;
    OK(VK(CreateEvent)(gpu->device, &(VkEventCreateInfo){TYPE(EVENT_CREATE_INFO)}, NULL, &event));
    destroy_at_close("vkDestroyEvent", event);
    return event;
}

VkSemaphore new_semaphore(void) {
    VkSemaphore semaphore;
    OK(VK(CreateSemaphore)(gpu->device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO)}, NULL, &semaphore));
    destroy_at_close("vkDestroySemaphore", semaphore);
    return semaphore;
}

VkSemaphore new_timeline(void) {
    VkSemaphoreTypeCreateInfo timeline = {TYPE(SEMAPHORE_TYPE_CREATE_INFO), .semaphoreType = VK_SEMAPHORE_TYPE_TIMELINE};
    VkSemaphore semaphore;
    OK(VK(CreateSemaphore)(gpu->device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO), &timeline}, NULL, &semaphore));
    destroy_at_close("vkDestroySemaphore", semaphore);
    return semaphore;
}

const uint32_t *shader_code(const char *name, size_t *size) {
    char *path;
    CHECK(asprintf(&path, "%s/%s.spv", getenv("TEST_SHADERS"), name) > 0);
    FILE *file = fopen(path, "rb");
    CHECK(file);
    uint32_t *code = malloc(1 << 18);
    *size = fread(code, 1, 1 << 18, file);
    fclose(file);
    return code;
}

VkShaderModule load_shader(const char *name) {
    VkShaderModuleCreateInfo info = {TYPE(SHADER_MODULE_CREATE_INFO)};
    info.pCode = shader_code(name, &info.codeSize);
    VkShaderModule module;
    OK(VK(CreateShaderModule)(gpu->device, &info, NULL, &module));
    destroy_at_close("vkDestroyShaderModule", module);
    return module;
}

// The caller destroys the layout.
VkPipelineLayout new_layout(VkShaderStageFlags stages, uint32_t push_size, const VkDescriptorSetLayout *set) {
    VkPipelineLayoutCreateInfo info = {TYPE(PIPELINE_LAYOUT_CREATE_INFO), .setLayoutCount = set != NULL, .pSetLayouts = set,
        .pushConstantRangeCount = 1, .pPushConstantRanges = &(VkPushConstantRange){stages, 0, push_size}};
    VkPipelineLayout layout;
    OK(VK(CreatePipelineLayout)(gpu->device, &info, NULL, &layout));
    return layout;
}

VkPipeline new_pipeline(const char *shader, VkPipelineLayout layout, VkPipelineCreateFlags flags) {
    VkComputePipelineCreateInfo info = {TYPE(COMPUTE_PIPELINE_CREATE_INFO), .flags = flags, .layout = layout,
        .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = VK_SHADER_STAGE_COMPUTE_BIT, .module = load_shader(shader), .pName = "main"}};
    VkPipeline pipeline;
    OK(VK(CreateComputePipelines)(gpu->device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline));
    destroy_at_close("vkDestroyPipeline", pipeline);
    return pipeline;
}
