// Devices that are made, or ended, in unusual ways.
#include "harness.h"
#include <pthread.h>

// Two queue families take turns. The test layer ends the program at any buffer that they do not share.
void queue_families(void) {
    putenv("TEST_USES_SECOND_QUEUE=1");
    open_gpu((Options){.second_family = true});
    VkQueue queues[2] = {gpu->queue};
    VkCommandPool pools[2] = {gpu->pool};
    VK(GetDeviceQueue)(gpu->device, 1, 0, &queues[1]);
    OK(VK(CreateCommandPool)(gpu->device, &(VkCommandPoolCreateInfo){TYPE(COMMAND_POOL_CREATE_INFO), .queueFamilyIndex = 1}, NULL, &pools[1]));
    destroy_at_close("vkDestroyCommandPool", pools[1]);
    Arena arena = new_arena(1 << 16);
    for (uint32_t frame = 1; frame <= 4; frame++) {
        gpu->queue = queues[frame % 2];
        gpu->pool = pools[frame % 2];
        run_alone(simple_build(&arena, frame), frame);
        OK(VK(DeviceWaitIdle)(gpu->device));
    }
    close_gpu();
}

enum { SUBMITTERS = 4, SUBMITS_EACH = 40 };

static pthread_barrier_t all_ready;

static void *submit_all(void *argument) {
    VkCommandBuffer *commands = argument;
    PFN_vkQueueSubmit queue_submit = VK(QueueSubmit);
    for (int at = 0; at < SUBMITS_EACH; at++) {
        pthread_barrier_wait(&all_ready);
        OK(queue_submit(gpu->queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands[at]}, NULL));
    }
    return NULL;
}

// Threads submit to one queue of VK_KHR_internally_synchronized_queues, which is newer than the headers.
// Each thread builds the cluster whose ID is its own number.
void shared_queue(void) {
    struct { VkStructureType sType; void *pNext; VkBool32 on; } feature = {(VkStructureType)1000504000, NULL, VK_TRUE};
    open_gpu((Options){.extensions = {"VK_KHR_internally_synchronized_queues"}, .features = &feature, .queue_flags = 4});
    Arena arena = new_arena(1 << 16);
    Command *builds[SUBMITTERS];
    for (int thread = 0; thread < SUBMITTERS; thread++) builds[thread] = simple_build(&arena, thread);
    VkCommandBuffer commands[SUBMITTERS][SUBMITS_EACH];
    for (int thread = 0; thread < SUBMITTERS; thread++) {
        for (int at = 0; at < SUBMITS_EACH; at++) {
            commands[thread][at] = begin();
            record_alone(commands[thread][at], builds[thread]);
            end(commands[thread][at]);
        }
    }
    pthread_t ids[SUBMITTERS];
    pthread_barrier_init(&all_ready, NULL, SUBMITTERS);
    for (int thread = 0; thread < SUBMITTERS; thread++) pthread_create(&ids[thread], NULL, submit_all, commands[thread]);
    for (int thread = 0; thread < SUBMITTERS; thread++) pthread_join(ids[thread], NULL);
    OK(VK(DeviceWaitIdle)(gpu->device));
    close_gpu();
}

// The Vulkan memory model without its device scope, in the "core" struct or the "separate" one. The chain
// is in read-only memory.
void memory_model(const char *variant) {
    static const VkPhysicalDeviceClusterAccelerationStructureFeaturesNV clusters = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_FEATURES_NV), NULL, VK_TRUE};
    static const VkPhysicalDeviceVulkan12Features core = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), (void *)&clusters, .bufferDeviceAddress = VK_TRUE, .vulkanMemoryModel = VK_TRUE};
    static const VkPhysicalDeviceBufferDeviceAddressFeatures addresses = {TYPE(PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES), (void *)&clusters, .bufferDeviceAddress = VK_TRUE};
    static const VkPhysicalDeviceVulkanMemoryModelFeatures separate = {TYPE(PHYSICAL_DEVICE_VULKAN_MEMORY_MODEL_FEATURES), (void *)&addresses, .vulkanMemoryModel = VK_TRUE};
    static const VkPhysicalDeviceAccelerationStructureFeaturesKHR chains[] = {
        {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), (void *)&core, .accelerationStructure = VK_TRUE},
        {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), (void *)&separate, .accelerationStructure = VK_TRUE},
    };
    open_gpu((Options){.device_chain = &chains[VARIANT("separate")]});
    Arena arena = new_arena(1 << 16);
    run_alone(simple_build(&arena, 1), 1);
    close_gpu();
}

// Destroys the instance before its device, which Vulkan forbids. The device is then left, or with "destroy"
// destroyed. With "again", all this happens three times.
void instance_first(const char *variant) {
    putenv("TEST_USES_DEAD_INSTANCE=1");
    for (uint32_t frame = 1; frame <= (VARIANT("again") ? 3 : 1); frame++) {
        open_gpu((Options){0});
        Arena arena = new_arena(1 << 16);
        run_alone(simple_build(&arena, frame), frame);
        destroy_objects();
        PFN_vkDestroyDevice destroy_device = VK(DestroyDevice);
        VK(DestroyInstance)(gpu->instance, NULL);
        if (VARIANT("destroy")) destroy_device(gpu->device, NULL);
        // A thread that still watches the device gets its chance.
        usleep(300000);
    }
}
