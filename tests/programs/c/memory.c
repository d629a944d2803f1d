// Inputs and objects in unusual memory.
#include "harness.h"

enum { PAGE = 1 << 16 };

static VkBuffer bare_buffer(VkBufferCreateInfo info, VkMemoryRequirements *requirements) {
    info.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO;
    VkBuffer buffer;
    OK(VK(CreateBuffer)(gpu->device, &info, NULL, &buffer));
    VK(GetBufferMemoryRequirements)(gpu->device, buffer, requirements);
    return buffer;
}

static void bind_page(VkBuffer buffer, uint32_t page, VkDeviceMemory memory, VkDeviceSize offset) {
    VkSparseBufferMemoryBindInfo binds = {buffer, 1, &(VkSparseMemoryBind){.resourceOffset = page * PAGE, .size = PAGE, .memory = memory, .memoryOffset = offset}};
    OK(VK(QueueBindSparse)(gpu->queue, 1, &(VkBindSparseInfo){TYPE(BIND_SPARSE_INFO), .bufferBindCount = 1, .pBufferBinds = &binds}, NULL));
    OK(VK(QueueWaitIdle)(gpu->queue));
}

// A mesh in pages 0 and 2 of a sparse buffer, with indices that jump the hole. Then page 2 goes.
void sparse(void) {
    open_gpu((Options){0});
    VkMemoryRequirements requirements;
    VkBuffer buffer = bare_buffer((VkBufferCreateInfo){.flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT, .size = 4 * PAGE, .usage = USAGE}, &requirements);
    requirements.size = 2 * PAGE;
    VkDeviceMemory memory = allocate(requirements, DEVICE_ONLY);
    bind_page(buffer, 0, memory, 0), bind_page(buffer, 2, memory, PAGE);

    Arena arena = new_arena(1 << 18);
    enum { FAR = 2 * PAGE / 12 + 1 };
    Vertices vertices = new_vertices(&arena, FLOAT3, FAR + 3, false);
    vertices.address = address_of(buffer);
    VkCommandBuffer commands = begin();
    VK(CmdUpdateBuffer)(commands, buffer, 0, 36, vertices.positions);
    VK(CmdUpdateBuffer)(commands, buffer, 12 * FAR, 36, vertices.positions + FAR);
    run(commands);

    Shape shape = new_shape(&arena, 1, false);
    memcpy(shape.indices, (uint32_t[]){0, FAR + 1, 2, FAR, 1, FAR + 2}, 24);
    shape.info.indexType = 4, shape.info.indexBufferStride = 0, shape.info.indexBuffer = put(&arena, shape.indices, 24), shape.extra[0] = 0;
    Command *command = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    add_triangles(command, &shape, &vertices);
    prepare(command);

    // The unbind is asked for before the build has run, and has to wait for it.
    commands = begin();
    record_alone(commands, command);
    VkSemaphore timeline = new_timeline();
    VkTimelineSemaphoreSubmitInfo values = {TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, 1, &(uint64_t){1}, 1, &(uint64_t){2}};
    VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    OK(VK(QueueSubmit)(gpu->queue, 1, &(VkSubmitInfo){TYPE(SUBMIT_INFO), &values, 1, &timeline, &stages, 1, (VkCommandBuffer[]){end(commands)}, 1, &timeline}, NULL));
    VkTimelineSemaphoreSubmitInfo after = {TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), NULL, 1, &(uint64_t){2}};
    VkSparseBufferMemoryBindInfo unbind = {buffer, 1, &(VkSparseMemoryBind){.resourceOffset = 2 * PAGE, .size = PAGE}};
    OK(VK(QueueBindSparse)(gpu->queue, 1, &(VkBindSparseInfo){TYPE(BIND_SPARSE_INFO), &after, 1, &timeline, 1, &unbind}, NULL));
    OK(VK(SignalSemaphore)(gpu->device, &(VkSemaphoreSignalInfo){TYPE(SEMAPHORE_SIGNAL_INFO), NULL, timeline, 1}));
    OK(VK(QueueWaitIdle)(gpu->queue));
    expect(command, 1);

    memset(command->outputs->bytes, 0, command->outputs->size);
    command->count = 0, vertices.positions = NULL;
    add_triangles(command, &shape, &vertices);
    expect(command, 2);
    run_alone(command, 2);
}

