// A program that the tests drive frame by frame, and one that follows the layer conventions.
#include "harness.h"

typedef struct {
    VkSurfaceKHR surface;
    VkSwapchainKHR swapchain;
    VkImage images[8];
    VkFence acquired;
} Window;

// The test makes the X window, so all that is needed of XCB is a connection.
static Window open_window(void) {
    void *(*connect)(const char *, int *) = find_symbol(open_library("libxcb.so.1"), "xcb_connect");
    struct { VkStructureType sType; const void *pNext; VkFlags flags; void *connection; uint32_t window; } surface = {
        TYPE(XCB_SURFACE_CREATE_INFO_KHR), .connection = connect(NULL, NULL), .window = atoi(getenv("TEST_WINDOW"))};
    Window window;
    OK(((VkResult (*)(VkInstance, void *, void *, VkSurfaceKHR *))lookup("vkCreateXcbSurfaceKHR"))(gpu->instance, &surface, NULL, &window.surface));
    VkSurfaceCapabilitiesKHR can;
    OK(VK(GetPhysicalDeviceSurfaceCapabilitiesKHR)(gpu->physical, window.surface, &can));
    VkSwapchainCreateInfoKHR info = {TYPE(SWAPCHAIN_CREATE_INFO_KHR), NULL, 0, window.surface, can.minImageCount, VK_FORMAT_B8G8R8A8_UNORM,
        VK_COLOR_SPACE_SRGB_NONLINEAR_KHR, can.currentExtent, 1, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT,
        .preTransform = can.currentTransform, .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR, .presentMode = VK_PRESENT_MODE_FIFO_KHR};
    OK(VK(CreateSwapchainKHR)(gpu->device, &info, NULL, &window.swapchain));
    destroy_at_close("vkDestroySwapchainKHR", window.swapchain);
    OK(VK(GetSwapchainImagesKHR)(gpu->device, window.swapchain, &(uint32_t){COUNT(window.images)}, window.images));
    OK(VK(CreateFence)(gpu->device, &(VkFenceCreateInfo){TYPE(FENCE_CREATE_INFO)}, NULL, &window.acquired));
    destroy_at_close("vkDestroyFence", window.acquired);
    return window;
}

// The present waits on a semaphore from a submit that has a cluster command in it.
static void build_and_present(const Window *window, const Command *command) {
    uint32_t index;
    OK(VK(AcquireNextImageKHR)(gpu->device, window->swapchain, UINT64_MAX, NULL, window->acquired, &index));
    OK(VK(WaitForFences)(gpu->device, 1, &window->acquired, VK_TRUE, UINT64_MAX));
    OK(VK(ResetFences)(gpu->device, 1, &window->acquired));
    VkCommandBuffer commands = begin();
    record_alone(commands, command);
    VkImageMemoryBarrier ready = {TYPE(IMAGE_MEMORY_BARRIER), .newLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, .image = window->images[index],
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VK(CmdPipelineBarrier)(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1, &ready);
    end(commands);
    VkSemaphore built;
    OK(VK(CreateSemaphore)(gpu->device, &(VkSemaphoreCreateInfo){TYPE(SEMAPHORE_CREATE_INFO)}, NULL, &built));
    OK(VK(QueueSubmit)(gpu->queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), .commandBufferCount = 1, .pCommandBuffers = &commands, .signalSemaphoreCount = 1, .pSignalSemaphores = &built}, NULL));
    OK(VK(QueuePresentKHR)(gpu->queue, &(VkPresentInfoKHR){TYPE(PRESENT_INFO_KHR), NULL, 1, &built, 1, &window->swapchain, &index}));
    OK(VK(QueueWaitIdle)(gpu->queue));
    destroy_at_close("vkDestroySemaphore", built);
}

