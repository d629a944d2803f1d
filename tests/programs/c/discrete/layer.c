// VK_LAYER_TEST_discrete makes lavapipe look more like a discrete GPU, so that the validation layer
// above it objects to what lavapipe would forgive. It has memory that the host cannot map, memory
// that is not coherent, and a second queue that runs independently of the first.
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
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

// Memory

enum { ALL_TYPES = 7 };

static void GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical, VkPhysicalDeviceMemoryProperties2 *output) {
    memory_below(physical, output);
    VkPhysicalDeviceMemoryProperties *memory = &output->memoryProperties;
    memory->memoryTypeCount = 3;
    memory->memoryTypes[0] = (VkMemoryType){VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT};
    memory->memoryTypes[1] = (VkMemoryType){VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT};
    memory->memoryTypes[2] = (VkMemoryType){memory->memoryTypes[1].propertyFlags | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT};
}

static void GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical, VkPhysicalDeviceMemoryProperties *output) {
    VkPhysicalDeviceMemoryProperties2 whole = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2};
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
    return BELOW(AllocateMemory)(device, &real, allocator, memory);
}

// Queues. Both lead to the one real queue, and a submit is held back until what it waits for has been
// submitted, so that it cannot block the other queue. A scenario with one device and one timeline turns this on.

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

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct { void *loader_data; } second;
static VkQueue real_queue;
static Held *held;
static uint64_t signalled;

static void GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t *count, VkQueueFamilyProperties2 *output) {
    families_below(physical, count, output);
    if (output) output->queueFamilyProperties.queueCount = 2;
}

static void GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count, VkQueueFamilyProperties *output) {
    VkQueueFamilyProperties2 whole = {VK_STRUCTURE_TYPE_QUEUE_FAMILY_PROPERTIES_2};
    GetPhysicalDeviceQueueFamilyProperties2(physical, count, output ? &whole : NULL);
    if (output) *output = whole.queueFamilyProperties;
}

static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info, const VkAllocationCallbacks *allocator, VkDevice *created) {
    VkLayerDeviceCreateInfo *link = link_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    device_below = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkDeviceQueueCreateInfo queues = *info->pQueueCreateInfos;
    VkDeviceCreateInfo real = *info;
    queues.queueCount = 1, real.pQueueCreateInfos = &queues;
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

static void GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue) {
    BELOW(GetDeviceQueue)(device, family, 0, queue);
    if (index == 1) real_queue = *queue, second.loader_data = *(void **)device, *queue = (VkQueue)&second;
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

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
    if (!getenv("TEST_USES_SECOND_QUEUE")) return submit_below(queue, count, infos, fence);
    Held *it = calloc(1, sizeof *it);
    *it = (Held){queue, count ? *infos : (VkSubmitInfo){VK_STRUCTURE_TYPE_SUBMIT_INFO}, .fence = fence};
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

// The loader's interface

#define HOOK(function) if (strcmp(name, "vk" #function) == 0) return (PFN_vkVoidFunction)function;

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
    HOOK(GetDeviceProcAddr) HOOK(GetBufferMemoryRequirements) HOOK(GetImageMemoryRequirements) HOOK(AllocateMemory)
    HOOK(GetDeviceQueue) HOOK(QueueSubmit)
    if (getenv("TEST_USES_HEAPS")) {
        dispatch_below = BELOW(CmdDispatchBase), push_below = BELOW(CmdPushConstants), bind_below = BELOW(CmdBindDescriptorSets);
        HOOK(CmdDispatchBase) HOOK(CmdPushConstants) HOOK(CmdBindDescriptorSets)
    }
    return device_below(device, name);
}

static PFN_vkVoidFunction GetInstanceProcAddr(VkInstance instance, const char *name) {
    HOOK(GetInstanceProcAddr) HOOK(GetDeviceProcAddr) HOOK(CreateInstance) HOOK(CreateDevice)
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
