// VK_LAYER_TEST_discrete makes lavapipe look more like a discrete GPU, so that the validation layer
// above it objects to what lavapipe would forgive. It has memory that the host cannot map, memory
// that is not coherent, a second queue that runs independently of the first, and a second queue family.
//
// TEST_LACKS=NAME          hides an extension
// TEST_REFUSES_IMPORT      offers to import host memory, and then fails to
// TEST_USES_ONE_QUEUE      gives the first family one queue
// TEST_USES_BUFFER_LOG     prints the size and usage of each buffer
// TEST_USES_SUBMIT_LOG     prints the structs of each submit that has any
// TEST_USES_BUILD_LOG      prints a line for each build of an ordinary BLAS
// TEST_USES_SECOND_QUEUE, TEST_USES_HEAPS, TEST_USES_DEAD_INSTANCE: see their sections
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <vulkan/vk_layer.h>

#define BELOW(name) ((PFN_vk##name)device_below(device, "vk" #name))

// Every instance and device has the same driver below.
static PFN_vkGetInstanceProcAddr instance_below;
static PFN_vkGetDeviceProcAddr device_below;
static PFN_vkCreateDevice create_device_below;
static PFN_vkGetPhysicalDeviceQueueFamilyProperties2 families_below;
static PFN_vkGetPhysicalDeviceMemoryProperties2 memory_below;
static PFN_vkEnumerateDeviceExtensionProperties extensions_below;
static PFN_vkQueueSubmit submit_below;
static PFN_vkDestroyInstance destroy_instance_below;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Atomic bool is_driver_gone;

static void require(bool condition, const char *what) {
    if (!condition) fprintf(stderr, "the test layer requires %s\n", what), abort();
}

static const void *find_struct(const void *chain, VkStructureType type) {
    const VkBaseInStructure *it = chain;
    while (it && it->sType != type) it = it->pNext;
    return it;
}

static void *link_info(const void *chain, VkStructureType type) {
    const VkLayerInstanceCreateInfo *info = chain;
    while (info->sType != type || info->function != VK_LAYER_LINK_INFO) info = info->pNext;
    return (void *)info;
}

static VkResult CreateInstance(const VkInstanceCreateInfo *info, const VkAllocationCallbacks *allocator, VkInstance *instance) {
    VkLayerInstanceCreateInfo *link = link_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
    instance_below = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = ((PFN_vkCreateInstance)instance_below(NULL, "vkCreateInstance"))(info, allocator, instance);
    if (result != VK_SUCCESS) return result;
    is_driver_gone = false;
    destroy_instance_below = (PFN_vkDestroyInstance)instance_below(*instance, "vkDestroyInstance");
    create_device_below = (PFN_vkCreateDevice)instance_below(*instance, "vkCreateDevice");
    families_below = (PFN_vkGetPhysicalDeviceQueueFamilyProperties2)instance_below(*instance, "vkGetPhysicalDeviceQueueFamilyProperties2");
    memory_below = (PFN_vkGetPhysicalDeviceMemoryProperties2)instance_below(*instance, "vkGetPhysicalDeviceMemoryProperties2");
    extensions_below = (PFN_vkEnumerateDeviceExtensionProperties)instance_below(*instance, "vkEnumerateDeviceExtensionProperties");
    return result;
}

// An older GPU: the extension that TEST_LACKS names gets another name.
static VkResult EnumerateDeviceExtensionProperties(VkPhysicalDevice physical, const char *layer, uint32_t *count, VkExtensionProperties *output) {
    VkResult result = extensions_below(physical, layer, count, output);
    for (uint32_t at = 0; output && at < *count; at++)
        if (strcmp(output[at].extensionName, getenv("TEST_LACKS")) == 0) strcpy(output[at].extensionName, "VK_TEST_other");
    return result;
}

// A real driver is unloaded with its last instance, and its mappings go. TEST_USES_DEAD_INSTANCE makes it so.

static struct { VkDeviceMemory memory; VkDeviceSize size; uintptr_t mapped; } allocations[256];

// With a null handle, a free place.
static size_t place_of(VkDeviceMemory memory) {
    size_t at = 0;
    while (allocations[at].memory != memory) require(++at < sizeof allocations / sizeof *allocations, "fewer allocations");
    return at;
}

static VkResult MapMemory(VkDevice device, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size, VkMemoryMapFlags flags, void **mapped) {
    VkResult result = BELOW(MapMemory)(device, memory, offset, size, flags, mapped);
    allocations[place_of(memory)].mapped = (uintptr_t)*mapped - offset;
    return result;
}