// Draws a frame for each line of standard input, and answers with "done N" once the GPU has. The line
// may also be an order for `obey`. Frame N instantiates a template from frame 1, with ID N.
// With "present" or "marks", each frame has a second submit, which ends it. With "generated", two frames
// without work follow each, as with frame generation. With "idle", the program waits for the whole device.
void frames(const char *variant) {
    VkPhysicalDeviceFrameBoundaryFeaturesEXT marks = {TYPE(PHYSICAL_DEVICE_FRAME_BOUNDARY_FEATURES_EXT), NULL, VK_TRUE};
    Options options = {0};
    if (VARIANT("present")) options = (Options){.instance_extensions = {"VK_KHR_surface", "VK_KHR_xcb_surface"}, .extensions = {"VK_KHR_swapchain"}};
    if (VARIANT("marks") || VARIANT("generated")) options = (Options){.extensions = {"VK_EXT_frame_boundary"}, .features = &marks};
    open_gpu(options);
    Window window = VARIANT("present") ? open_window() : (Window){0};

    Arena arena = new_arena(1 << 18);
    Shape shape = new_shape(&arena, 0, false), unused = new_shape(&arena, 9000, false);
    Command *templates = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
    add_triangles(templates, &unused, NULL), add_triangles(templates, &shape, NULL);
    prepare(templates);
    Command *instances = new_command(&arena, OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    // "heavy" frames fill a file quickly.
    uint32_t records = instances->info.input.maxAccelerationStructureCount = strstr(variant, "heavy") ? MAX_RECORDS : 1;
    prepare(instances);

    VkDeviceSize start = arena.used;
    char line[32];
    for (uint32_t frame = 1; fgets(line, sizeof line, stdin); frame++) {
        obey(line);
        arena.used = start, instances->count = 0;
        while (instances->count < records) {
            Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
            add_instance(instances, &shape, *destination(templates, 1), &vertices, frame, 0);
        }
        VkCommandBuffer commands = begin();
        if (frame == 1) record_alone(commands, templates);
        record_alone(commands, instances);
        run(commands);
        if (VARIANT("present")) build_and_present(&window, instances);
        if (VARIANT("marks")) {
            VkFrameBoundaryEXT mark = {TYPE(FRAME_BOUNDARY_EXT), .flags = VK_FRAME_BOUNDARY_FRAME_END_BIT_EXT, .frameID = frame};
            commands = begin();
            record_alone(commands, instances);
            OK(submit(end(commands), &(VkTimelineSemaphoreSubmitInfo){TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), &mark}));
        }
        for (int ended = 0; VARIANT("generated") && ended < 3; ended++) {
            VkFrameBoundaryEXT mark = {TYPE(FRAME_BOUNDARY_EXT), .flags = VK_FRAME_BOUNDARY_FRAME_END_BIT_EXT};
            OK(submit(end(begin()), &(VkTimelineSemaphoreSubmitInfo){TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), &mark}));
        }
        if (strstr(variant, "idle")) OK(VK(DeviceWaitIdle)(gpu->device));
        printf("done %u\n", frame), fflush(stdout);
    }
    // The surface is left to the exit: it has to outlive the swapchain, and go before the instance.
    if (!VARIANT("present")) close_gpu();
}

// Sets the capture layer's `output` to the variant and its `frames` to 2, and lists the active tools.
void conventions(const char *variant) {
    VkLayerSettingEXT settings[] = {
        {"VK_LAYER_CLASTRACE_capture", "output", VK_LAYER_SETTING_TYPE_STRING_EXT, 1, &variant},
        {"VK_LAYER_CLASTRACE_capture", "frames", VK_LAYER_SETTING_TYPE_UINT32_EXT, 1, &(uint32_t){2}},
    };
    open_gpu((Options){.instance_extensions = {"VK_EXT_layer_settings"}, .extensions = {"VK_EXT_tooling_info"},
        .instance_chain = &(VkLayerSettingsCreateInfoEXT){TYPE(LAYER_SETTINGS_CREATE_INFO_EXT), NULL, 2, settings}});
    VkPhysicalDeviceToolProperties tools[8];
    for (size_t at = 0; at < COUNT(tools); at++) tools[at] = (VkPhysicalDeviceToolProperties){TYPE(PHYSICAL_DEVICE_TOOL_PROPERTIES)};
    uint32_t count = COUNT(tools);
    OK(VK(GetPhysicalDeviceToolPropertiesEXT)(gpu->physical, &count, tools));
    for (uint32_t at = 0; at < count; at++) puts(tools[at].layer);

    Arena arena = new_arena(1 << 16);
    for (uint32_t frame = 1; frame <= 4; frame++) {
        VkCommandBuffer commands = begin();
        record_alone(commands, simple_build(&arena, frame));
        run(commands);
    }
    close_gpu();
}
