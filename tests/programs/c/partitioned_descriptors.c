// Binds two partitioned TLAS in each way that a descriptor can be written.
#include "partitioned.h"

#define KIND_OF_DESCRIPTOR VK_DESCRIPTOR_TYPE_PARTITIONED_ACCELERATION_STRUCTURE_NV

typedef enum { SET, SET_TEMPLATE, PUSH, PUSH2, PUSH_TEMPLATE, PUSH_TEMPLATE2, IN_BUFFER, WAYS } Way;

static VkDeviceAddress addresses[SCENES];
static const VkWriteDescriptorSetPartitionedAccelerationStructureNV BY_ADDRESS = {TYPE(WRITE_DESCRIPTOR_SET_PARTITIONED_ACCELERATION_STRUCTURE_NV), NULL, SCENES, addresses};
static const VkWriteDescriptorSet WRITE = {TYPE(WRITE_DESCRIPTOR_SET), &BY_ADDRESS, .descriptorCount = SCENES, .descriptorType = KIND_OF_DESCRIPTOR};
static struct { uint64_t other; VkDeviceAddress address; } template_data[SCENES];

typedef struct {
    VkDescriptorSetLayout set_layout;
    VkPipelineLayout layout;
    VkDescriptorUpdateTemplate template;
    VkPipeline pipelines[SCENES];
} Binding;

static Binding in_sets, pushed, in_buffer;
static VkDescriptorSet sets[2];
static Buffer *descriptors;

static Binding new_binding(VkDescriptorSetLayoutCreateFlags flags, VkPipelineCreateFlags pipeline_flags) {
    Binding it = {0};
    VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), NULL, flags, 1,
        &(VkDescriptorSetLayoutBinding){0, KIND_OF_DESCRIPTOR, SCENES, VK_SHADER_STAGE_COMPUTE_BIT, NULL}};
    VkDescriptorSetLayoutSupport support = {TYPE(DESCRIPTOR_SET_LAYOUT_SUPPORT)};
    VK(GetDescriptorSetLayoutSupport)(gpu->device, &info, &support);
    CHECK(support.supported);
    OK(VK(CreateDescriptorSetLayout)(gpu->device, &info, NULL, &it.set_layout));
    destroy_at_close("vkDestroyDescriptorSetLayout", it.set_layout);
    it.layout = new_layout(VK_SHADER_STAGE_COMPUTE_BIT, 8, &it.set_layout);
    destroy_at_close("vkDestroyPipelineLayout", it.layout);
    for (uint32_t scene = 0; scene < SCENES; scene++) {
        VkSpecializationInfo which = {1, &(VkSpecializationMapEntry){0, 0, 4}, 4, &scene};
        VkComputePipelineCreateInfo pipeline = {TYPE(COMPUTE_PIPELINE_CREATE_INFO), .flags = pipeline_flags, .layout = it.layout,
            .stage = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), NULL, 0, VK_SHADER_STAGE_COMPUTE_BIT, load_shader("hits_bound"), "main", &which}};
        OK(VK(CreateComputePipelines)(gpu->device, NULL, 1, &pipeline, NULL, &it.pipelines[scene]));
        destroy_at_close("vkDestroyPipeline", it.pipelines[scene]);
    }
    if (pipeline_flags) return it;

    VkDescriptorUpdateTemplateCreateInfo template = {TYPE(DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO), NULL, 0, 1,
        &(VkDescriptorUpdateTemplateEntry){0, 0, SCENES, KIND_OF_DESCRIPTOR, 8, sizeof *template_data},
        flags ? VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS : VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_DESCRIPTOR_SET, it.set_layout, VK_PIPELINE_BIND_POINT_COMPUTE, it.layout, 0};
    OK(VK(CreateDescriptorUpdateTemplate)(gpu->device, &template, NULL, &it.template));
    destroy_at_close("vkDestroyDescriptorUpdateTemplate", it.template);
    return it;
}

static void write_sets(void) {
    VkDescriptorPool pool;
    OK(VK(CreateDescriptorPool)(gpu->device, &(VkDescriptorPoolCreateInfo){TYPE(DESCRIPTOR_POOL_CREATE_INFO), NULL, 0, 2, 1, &(VkDescriptorPoolSize){KIND_OF_DESCRIPTOR, 2 * SCENES}}, NULL, &pool));
    destroy_at_close("vkDestroyDescriptorPool", pool);
    VkDescriptorSetLayout layouts[] = {in_sets.set_layout, in_sets.set_layout};
    OK(VK(AllocateDescriptorSets)(gpu->device, &(VkDescriptorSetAllocateInfo){TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), NULL, pool, 2, layouts}, sets));
    VkWriteDescriptorSet write = WRITE;
    write.dstSet = sets[SET];
    VK(UpdateDescriptorSets)(gpu->device, 1, &write, 0, NULL);
    VK(UpdateDescriptorSetWithTemplate)(gpu->device, sets[SET_TEMPLATE], in_sets.template, template_data);
}