static void FreeMemory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *allocator) {
    require(!is_driver_gone, "that no memory is freed after the instance");
    memset(&allocations[place_of(memory)], 0, sizeof *allocations);
    BELOW(FreeMemory)(device, memory, allocator);
}

static VkResult WaitForFences(VkDevice device, uint32_t count, const VkFence *fences, VkBool32 all, uint64_t timeout) {
    require(!is_driver_gone, "that no fence is used after the instance");
    return BELOW(WaitForFences)(device, count, fences, all, timeout);
}

static void DestroyInstance(VkInstance instance, const VkAllocationCallbacks *allocator) {
    is_driver_gone = getenv("TEST_USES_DEAD_INSTANCE");
    for (size_t at = 0; at < sizeof allocations / sizeof *allocations; at++) {
        uintptr_t start = (allocations[at].mapped + 4095) & -4096, end = (allocations[at].mapped + allocations[at].size) & -4096;
        if (allocations[at].mapped && start < end) mprotect((void *)start, end - start, PROT_NONE);
    }
    memset(allocations, 0, sizeof allocations);
    destroy_instance_below(instance, allocator);
}

// Memory

enum { ALL_TYPES = 7, HOST_TYPES = 6 };

static void GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical, VkPhysicalDeviceMemoryProperties2 *output) {
    memory_below(physical, output);
    VkPhysicalDeviceMemoryProperties *memory = &output->memoryProperties;
    memory->memoryTypeCount = 3;
    memory->memoryTypes[0] = (VkMemoryType){.propertyFlags = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT};
    memory->memoryTypes[1] = (VkMemoryType){.propertyFlags = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT};
    memory->memoryTypes[2] = (VkMemoryType){.propertyFlags = memory->memoryTypes[1].propertyFlags | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT};
}

static void GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical, VkPhysicalDeviceMemoryProperties *output) {
    VkPhysicalDeviceMemoryProperties2 whole = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2};
    GetPhysicalDeviceMemoryProperties2(physical, &whole);
    *output = whole.memoryProperties;
}

static void GetBufferMemoryRequirements(VkDevice device, VkBuffer buffer, VkMemoryRequirements *output) {
    BELOW(GetBufferMemoryRequirements)(device, buffer, output);
    output->memoryTypeBits = ALL_TYPES;
}

static void GetImageMemoryRequirements(VkDevice device, VkImage image, VkMemoryRequirements *output) {
    BELOW(GetImageMemoryRequirements)(device, image, output);
    output->memoryTypeBits = ALL_TYPES;
}

static VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info, const VkAllocationCallbacks *allocator, VkDeviceMemory *memory) {
    VkMemoryAllocateInfo real = *info;
    real.memoryTypeIndex = 0;
    if (find_struct(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT)) {
        require(HOST_TYPES >> info->memoryTypeIndex & 1, "that host memory is imported as a host type");
        if (getenv("TEST_REFUSES_IMPORT")) return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    }
    VkResult result = BELOW(AllocateMemory)(device, &real, allocator, memory);
    if (result == VK_SUCCESS && getenv("TEST_USES_DEAD_INSTANCE")) {
        pthread_mutex_lock(&lock);
        size_t at = place_of(VK_NULL_HANDLE);
        allocations[at].memory = *memory;
        allocations[at].size = info->allocationSize;
        pthread_mutex_unlock(&lock);
    }
    return result;
}

static VkResult GetMemoryHostPointerPropertiesEXT(VkDevice device, VkExternalMemoryHandleTypeFlagBits type, const void *pointer, VkMemoryHostPointerPropertiesEXT *output) {
    VkResult result = BELOW(GetMemoryHostPointerPropertiesEXT)(device, type, pointer, output);
    output->memoryTypeBits = HOST_TYPES;
    return result;
}

// Nothing shows which family reads an address, so a device with two may have no exclusive buffer.
static bool has_two_families;

static VkResult CreateBuffer(VkDevice device, const VkBufferCreateInfo *info, const VkAllocationCallbacks *allocator, VkBuffer *buffer) {
    require(!has_two_families || info->sharingMode == VK_SHARING_MODE_CONCURRENT, "that both queue families share each buffer");
    if (getenv("TEST_USES_BUFFER_LOG")) fprintf(stderr, "buffer %llu %u\n", (unsigned long long)info->size, info->usage);
    VkBufferCreateInfo real = *info;
    real.sharingMode = VK_SHARING_MODE_EXCLUSIVE;
    return BELOW(CreateBuffer)(device, &real, allocator, buffer);
}

