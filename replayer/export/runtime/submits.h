// Submits. Inputs are uploaded before all commands that wait, and outputs are read after them, so that nothing of our own stands between two.

#define MOST_SUBMITS 64

// Work for the host once the GPU has finished.
typedef struct Later {
    void (*run)(void *);
    void *argument;
    struct Later *next;
} Later;

typedef struct {
    // Its number in main.c, or 0 if it has none.
    uint64_t number;
    uint32_t queue;
    VkCommandBuffer commands;
    // By queue, the value of its timeline that the host waits for first, and the one that `stages` wait for. Either may be 0.
    uint64_t host_waits[MOST_QUEUES], waits[MOST_QUEUES];
    VkPipelineStageFlags stages[MOST_QUEUES];
    // What it sets its queue's timeline to, if anything waits for it.
    uint64_t value;
    bool is_awaited;
    // Set if it ends a frame.
    VkFrameBoundaryEXT frame_mark;
} Submit;

// Those that wait to be made. `commands` is that of the current one.
static Submit submits[MOST_SUBMITS], *current = submits;
static uint32_t submit_count;
static VkCommandBuffer uploads, downloads, commands;
static VkSemaphore timelines[MOST_QUEUES];
static uint64_t timeline_value;
// Whether the current submit has a step yet.
static bool is_submit_used;
// A step in these submits has to come before all later ones, on whatever queue.
static bool must_wait_for_other_queue;
// A structure that these submits write is not in the program's buffers, so the program's buffer barriers would miss it.
static bool writes_other_memory;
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

static inline void open_submit(uint64_t number, uint32_t queue) {
    current = &submits[submit_count++];
    *current = (Submit){.number = number, .queue = queue, .commands = current->commands, .value = ++timeline_value};
    commands = begin(&current->commands);
    is_submit_used = false;
}

// The commands that follow stay on their queue.
static inline void begin_all(void) {
    begin(&uploads);
    barrier(begin(&downloads));
    submit_count = 0;
    open_submit(current->number, current->queue);
}

static inline void do_later(void (*run)(void *), void *argument) {
    *end_of_later = zeroed(1, sizeof **end_of_later);
    **end_of_later = (Later){run, argument, NULL};
    end_of_later = &(*end_of_later)->next;
}

static inline bool uses_only(uint32_t queue) {
    for (uint32_t at = 0; at < submit_count; at++)
        if (submits[at].queue != queue) return false;
    return true;
}

// Each is null or a command buffer of our own, which goes before or after the program's.
static inline void send(const Submit *it, VkCommandBuffer before, VkCommandBuffer after) {
    VkSemaphore awaited[MOST_QUEUES];
    uint64_t values[MOST_QUEUES];
    VkPipelineStageFlags stages[MOST_QUEUES];
    uint32_t count = 0;
    for (uint32_t at = 0; at < queue_count; at++) {
        VkSemaphoreWaitInfo wait = {TYPE(SEMAPHORE_WAIT_INFO), .semaphoreCount = 1, .pSemaphores = &timelines[at], .pValues = &it->host_waits[at]};
        if (it->host_waits[at]) CHECK(vkWaitSemaphores(device, &wait, UINT64_MAX));
        if (it->waits[at]) awaited[count] = timelines[at], values[count] = it->waits[at], stages[count++] = it->stages[at];
    }
    VkCommandBuffer all[] = {before, it->commands, after}, buffers[3];
    VkTimelineSemaphoreSubmitInfo timeline = {TYPE(TIMELINE_SEMAPHORE_SUBMIT_INFO), .pNext = it->frame_mark.flags ? &it->frame_mark : NULL,
        .waitSemaphoreValueCount = count, .pWaitSemaphoreValues = values, .signalSemaphoreValueCount = it->is_awaited, .pSignalSemaphoreValues = &it->value};
    VkSubmitInfo info = {TYPE(SUBMIT_INFO), .pNext = count || it->is_awaited ? &timeline : timeline.pNext, .waitSemaphoreCount = count, .pWaitSemaphores = awaited,
        .pWaitDstStageMask = stages, .pCommandBuffers = buffers, .signalSemaphoreCount = it->is_awaited, .pSignalSemaphores = &timelines[it->queue]};
    for (int at = 0; at < 3; at++)
        if (all[at]) CHECK(vkEndCommandBuffer(buffers[info.commandBufferCount++] = all[at]));
    CHECK(vkQueueSubmit(queues[it->queue], 1, &info, VK_NULL_HANDLE));
}

