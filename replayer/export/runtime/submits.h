// Submits. Inputs are uploaded before all commands that wait, and outputs are read after them, so that nothing of our own stands between two.

#define MOST_SUBMITS 64

// Work for the host once the GPU has finished.
typedef struct Later {
    void (*run)(void *);
    void *argument;
    struct Later *next;
} Later;

// `commands` is the last of `submits`.
static VkCommandBuffer uploads, downloads, commands, submits[MOST_SUBMITS];
// For each submit that ends a frame.
static VkFrameBoundaryEXT frame_marks[MOST_SUBMITS];
static uint32_t submit_count;
static Later *later, **end_of_later = &later;

static inline VkCommandBuffer begin(VkCommandBuffer *buffer) {
    VkCommandBufferAllocateInfo allocation = {TYPE(COMMAND_BUFFER_ALLOCATE_INFO), .commandPool = pool, .commandBufferCount = 1};
    if (!*buffer) CHECK(vkAllocateCommandBuffers(device, &allocation, buffer));
    CHECK(vkBeginCommandBuffer(*buffer, &(VkCommandBufferBeginInfo){TYPE(COMMAND_BUFFER_BEGIN_INFO)}));
    return *buffer;
}

// Makes all that follows wait for all that came before.
static inline void barrier(VkCommandBuffer buffer) {
    VkAccessFlags access = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT;
    VkMemoryBarrier all = {TYPE(MEMORY_BARRIER), .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT, .dstAccessMask = access};
    vkCmdPipelineBarrier(buffer, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &all, 0, NULL, 0, NULL);
}

static inline void begin_all(void) {
    begin(&uploads);
    barrier(begin(&downloads));
    commands = begin(&submits[0]);
    submit_count = 1;
}

static inline void do_later(void (*run)(void *), void *argument) {
    *end_of_later = zeroed(1, sizeof **end_of_later);
    **end_of_later = (Later){run, argument, NULL};
    end_of_later = &(*end_of_later)->next;
}

// Runs what has been recorded, and waits for it.
static inline void submit(void) {
    barrier(uploads), barrier(downloads);
    for (uint32_t at = 0; at < submit_count; at++) {
        VkCommandBuffer buffers[3];
        VkSubmitInfo info = {TYPE(SUBMIT_INFO), .pCommandBuffers = buffers};
        if (at == 0) buffers[info.commandBufferCount++] = uploads;
        buffers[info.commandBufferCount++] = submits[at];
        if (at + 1 == submit_count) buffers[info.commandBufferCount++] = downloads;
        if (frame_marks[at].flags) info.pNext = &frame_marks[at];
        for (uint32_t index = 0; index < info.commandBufferCount; index++) CHECK(vkEndCommandBuffer(buffers[index]));
        CHECK(vkQueueSubmit(queue, 1, &info, VK_NULL_HANDLE));
    }
    CHECK(vkQueueWaitIdle(queue));
    unfinished_steps = 0;
    memset(frame_marks, 0, sizeof frame_marks);
    begin_all();
    for (Later *next; (next = later); free(next)) {
        if (!(later = next->next)) end_of_later = &later;
        next->run(next->argument);
    }
}

// Where the program waited, or the trace does not say what it did.
static inline void wait_for_gpu(void) {
    if (unfinished_steps) submit();
}

// Where the program began another submit.
static inline void next_submit(void) {
    if (submit_count == MOST_SUBMITS) submit();
    else if (unfinished_steps) commands = begin(&submits[submit_count++]);
}

// One of the program's barriers.
static inline void program_barrier(VkPipelineStageFlags earlier, VkAccessFlags written, VkPipelineStageFlags following, VkAccessFlags read) {
    VkMemoryBarrier memory = {TYPE(MEMORY_BARRIER), .srcAccessMask = written, .dstAccessMask = read};
    if (!has_ray_pipelines && (earlier | following) & VK_PIPELINE_STAGE_RAY_TRACING_SHADER_BIT_KHR) barrier(commands);
    else vkCmdPipelineBarrier(commands, earlier, following, 0, 1, &memory, 0, NULL, 0, NULL);
}

static inline void end_frame(void) {
    static uint64_t frame;
    if (!has_frame_marks) return;
    frame_marks[submit_count - 1] = (VkFrameBoundaryEXT){TYPE(FRAME_BOUNDARY_EXT), .flags = VK_FRAME_BOUNDARY_FRAME_END_BIT_EXT, .frameID = frame++};
    if (unfinished_steps) next_submit();
    else submit();
}