// Queues. The second is queue 1 of family 0, or the queue of family 1. Both lead to the one real queue. With
// TEST_USES_SECOND_QUEUE, a submit is held back until what it waits for has been submitted, so that it cannot
// block the other queue. That is for a scenario with one device and one timeline. Without it, the call itself waits
// for its timelines, which does for any program that submits each signal before its wait.

enum { MOST = 8 };

typedef struct Held {
    VkQueue queue;
    VkSubmitInfo info;
    VkTimelineSemaphoreSubmitInfo values;
    VkSemaphore waits[MOST], signals[MOST];
    uint64_t wait_values[MOST], signal_values[MOST];
    VkPipelineStageFlags stages[MOST];
    VkCommandBuffer commands[MOST];
    VkFence fence;
    struct Held *next;
} Held;

static VkDeviceQueueCreateFlags queue_flags;
static struct { void *loader_data; } second;
static _Atomic(VkDevice) device_of_second;
static VkQueue real_queue;
static Held *held;
static uint64_t signalled;

static void GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t *count, VkQueueFamilyProperties2 *output) {
    if (!output || *count > 2) *count = 2;
    for (uint32_t family = 0; output && family < *count; family++) {
        families_below(physical, &(uint32_t){1}, &output[family]);
        output[family].queueFamilyProperties.queueCount = family == 0 && !getenv("TEST_USES_ONE_QUEUE") ? 2 : 1;
        if (family == 1) output[family].queueFamilyProperties.queueFlags &= ~VK_QUEUE_GRAPHICS_BIT;
    }
}

static void GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count, VkQueueFamilyProperties *output) {
    VkQueueFamilyProperties2 whole[2] = {{.sType = VK_STRUCTURE_TYPE_QUEUE_FAMILY_PROPERTIES_2}, {.sType = VK_STRUCTURE_TYPE_QUEUE_FAMILY_PROPERTIES_2}};
    GetPhysicalDeviceQueueFamilyProperties2(physical, count, output ? whole : NULL);
    for (uint32_t family = 0; output && family < *count; family++) output[family] = whole[family].queueFamilyProperties;
}

static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info, const VkAllocationCallbacks *allocator, VkDevice *created) {
    VkLayerDeviceCreateInfo *link = link_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    device_below = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkDeviceQueueCreateInfo queues = *info->pQueueCreateInfos;
    VkDeviceCreateInfo real = *info;
    queue_flags = queues.flags;
    has_two_families = info->queueCreateInfoCount > 1;
    queues.flags = 0, queues.queueFamilyIndex = 0, queues.queueCount = 1;
    real.queueCreateInfoCount = 1, real.pQueueCreateInfos = &queues;
    for (uint32_t at = 0; getenv("TEST_LACKS") && at < info->enabledExtensionCount; at++)
        if (strcmp(info->ppEnabledExtensionNames[at], getenv("TEST_LACKS")) == 0) return VK_ERROR_EXTENSION_NOT_PRESENT;
    // lavapipe lacks this feature, which a scenario needs only in order to ask for it.
    VkPhysicalDeviceConditionalRenderingFeaturesEXT *conditions = (void *)info->pNext;
    while (conditions && conditions->sType != VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CONDITIONAL_RENDERING_FEATURES_EXT) conditions = conditions->pNext;
    VkBool32 inherited = conditions && conditions->inheritedConditionalRendering;
    if (inherited) conditions->inheritedConditionalRendering = VK_FALSE;
    VkResult result = create_device_below(physical, &real, allocator, created);
    if (inherited) conditions->inheritedConditionalRendering = VK_TRUE;
    if (result == VK_SUCCESS) submit_below = (PFN_vkQueueSubmit)device_below(*created, "vkQueueSubmit");
    return result;
}

static void GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *queue) {
    require(info->flags == queue_flags, "that a queue is asked for with the flags that it was made with");
    BELOW(GetDeviceQueue)(device, 0, 0, queue);
    real_queue = *queue;
    if (info->queueFamilyIndex + info->queueIndex > 0) second.loader_data = *(void **)device, *queue = (VkQueue)&second, device_of_second = device;
}

static void GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue) {
    GetDeviceQueue2(device, &(VkDeviceQueueInfo2){.queueFamilyIndex = family, .queueIndex = index}, queue);
}

static VkResult CreateCommandPool(VkDevice device, const VkCommandPoolCreateInfo *info, const VkAllocationCallbacks *allocator, VkCommandPool *pool) {
    VkCommandPoolCreateInfo real = *info;
    real.queueFamilyIndex = 0;
    return BELOW(CreateCommandPool)(device, &real, allocator, pool);
}