static inline void wait_until_idle(void) {
    for (uint32_t at = 0; at < queue_count; at++) CHECK(vkQueueWaitIdle(queues[at]));
}

// Runs what has been recorded, and waits for it.
static inline void submit(void) {
    barrier(uploads), barrier(downloads);
    bool has_one_queue = uses_only(current->queue);
    if (!has_one_queue) send(&(Submit){.commands = uploads}, NULL, NULL), wait_until_idle();
    for (uint32_t at = 0; at < submit_count; at++)
        send(&submits[at], has_one_queue && at == 0 ? uploads : NULL, has_one_queue && at + 1 == submit_count ? downloads : NULL);
    wait_until_idle();
    if (!has_one_queue) send(&(Submit){.commands = downloads}, NULL, NULL), wait_until_idle();
    unfinished_steps = 0;
    must_wait_for_other_queue = writes_other_memory = false;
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

// Null for one that has finished.
static inline Submit *find_submit(uint64_t number) {
    for (uint32_t at = 0; at < submit_count; at++)
        if (submits[at].number == number) return &submits[at];
    return NULL;
}

// What follows goes into one of the program's submits, which may have commands already.
static inline void use_submit(uint64_t number, uint32_t captured_queue) {
    uint32_t queue = captured_queue % queue_count;
    if (must_wait_for_other_queue && !(uses_only(queue) && (!find_submit(number) || current->number == number))) submit();
    if (!find_submit(number) && submit_count == MOST_SUBMITS) submit();
    Submit *known = find_submit(number);
    if (known) current = known, commands = known->commands, is_submit_used = true;
    else if (is_submit_used) open_submit(number, queue);
    else current->number = number, current->queue = queue;
}

static inline Submit *await(uint64_t number) {
    Submit *awaited = find_submit(number);
    if (awaited) awaited->is_awaited = true;
    return awaited;
}

// The host waits for an earlier submit before it makes the current one.
static inline void wait_on_host(uint64_t number) {
    const Submit *awaited = await(number);
    if (awaited) current->host_waits[awaited->queue] = MAX(current->host_waits[awaited->queue], awaited->value);
}

// Without ray tracing pipelines their stage may not be named.
static inline VkPipelineStageFlags allowed(VkPipelineStageFlags stages) {
    return !has_ray_pipelines && stages & VK_PIPELINE_STAGE_RAY_TRACING_SHADER_BIT_KHR ? VK_PIPELINE_STAGE_ALL_COMMANDS_BIT : stages;
}

static inline void wait_for_semaphore(uint64_t number, VkPipelineStageFlags stages) {
    const Submit *awaited = await(number);
    if (!awaited) return;
    current->waits[awaited->queue] = MAX(current->waits[awaited->queue], awaited->value);
    current->stages[awaited->queue] |= allowed(stages);
}

// Around work of our own, which the program's barriers and semaphores may not cover.
static inline void barrier_for_all_queues(void) {
    if (!uses_only(current->queue) || current != &submits[submit_count - 1]) submit();
    barrier(commands);
    must_wait_for_other_queue = true;
}

static inline void end_frame(void) {
    static uint64_t frame;
    if (!has_frame_marks) return;
    Submit *last = &submits[submit_count - 1];
    if (last->frame_mark.flags) submit(), last = current;
    last->frame_mark = (VkFrameBoundaryEXT){TYPE(FRAME_BOUNDARY_EXT), .flags = VK_FRAME_BOUNDARY_FRAME_END_BIT_EXT, .frameID = frame++};
    if (!unfinished_steps) submit();
}

