// VK_LAYER_TEST_watching goes just below the capture layer, in a program with one thread and one device.
//
// For each debug label it prints the workgroups of the largest direct dispatch, and the steps that were recorded inside:
//   X  the program's command     d  a dispatch     m  a copy between buffers
//   h  a barrier to host reads   b  another barrier; H and B if it also comes after host writes
//
// With TEST_INTERLEAVING set, a simultaneous-use command buffer runs as on two queues at once. The variable
// has an A or a B for each step of the two executions. The first queue does both, and the second nothing.
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

#define BELOW(name) ((PFN_vk##name)device_below(the_device, "vk" #name))

static PFN_vkGetInstanceProcAddr instance_below;
static PFN_vkGetDeviceProcAddr device_below;
static VkInstance the_instance;
static VkDevice the_device;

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
    the_instance = *instance;
    return result;
}

static VkResult CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info, const VkAllocationCallbacks *allocator, VkDevice *created) {
    VkLayerDeviceCreateInfo *link = link_info(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    device_below = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = ((PFN_vkCreateDevice)instance_below(the_instance, "vkCreateDevice"))(physical, info, allocator, created);
    the_device = *created;
    return result;
}

// Printing the steps

static const char *label;
static char letters[1 << 16];
static size_t letter_count;
static uint32_t most_workgroups;

static void note(char letter) {
    if (label && letter_count < sizeof letters) letters[letter_count++] = letter;
}

static void CmdBeginDebugUtilsLabelEXT(VkCommandBuffer commands, const VkDebugUtilsLabelEXT *info) {
    (void)commands;
    label = info->pLabelName, letter_count = 0, most_workgroups = 0;
}

static void CmdEndDebugUtilsLabelEXT(VkCommandBuffer commands) {
    (void)commands;
    printf("{\"label\":\"%s\",\"steps\":\"%.*s\",\"workgroups\":%u}\n", label, (int)letter_count, letters, most_workgroups);
    label = NULL;
}

// Interleaving. Steps are held back until the command buffer ends, and the program keeps its structs until then.

typedef struct {
    enum { DISPATCH, COPY_BUFFER, BUILD_CLUSTERS, COPY_STRUCTURE } kind;
    VkPipeline pipeline;
    uint32_t base[3], groups[3];
    VkBuffer from, to;
    VkBufferCopy region;
    const void *info;
} Step;

static bool is_holding;
static Step held[64];
static size_t held_count;
static VkPipeline bound;
static VkQueue first_queue;
static struct { void *loader_data; } second_queue;

static void record(VkCommandBuffer commands, Step step) {
    if (step.kind == DISPATCH) BELOW(CmdDispatchBase)(commands, step.base[0], step.base[1], step.base[2], step.groups[0], step.groups[1], step.groups[2]);
    if (step.kind == COPY_BUFFER) BELOW(CmdCopyBuffer)(commands, step.from, step.to, 1, &step.region);
    if (step.kind == BUILD_CLUSTERS) BELOW(CmdBuildClusterAccelerationStructureIndirectNV)(commands, step.info);
    if (step.kind == COPY_STRUCTURE) BELOW(CmdCopyAccelerationStructureKHR)(commands, step.info);
}

static void add(VkCommandBuffer commands, char letter, Step step) {
    note(letter);
    if (!is_holding) return record(commands, step);
    if (held_count == sizeof held / sizeof *held) abort();
    held[held_count++] = step;
}

static VkResult BeginCommandBuffer(VkCommandBuffer commands, const VkCommandBufferBeginInfo *info) {
    is_holding = getenv("TEST_INTERLEAVING") && info->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
    held_count = 0;
    return BELOW(BeginCommandBuffer)(commands, info);
}

static void record_interleaved(VkCommandBuffer commands, const char *order) {
    const VkMemoryBarrier all = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT, VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    size_t done[2] = {0, 0};
    // When the order runs out, A finishes and then B.
    while (done[0] + done[1] < 2 * held_count) {
        size_t *next = &done[*order ? *order++ == 'B' : done[0] == held_count];
        if (*next == held_count) continue;
        Step step = held[(*next)++];
        BELOW(CmdPipelineBarrier)(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &all, 0, NULL, 0, NULL);
        if (step.kind == DISPATCH) BELOW(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, step.pipeline);
        record(commands, step);
    }
}

static VkResult EndCommandBuffer(VkCommandBuffer commands) {
    if (is_holding) record_interleaved(commands, getenv("TEST_INTERLEAVING"));
    return BELOW(EndCommandBuffer)(commands);
}

static void GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue) {
    BELOW(GetDeviceQueue)(device, family, 0, queue);
    if (index == 1) first_queue = *queue, second_queue.loader_data = *(void **)device, *queue = (VkQueue)&second_queue;
}

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence) {
    if (queue == (VkQueue)&second_queue) return BELOW(QueueSubmit)(first_queue, 0, NULL, fence);
    return BELOW(QueueSubmit)(queue, count, infos, fence);
}

// The commands