static VkQueue real(VkQueue queue) {
    return queue == (VkQueue)&second ? real_queue : queue;
}

// For two queues in one, and for VK_KHR_internally_synchronized_queues, which lavapipe lacks.
static VkResult submit_locked(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
    pthread_mutex_lock(&lock);
    VkResult result = submit_below(real(queue), count, infos, fence);
    pthread_mutex_unlock(&lock);
    return result;
}

static void release_held(void) {
    bool blocked[2] = {false, false};
    for (Held **link = &held; *link;) {
        Held *it = *link;
        if (blocked[it->queue != real_queue] |= it->values.waitSemaphoreValueCount && it->wait_values[0] > signalled) {
            link = &it->next;
            continue;
        }
        if (submit_below(real_queue, 1, &it->info, it->fence) != VK_SUCCESS) abort();
        if (it->values.signalSemaphoreValueCount) signalled = it->signal_values[0];
        *link = it->next;
        free(it);
        return release_held();
    }
}

#define KEEP(array, pointer, count) (pointer = count ? memcpy(array, pointer, count * sizeof *array) : NULL)

static void log_chain(const VkSubmitInfo *info) {
    fputs("submit", stderr);
    for (const VkBaseInStructure *it = info->pNext; it; it = it->pNext) fprintf(stderr, " %d", it->sType);
    const VkFrameBoundaryEXT *boundary = find_struct(info->pNext, VK_STRUCTURE_TYPE_FRAME_BOUNDARY_EXT);
    if (boundary) fprintf(stderr, ", frame %d, %s", (int)boundary->frameID, (const char *)boundary->pTag);
    fputs("\n", stderr);
    const VkDeviceGroupSubmitInfo *group = find_struct(info->pNext, VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO);
    require(!group || (group->waitSemaphoreCount == info->waitSemaphoreCount && group->commandBufferCount == info->commandBufferCount), "a device group that fits its submit");
}

static void wait_for_timelines(const VkSubmitInfo *info) {
    VkDevice device = device_of_second;
    const VkTimelineSemaphoreSubmitInfo *values = find_struct(info->pNext, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    for (uint32_t at = 0; values && at < values->waitSemaphoreValueCount; at++) {
        VkSemaphoreWaitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1, &info->pWaitSemaphores[at], &values->pWaitSemaphoreValues[at]};
        if (*wait.pValues) BELOW(WaitSemaphores)(device, &wait, UINT64_MAX);
    }
}

static bool shares_without_holding(void) {
    return device_of_second && !getenv("TEST_USES_SECOND_QUEUE");
}

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
    for (uint32_t at = 0; at < count && shares_without_holding(); at++) wait_for_timelines(&infos[at]);
    if (getenv("TEST_USES_SUBMIT_LOG") && count && infos->pNext) log_chain(infos);
    if (!getenv("TEST_USES_SECOND_QUEUE")) return (queue_flags || device_of_second ? submit_locked : submit_below)(queue, count, infos, fence);
    Held *it = calloc(1, sizeof *it);
    *it = (Held){queue, count ? *infos : (VkSubmitInfo){.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO}, .fence = fence};
    if (count > 1 || it->info.commandBufferCount > MOST) abort();
    if (it->info.pNext) it->values = *(VkTimelineSemaphoreSubmitInfo *)it->info.pNext, it->info.pNext = &it->values;
    KEEP(it->waits, it->info.pWaitSemaphores, it->info.waitSemaphoreCount);
    KEEP(it->stages, it->info.pWaitDstStageMask, it->info.waitSemaphoreCount);
    KEEP(it->commands, it->info.pCommandBuffers, it->info.commandBufferCount);
    KEEP(it->signals, it->info.pSignalSemaphores, it->info.signalSemaphoreCount);
    KEEP(it->wait_values, it->values.pWaitSemaphoreValues, it->values.waitSemaphoreValueCount);
    KEEP(it->signal_values, it->values.pSignalSemaphoreValues, it->values.signalSemaphoreValueCount);
    pthread_mutex_lock(&lock);
    Held **last = &held;
    while (*last) last = &(*last)->next;
    *last = it;
    release_held();
    pthread_mutex_unlock(&lock);
    return VK_SUCCESS;
}

static PFN_vkQueueWaitIdle wait_idle_below;

static VkResult QueueWaitIdle(VkQueue queue) {
    if (!shares_without_holding()) return wait_idle_below(real(queue));
    pthread_mutex_lock(&lock);
    VkResult result = wait_idle_below(real(queue));
    pthread_mutex_unlock(&lock);
    return result;
}

