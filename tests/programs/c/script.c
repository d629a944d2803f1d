// A program whose frames a test spells out, a letter for each step. Cluster IDs count the builds from 1.
//
//   b  submits a build                     e  ends the frame; without any, each build is a frame
//   q  inserts the trigger label on the queue              Q  begins and ends it there
//   c  submits the label and then a build                  C  submits a build, and then begins and ends the label
//   s  submits the label alone, in a secondary             n  records the label, and never submits it
//   o  inserts labels with other names                     z  only asks for sizes
//   w  waits to be ended                   t  creates the file `now`
//   x  submits a build with a reserved bit set             i  waits for the device, and prints `idle`
//   m  prints what a debug messenger is sent from here on
#include "harness.h"

static const VkDebugUtilsLabelEXT TRIGGER = {TYPE(DEBUG_UTILS_LABEL_EXT), .pLabelName = "clastrace:trigger"};

static Command *next_build(void) {
    static Arena arena;
    static uint32_t builds;
    if (!builds) arena = new_arena(1 << 19);
    return simple_build(&arena, ++builds);
}

static void submit_build(char step) {
    VkCommandBuffer commands = begin();
    if (step == 'c') VK(CmdInsertDebugUtilsLabelEXT)(commands, &TRIGGER);
    Command *build = next_build();
    VkClusterAccelerationStructureBuildTriangleClusterInfoNV *first = staged(build->arena, build->records);
    if (step == 'x') first->baseGeometryIndexAndGeometryFlags.reserved = 1;
    record_alone(commands, build);
    if (step == 'C') VK(CmdBeginDebugUtilsLabelEXT)(commands, &TRIGGER), VK(CmdEndDebugUtilsLabelEXT)(commands);
    run(commands);
}

static VkCommandBuffer with_label_in_secondary(void) {
    VkCommandBuffer secondary = begin_in(gpu->pool, 0, &(VkCommandBufferInheritanceInfo){TYPE(COMMAND_BUFFER_INHERITANCE_INFO)});
    VK(CmdInsertDebugUtilsLabelEXT)(secondary, &TRIGGER);
    end(secondary);
    VkCommandBuffer commands = begin();
    VK(CmdExecuteCommands)(commands, 1, &secondary);
    return commands;
}

static void insert_other_labels(void) {
    const char *names[] = {"clastrace:triggered", "clastrace:", "my clastrace:trigger"};
    VkCommandBuffer commands = begin();
    for (size_t at = 0; at < COUNT(names); at++) {
        VkDebugUtilsLabelEXT label = {TYPE(DEBUG_UTILS_LABEL_EXT), .pLabelName = names[at]};
        VK(QueueInsertDebugUtilsLabelEXT)(gpu->queue, &label);
        VK(CmdInsertDebugUtilsLabelEXT)(commands, &label);
    }
    run(commands);
}

static VKAPI_ATTR VkBool32 VKAPI_CALL print_message(VkDebugUtilsMessageSeverityFlagBitsEXT severity, VkDebugUtilsMessageTypeFlagsEXT type,
    const VkDebugUtilsMessengerCallbackDataEXT *data, void *user) {
    (void)type, (void)user;
    printf("%#x %s: %s\n", severity, data->pMessageIdName, data->pMessage);
    return VK_FALSE;
}

static VkDebugUtilsMessengerEXT new_messenger(void) {
    VkDebugUtilsMessengerCreateInfoEXT info = {TYPE(DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT), .pfnUserCallback = print_message,
        .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT, .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT};
    VkDebugUtilsMessengerEXT messenger;
    OK(VK(CreateDebugUtilsMessengerEXT)(gpu->instance, &info, NULL, &messenger));
    return messenger;
}

void script(const char *steps) {
    VkPhysicalDeviceFrameBoundaryFeaturesEXT marks = {TYPE(PHYSICAL_DEVICE_FRAME_BOUNDARY_FEATURES_EXT), NULL, VK_TRUE};
    open_gpu(strchr(steps, 'e') ? (Options){.extensions = {"VK_EXT_frame_boundary"}, .features = &marks} : (Options){0});
    VkFrameBoundaryEXT mark = {TYPE(FRAME_BOUNDARY_EXT), .flags = VK_FRAME_BOUNDARY_FRAME_END_BIT_EXT};
    VkDebugUtilsMessengerEXT messenger = VK_NULL_HANDLE;
    for (; *steps; steps++) {
        switch (*steps) {
        case 'b': case 'c': case 'C': case 'x': submit_build(*steps); break;
        case 'e': OK(submit(end(begin()), &mark)); break;
        case 'q': VK(QueueInsertDebugUtilsLabelEXT)(gpu->queue, &TRIGGER); break;
        case 'Q': VK(QueueBeginDebugUtilsLabelEXT)(gpu->queue, &TRIGGER), VK(QueueEndDebugUtilsLabelEXT)(gpu->queue); break;
        case 's': run(with_label_in_secondary()); break;
        case 'n': end(with_label_in_secondary()); break;
        case 'o': insert_other_labels(); break;
        case 'z': next_build(); break;
        case 't': fclose(fopen("now", "w")); break;
        case 'i': OK(VK(DeviceWaitIdle)(gpu->device)), puts("idle"); break;
        case 'm': messenger = new_messenger(); break;
        case 'w': for (;;) sleep(1000);
        default: CHECK(!"no such step");
        }
    }
    destroy_objects();
    VK(DestroyDevice)(gpu->device, NULL);
    VK(DestroyDebugUtilsMessengerEXT)(gpu->instance, messenger, NULL);
    VK(DestroyInstance)(gpu->instance, NULL);
}