// Vertices in non-coherent memory, behind a buffer whose usage is in its chain and which is bound with
// vkBindBufferMemory2; and a template that outlives the buffer it was built in, under an alias.
void aliases(void) {
    VkPhysicalDeviceMaintenance5Features maintenance = {TYPE(PHYSICAL_DEVICE_MAINTENANCE_5_FEATURES), NULL, VK_TRUE};
    open_gpu((Options){.extensions = {"VK_KHR_maintenance5"}, .features = &maintenance});
    Arena arena = new_arena(1 << 16);
    VkMemoryRequirements requirements;
    VkBufferCreateInfo info = {.pNext = &(VkBufferUsageFlags2CreateInfo){TYPE(BUFFER_USAGE_FLAGS_2_CREATE_INFO), NULL, USAGE}, .size = PAGE};
    VkBuffer first = bare_buffer(info, &requirements), second = bare_buffer(info, &requirements);
    VkDeviceMemory memory = allocate(requirements, NOT_COHERENT);
    OK(VK(BindBufferMemory2)(gpu->device, 1, &(VkBindBufferMemoryInfo){TYPE(BIND_BUFFER_MEMORY_INFO), NULL, first, memory}));
    VkDeviceAddress address = address_of(first);

    Shape shape = new_shape(&arena, 1, false);
    Command *template = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
    add_triangles(template, &shape, NULL);
    prepare(template);
    *destination(template, 0) = address + 4096;
    run_alone(template, 1);
    VK(DestroyBuffer)(gpu->device, first, NULL);
    OK(VK(BindBufferMemory)(gpu->device, second, memory, 0));
    CHECK(address_of(second) == address);

    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    void *mapped;
    OK(VK(MapMemory)(gpu->device, memory, 0, VK_WHOLE_SIZE, 0, &mapped));
    memcpy(mapped, vertices.positions, 72);
    OK(VK(FlushMappedMemoryRanges)(gpu->device, 1, &(VkMappedMemoryRange){TYPE(MAPPED_MEMORY_RANGE), NULL, memory, 0, 256}));
    vertices.address = address;
    Command *instance = new_command(&arena, OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    add_instance(instance, &shape, address + 4096, &vertices, 0, 0);
    prepare(instance), run_alone(instance, 2);
    VK(DestroyBuffer)(gpu->device, second, NULL);
    VK(FreeMemory)(gpu->device, memory, NULL);
    close_gpu();
}

// Different templates live at one address, each in a buffer that replaces the last.
void reused_address(void) {
    open_gpu((Options){0});
    Arena arena = new_arena(1 << 20);
    Vertices vertices = new_vertices(&arena, FLOAT3, 5000, false);
    VkDeviceMemory memory = NULL;
    for (uint32_t round = 0; round < 4; round++) {
        VkMemoryRequirements requirements;
        VkBuffer buffer = bare_buffer((VkBufferCreateInfo){.size = PAGE, .usage = USAGE}, &requirements);
        if (!memory) memory = allocate(requirements, DEVICE_ONLY);
        OK(VK(BindBufferMemory)(gpu->device, buffer, memory, 0));
        Shape shape = new_shape(&arena, round, true);
        Command *template = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE), MODE(EXPLICIT_DESTINATIONS), FLOAT3);
        Command *instance = new_command(&arena, OP(INSTANTIATE_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
        add_triangles(template, &shape, NULL);
        add_instance(instance, &shape, address_of(buffer), &vertices, 0, 0);
        prepare(template), prepare(instance);
        *destination(template, 0) = address_of(buffer);
        run_alone(template, 2 * round + 1), run_alone(instance, 2 * round + 2);
        VK(DestroyBuffer)(gpu->device, buffer, NULL);
    }
    VK(FreeMemory)(gpu->device, memory, NULL);
    close_gpu();
}

// Structs from a future Vulkan in every chain that the layers read, and an operation from there too.
void unknown_structs(void) {
    static const VkBaseInStructure future = {.sType = (VkStructureType)1000987001};
    open_gpu((Options){.unknown_struct = true, .instance_chain = &future});
    VkMemoryRequirements requirements;
    VK(DestroyBuffer)(gpu->device, bare_buffer((VkBufferCreateInfo){.pNext = &future, .size = 16, .usage = USAGE}, &requirements), NULL);
    Arena arena = new_arena(1 << 16);
    Command *command = simple_build(&arena, 1);
    command->info.pNext = command->info.input.pNext = command->triangles.pNext = (void *)&future;
    VkCommandBuffer commands = begin();
    record_alone(commands, command);
    OK(submit(end(commands), &future));
    expect(command, 1);

    command->info.input.opType = 9;
    commands = begin();
    record_alone(commands, command);
    run(commands);
}

// What capture leaves out and has to say so: two extensions, and a protected command buffer. lavapipe
// has none of them, and takes no notice.
void beyond(void) {
    open_gpu((Options){.extensions = {"VK_KHR_opacity_micromap", "VK_NV_partitioned_acceleration_structure"}});
    Arena arena = new_arena(1 << 16);
    Command *command = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    Shape shape = new_shape(&arena, 1, false);
    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    shape.info.opacityMicromapArray = new_buffer(256, DEVICE_ONLY, 0)->address;
    add_triangles(command, &shape, &vertices);
    prepare(command), run_alone(command, 1);

    VkCommandPool protected;
    OK(VK(CreateCommandPool)(gpu->device, &(VkCommandPoolCreateInfo){TYPE(COMMAND_POOL_CREATE_INFO), NULL, VK_COMMAND_POOL_CREATE_PROTECTED_BIT}, NULL, &protected));
    destroy_at_close("vkDestroyCommandPool", protected);
    VkCommandBuffer commands = begin_in(protected, 0, NULL);
    record_alone(commands, command);
    OK(submit(end(commands), NULL));
    close_gpu();
}