// Descriptor heaps, which lavapipe lacks. In a command buffer that uses them, pushing constants or
// binding sets would undo them. With this on, the one that the capture layer dispatches in counts as such.

static VkCommandBuffer with_heaps, with_old_style_state;
static PFN_vkCmdDispatchBase dispatch_below;
static PFN_vkCmdPushConstants push_below;
static PFN_vkCmdBindDescriptorSets bind_below;

static void note(VkCommandBuffer *which, VkCommandBuffer commands) {
    *which = commands;
    if (with_heaps == with_old_style_state) abort();
}

static void CmdDispatchBase(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z, uint32_t width, uint32_t height, uint32_t depth) {
    note(&with_heaps, commands), dispatch_below(commands, x, y, z, width, height, depth);
}

static void CmdPushConstants(VkCommandBuffer commands, VkPipelineLayout layout, VkShaderStageFlags stages, uint32_t offset, uint32_t size, const void *values) {
    note(&with_old_style_state, commands), push_below(commands, layout, stages, offset, size, values);
}

static void CmdBindDescriptorSets(VkCommandBuffer commands, VkPipelineBindPoint point, VkPipelineLayout layout, uint32_t first, uint32_t count,
                                  const VkDescriptorSet *sets, uint32_t offset_count, const uint32_t *offsets) {
    note(&with_old_style_state, commands), bind_below(commands, point, layout, first, count, sets, offset_count, offsets);
}

// Builds

static PFN_vkCmdBuildAccelerationStructuresKHR build_below;

static void CmdBuildAccelerationStructuresKHR(VkCommandBuffer commands, uint32_t count, const VkAccelerationStructureBuildGeometryInfoKHR *infos,
                                              const VkAccelerationStructureBuildRangeInfoKHR *const *ranges) {
    for (uint32_t at = 0; at < count; at++)
        if (infos[at].type == VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR) fputs("BLAS\n", stderr);
    build_below(commands, count, infos, ranges);
}

// The loader's interface

#define HOOK(function) if (strcmp(name, "vk" #function) == 0) return (PFN_vkVoidFunction)function;

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
    HOOK(GetDeviceProcAddr) HOOK(GetBufferMemoryRequirements) HOOK(GetImageMemoryRequirements) HOOK(AllocateMemory)
    HOOK(CreateBuffer) HOOK(CreateCommandPool) HOOK(GetDeviceQueue) HOOK(GetDeviceQueue2) HOOK(QueueSubmit)
    wait_idle_below = BELOW(QueueWaitIdle);
    HOOK(QueueWaitIdle)
    if (device_below(device, name)) HOOK(GetMemoryHostPointerPropertiesEXT)
    if (getenv("TEST_USES_DEAD_INSTANCE")) {
        HOOK(MapMemory) HOOK(FreeMemory) HOOK(WaitForFences)
    }
    if (getenv("TEST_USES_BUILD_LOG")) {
        build_below = BELOW(CmdBuildAccelerationStructuresKHR);
        HOOK(CmdBuildAccelerationStructuresKHR)
    }
    if (getenv("TEST_USES_HEAPS")) {
        dispatch_below = BELOW(CmdDispatchBase), push_below = BELOW(CmdPushConstants), bind_below = BELOW(CmdBindDescriptorSets);
        HOOK(CmdDispatchBase) HOOK(CmdPushConstants) HOOK(CmdBindDescriptorSets)
    }
    return device_below(device, name);
}

static PFN_vkVoidFunction GetInstanceProcAddr(VkInstance instance, const char *name) {
    HOOK(GetInstanceProcAddr) HOOK(GetDeviceProcAddr) HOOK(CreateInstance) HOOK(DestroyInstance) HOOK(CreateDevice)
    HOOK(GetPhysicalDeviceMemoryProperties) HOOK(GetPhysicalDeviceMemoryProperties2)
    HOOK(GetPhysicalDeviceQueueFamilyProperties) HOOK(GetPhysicalDeviceQueueFamilyProperties2)
    if (getenv("TEST_LACKS")) HOOK(EnumerateDeviceExtensionProperties)
    return instance_below ? instance_below(instance, name) : NULL;
}

VkResult vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *loader) {
    loader->loaderLayerInterfaceVersion = 2;
    loader->pfnGetInstanceProcAddr = GetInstanceProcAddr;
    loader->pfnGetDeviceProcAddr = GetDeviceProcAddr;
    return VK_SUCCESS;
}