static void write_buffer(void) {
    VkPhysicalDeviceDescriptorBufferPropertiesEXT limits = {TYPE(PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_PROPERTIES_EXT)};
    VK(GetPhysicalDeviceProperties2)(gpu->physical, &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &limits});
    VkDeviceSize size, offset, each = limits.accelerationStructureDescriptorSize;
    VK(GetDescriptorSetLayoutSizeEXT)(gpu->device, in_buffer.set_layout, &size);
    VK(GetDescriptorSetLayoutBindingOffsetEXT)(gpu->device, in_buffer.set_layout, 0, &offset);
    descriptors = new_buffer(size, COHERENT, VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT);
    for (int scene = 0; scene < SCENES; scene++) {
        VkDescriptorGetInfoEXT info = {TYPE(DESCRIPTOR_GET_INFO_EXT), .type = KIND_OF_DESCRIPTOR, .data.accelerationStructure = addresses[scene]};
        VK(GetDescriptorEXT)(gpu->device, &info, each, descriptors->bytes + offset + scene * each);
    }
}

void write_descriptors(const VkDeviceAddress scenes[SCENES]) {
    for (int scene = 0; scene < SCENES; scene++) template_data[scene].address = addresses[scene] = scenes[scene];
    in_sets = new_binding(0, 0);
    pushed = new_binding(VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT, 0);
    in_buffer = new_binding(VK_DESCRIPTOR_SET_LAYOUT_CREATE_DESCRIPTOR_BUFFER_BIT_EXT, VK_PIPELINE_CREATE_DESCRIPTOR_BUFFER_BIT_EXT);
    write_sets();
    write_buffer();
}

static const Binding *bind(VkCommandBuffer commands, Way way) {
    const VkPipelineBindPoint point = VK_PIPELINE_BIND_POINT_COMPUTE;
    switch (way) {
    case PUSH:
        VK(CmdPushDescriptorSetKHR)(commands, point, pushed.layout, 0, 1, &WRITE);
        return &pushed;
    case PUSH2:
        VK(CmdPushDescriptorSet2KHR)(commands, &(VkPushDescriptorSetInfo){TYPE(PUSH_DESCRIPTOR_SET_INFO), NULL, VK_SHADER_STAGE_COMPUTE_BIT, pushed.layout, 0, 1, &WRITE});
        return &pushed;
    case PUSH_TEMPLATE:
        VK(CmdPushDescriptorSetWithTemplateKHR)(commands, pushed.template, pushed.layout, 0, template_data);
        return &pushed;
    case PUSH_TEMPLATE2:
        VK(CmdPushDescriptorSetWithTemplate2KHR)(commands, &(VkPushDescriptorSetWithTemplateInfo){TYPE(PUSH_DESCRIPTOR_SET_WITH_TEMPLATE_INFO), NULL, pushed.template, pushed.layout, 0, template_data});
        return &pushed;
    case IN_BUFFER:
        VK(CmdBindDescriptorBuffersEXT)(commands, 1, &(VkDescriptorBufferBindingInfoEXT){TYPE(DESCRIPTOR_BUFFER_BINDING_INFO_EXT), NULL, descriptors->address, VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT});
        VK(CmdSetDescriptorBufferOffsetsEXT)(commands, point, in_buffer.layout, 0, 1, &(uint32_t){0}, &(VkDeviceSize){0});
        return &in_buffer;
    default:
        VK(CmdBindDescriptorSets)(commands, point, in_sets.layout, 0, 1, &sets[way], 0, NULL);
        return &in_sets;
    }
}

void cast_through_descriptors(void) {
    static const char *const NAMES[WAYS] = {"set", "set template", "push", "push 2", "push template", "push template 2", "descriptor buffer"};
    Buffer *rays = new_buffer(HIT_RAYS * sizeof(HitRay), COHERENT, 0);
    for (Way way = 0; way < WAYS; way++) {
        aim_rays((HitRay *)rays->bytes, false);
        VkCommandBuffer commands = begin();
        const Binding *binding = bind(commands, way);
        VK(CmdPushConstants)(commands, binding->layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, 8, &rays->address);
        for (int scene = 0; scene < SCENES; scene++) {
            VK(CmdBindPipeline)(commands, VK_PIPELINE_BIND_POINT_COMPUTE, binding->pipelines[scene]);
            VK(CmdDispatch)(commands, HIT_RAYS / SCENES / 8, 1, 1);
        }
        run(commands);
        check_hits(NAMES[way], (HitRay *)rays->bytes, false);
    }
}
