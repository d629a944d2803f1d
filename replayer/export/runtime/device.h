// The device

static VkInstance instance;
static VkPhysicalDevice physical;
static VkDevice device;
// As many as the program had, if the device has them. They are of one family, so buffers need not change owners.
#define MOST_QUEUES 16
static VkQueue queues[MOST_QUEUES];
static uint32_t queue_count;
static VkCommandPool pool;
static VkPhysicalDeviceAccelerationStructurePropertiesKHR structure_properties = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_PROPERTIES_KHR)};
static VkPhysicalDeviceClusterAccelerationStructurePropertiesNV properties = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_PROPERTIES_NV), .pNext = &structure_properties};
static VkPhysicalDeviceProperties2 about = {TYPE(PHYSICAL_DEVICE_PROPERTIES_2), .pNext = &properties};
static bool has_frame_marks, has_micromaps, has_ray_queries, has_ray_pipelines, has_position_fetch, has_sparse_buffers;

static inline bool has_extension(VkPhysicalDevice gpu, const char *name) {
    uint32_t count = 0;
    vkEnumerateDeviceExtensionProperties(gpu, NULL, &count, NULL);
    VkExtensionProperties *all = zeroed(count, sizeof *all);
    vkEnumerateDeviceExtensionProperties(gpu, NULL, &count, all);
    while (count && strcmp(all[count - 1].extensionName, name)) count--;
    free(all);
    return count;
}

static inline void open_device(uint32_t family, VkQueueFlags abilities) {
    const char *extensions[9] = {VK_NV_CLUSTER_ACCELERATION_STRUCTURE_EXTENSION_NAME, VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME, VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME};
    uint32_t count = 3;
    VkPhysicalDeviceVulkan12Features core = {TYPE(PHYSICAL_DEVICE_VULKAN_1_2_FEATURES), .bufferDeviceAddress = VK_TRUE, .timelineSemaphore = VK_TRUE};
    VkPhysicalDeviceAccelerationStructureFeaturesKHR structures = {TYPE(PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR), .pNext = &core, .accelerationStructure = VK_TRUE};
    VkPhysicalDeviceClusterAccelerationStructureFeaturesNV clusters = {TYPE(PHYSICAL_DEVICE_CLUSTER_ACCELERATION_STRUCTURE_FEATURES_NV), .pNext = &structures, .clusterAccelerationStructure = VK_TRUE};
    VkPhysicalDeviceOpacityMicromapFeaturesEXT micromaps = {TYPE(PHYSICAL_DEVICE_OPACITY_MICROMAP_FEATURES_EXT), .micromap = VK_TRUE};
    VkPhysicalDeviceFrameBoundaryFeaturesEXT marks = {TYPE(PHYSICAL_DEVICE_FRAME_BOUNDARY_FEATURES_EXT), .frameBoundary = VK_TRUE};
    VkPhysicalDeviceRayQueryFeaturesKHR queries = {TYPE(PHYSICAL_DEVICE_RAY_QUERY_FEATURES_KHR), .rayQuery = VK_TRUE};
    VkPhysicalDeviceRayTracingPipelineFeaturesKHR pipelines = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR), .rayTracingPipeline = VK_TRUE};
    VkPhysicalDeviceRayTracingPositionFetchFeaturesKHR positions = {TYPE(PHYSICAL_DEVICE_RAY_TRACING_POSITION_FETCH_FEATURES_KHR), .rayTracingPositionFetch = VK_TRUE};
    void *features = &clusters;
    if ((has_position_fetch = has_extension(physical, VK_KHR_RAY_TRACING_POSITION_FETCH_EXTENSION_NAME))) {
        extensions[count++] = VK_KHR_RAY_TRACING_POSITION_FETCH_EXTENSION_NAME;
        positions.pNext = features, features = &positions;
    }
    if ((has_ray_queries = has_extension(physical, VK_KHR_RAY_QUERY_EXTENSION_NAME))) {
        extensions[count++] = VK_KHR_RAY_QUERY_EXTENSION_NAME;
        queries.pNext = features, features = &queries;
    }
    if ((has_ray_pipelines = has_extension(physical, VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME))) {
        extensions[count++] = VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME;
        pipelines.pNext = features, features = &pipelines;
    }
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
    VkPhysicalDeviceFeatures offered;
    vkGetPhysicalDeviceFeatures(physical, &offered);
    has_sparse_buffers = offered.sparseBinding && offered.sparseResidencyBuffer && abilities & VK_QUEUE_SPARSE_BINDING_BIT;
    VkPhysicalDeviceFeatures basic = {.sparseBinding = has_sparse_buffers, .sparseResidencyBuffer = has_sparse_buffers};
    float priorities[MOST_QUEUES];
    for (uint32_t at = 0; at < queue_count; at++) priorities[at] = 1;
    VkDeviceQueueCreateInfo wanted = {TYPE(DEVICE_QUEUE_CREATE_INFO), .queueFamilyIndex = family, .queueCount = queue_count, .pQueuePriorities = priorities};
    VkDeviceCreateInfo info = {TYPE(DEVICE_CREATE_INFO), .pNext = features, .queueCreateInfoCount = 1, .pQueueCreateInfos = &wanted, .enabledExtensionCount = count, .ppEnabledExtensionNames = extensions, .pEnabledFeatures = &basic};
    CHECK(vkCreateDevice(physical, &info, NULL, &device));
    for (uint32_t at = 0; at < queue_count; at++) vkGetDeviceQueue(device, family, at, &queues[at]);
    VkCommandPoolCreateInfo pool_info = {TYPE(COMMAND_POOL_CREATE_INFO), .flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT, .queueFamilyIndex = family};
    CHECK(vkCreateCommandPool(device, &pool_info, NULL, &pool));
}