static void CmdBindPipeline(VkCommandBuffer commands, VkPipelineBindPoint point, VkPipeline pipeline) {
    BELOW(CmdBindPipeline)(commands, point, bound = pipeline);
}

static void CmdDispatchBase(VkCommandBuffer commands, uint32_t x, uint32_t y, uint32_t z, uint32_t width, uint32_t height, uint32_t depth) {
    if (width * height * depth > most_workgroups) most_workgroups = width * height * depth;
    add(commands, 'd', (Step){DISPATCH, .pipeline = bound, .base = {x, y, z}, .groups = {width, height, depth}});
}

static void CmdDispatchIndirect(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset) {
    note('d'), BELOW(CmdDispatchIndirect)(commands, buffer, offset);
}

static void CmdCopyBuffer(VkCommandBuffer commands, VkBuffer from, VkBuffer to, uint32_t count, const VkBufferCopy *regions) {
    for (uint32_t at = 0; at < count; at++) add(commands, 'm', (Step){COPY_BUFFER, .from = from, .to = to, .region = regions[at]});
}

static void CmdPipelineBarrier(VkCommandBuffer commands, VkPipelineStageFlags earlier, VkPipelineStageFlags later, VkDependencyFlags flags, uint32_t count,
                               const VkMemoryBarrier *all, uint32_t buffer_count, const VkBufferMemoryBarrier *buffers, uint32_t image_count, const VkImageMemoryBarrier *images) {
    bool to_host = count && later & VK_PIPELINE_STAGE_HOST_BIT && all->dstAccessMask & VK_ACCESS_HOST_READ_BIT;
    bool from_host = count && earlier & VK_PIPELINE_STAGE_HOST_BIT && all->srcAccessMask & VK_ACCESS_HOST_WRITE_BIT;
    note("bhBH"[to_host + 2 * from_host]);
    BELOW(CmdPipelineBarrier)(commands, earlier, later, flags, count, all, buffer_count, buffers, image_count, images);
}

static void CmdBuildClusterAccelerationStructureIndirectNV(VkCommandBuffer commands, const VkClusterAccelerationStructureCommandsInfoNV *info) {
    add(commands, 'X', (Step){BUILD_CLUSTERS, .info = info});
}

static void CmdCopyAccelerationStructureKHR(VkCommandBuffer commands, const VkCopyAccelerationStructureInfoKHR *info) {
    add(commands, 'X', (Step){COPY_STRUCTURE, .info = info});
}

static void CmdBuildAccelerationStructuresKHR(VkCommandBuffer commands, uint32_t count, const VkAccelerationStructureBuildGeometryInfoKHR *infos,
                                              const VkAccelerationStructureBuildRangeInfoKHR *const *ranges) {
    note('X'), BELOW(CmdBuildAccelerationStructuresKHR)(commands, count, infos, ranges);
}

static void CmdBuildMicromapsEXT(VkCommandBuffer commands, uint32_t count, const VkMicromapBuildInfoEXT *infos) {
    note('X'), BELOW(CmdBuildMicromapsEXT)(commands, count, infos);
}

typedef const VkStridedDeviceAddressRegionKHR *Region;

static void CmdTraceRaysKHR(VkCommandBuffer commands, Region first, Region miss, Region hit, Region callable, uint32_t width, uint32_t height, uint32_t depth) {
    note('X'), BELOW(CmdTraceRaysKHR)(commands, first, miss, hit, callable, width, height, depth);
}

// The loader's interface

#define HOOK(function) if (strcmp(name, "vk" #function) == 0) return (PFN_vkVoidFunction)function;

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
    HOOK(GetDeviceProcAddr) HOOK(GetDeviceQueue) HOOK(QueueSubmit) HOOK(BeginCommandBuffer) HOOK(EndCommandBuffer)
    HOOK(CmdBeginDebugUtilsLabelEXT) HOOK(CmdEndDebugUtilsLabelEXT) HOOK(CmdBindPipeline) HOOK(CmdDispatchBase)
    HOOK(CmdDispatchIndirect) HOOK(CmdCopyBuffer) HOOK(CmdPipelineBarrier) HOOK(CmdBuildClusterAccelerationStructureIndirectNV)
    HOOK(CmdCopyAccelerationStructureKHR) HOOK(CmdBuildAccelerationStructuresKHR) HOOK(CmdBuildMicromapsEXT) HOOK(CmdTraceRaysKHR)
    return device_below(device, name);
}

static PFN_vkVoidFunction GetInstanceProcAddr(VkInstance instance, const char *name) {
    HOOK(GetInstanceProcAddr) HOOK(GetDeviceProcAddr) HOOK(CreateInstance) HOOK(CreateDevice)
    // These belong to an instance extension.
    HOOK(CmdBeginDebugUtilsLabelEXT) HOOK(CmdEndDebugUtilsLabelEXT)
    return instance_below ? instance_below(instance, name) : NULL;
}

VkResult vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *loader) {
    loader->loaderLayerInterfaceVersion = 2;
    loader->pfnGetInstanceProcAddr = GetInstanceProcAddr;
    loader->pfnGetDeviceProcAddr = GetDeviceProcAddr;
    return VK_SUCCESS;
}