// Whether the extension comes from clastrace's emulation layer.
static inline bool is_emulated(void) {
    if (!has_extension(physical, VK_EXT_TOOLING_INFO_EXTENSION_NAME)) return false;
    VkPhysicalDeviceToolProperties tools[16];
    uint32_t count = 16;
    for (uint32_t at = 0; at < count; at++) tools[at] = (VkPhysicalDeviceToolProperties){TYPE(PHYSICAL_DEVICE_TOOL_PROPERTIES)};
    CHECK(((PFN_vkGetPhysicalDeviceToolProperties)vkGetInstanceProcAddr(instance, "vkGetPhysicalDeviceToolPropertiesEXT"))(physical, &count, tools));
    while (count && strcmp(tools[count - 1].layer, "VK_LAYER_CLASTRACE_emulation")) count--;
    return count;
}

static inline bool is_software(void) {
    return about.properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU;
}

static inline void open_vulkan(uint32_t captured_queues, const char *captured_on) {
    VkApplicationInfo application = {TYPE(APPLICATION_INFO), .pApplicationName = "repro", .apiVersion = VK_API_VERSION_1_2};
    VkInstanceCreateInfo info = {TYPE(INSTANCE_CREATE_INFO), .pApplicationInfo = &application};
    CHECK(vkCreateInstance(&info, NULL, &instance));
    VkPhysicalDevice gpus[16];
    uint32_t gpu_count = 16, family_count = 16, family = 0;
    CHECK(vkEnumeratePhysicalDevices(instance, &gpu_count, gpus));
    while (gpu_count--)
        if (has_extension(gpus[gpu_count], VK_NV_CLUSTER_ACCELERATION_STRUCTURE_EXTENSION_NAME)) physical = gpus[gpu_count];
    if (!physical) stop(3, "No GPU has VK_NV_cluster_acceleration_structure.");

    vkGetPhysicalDeviceProperties2(physical, &about);
    printf("Captured on %s\nRunning on %s\n", captured_on, about.properties.deviceName);
    VkQueueFamilyProperties families[16];
    vkGetPhysicalDeviceQueueFamilyProperties(physical, &family_count, families);
    while (!(families[family].queueFlags & VK_QUEUE_COMPUTE_BIT)) family++;
    queue_count = MIN(MAX(captured_queues, 1), MIN(families[family].queueCount, MOST_QUEUES));
    if (queue_count < captured_queues) printf("The program's %u queues are merged onto %u. That can hide a race between them.\n", captured_queues, queue_count);
    open_device(family, families[family].queueFlags);
}

static inline VkAccelerationStructureBuildSizesInfoKHR sizes_of(const VkClusterAccelerationStructureInputInfoNV *input) {
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetClusterAccelerationStructureBuildSizesNV)(device, input, &sizes);
    return sizes;
}

