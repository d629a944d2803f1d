// The program's barriers and events

// What a barrier has in place of a REGION() and a size.
#define ALL_MEMORY 0, VK_WHOLE_SIZE
#define OTHER_MEMORY 0, 0

typedef struct {
    VkAccessFlags written, used;
    VkDeviceAddress start;
    VkDeviceSize size;
} Barrier;

// The barriers of one call.
typedef struct {
    VkPipelineStageFlags earlier, later;
    uint32_t count;
    const Barrier *barriers;
} Dependency;

typedef struct Event {
    uint64_t number;
    VkEvent handle;
    struct Event *next;
} Event;

// Those that the waiting submits set.
static Event *events;

// Gives a barrier the buffer that holds its range, if there is one.
static inline bool find_buffer(const Barrier *given, VkBufferMemoryBarrier *barrier) {
    const Region *region = &regions[given->start >> 40 & 0xffff];
    VkDeviceAddress start = locate(given->start);
    *barrier = (VkBufferMemoryBarrier){TYPE(BUFFER_MEMORY_BARRIER), .srcAccessMask = given->written, .dstAccessMask = given->used, .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED, .buffer = region->sparse, .offset = start - region->address, .size = given->size};
    for (const Buffer *buffer = region->buffers; buffer && !barrier->buffer; buffer = buffer->next)
        if (start >= buffer->address && start + given->size <= buffer->address + buffer->size) barrier->buffer = buffer->handle, barrier->offset = start - buffer->address;
    return barrier->buffer;
}

// A pipeline barrier, unless there are events to wait for.
static inline void record_dependency(Dependency given, uint32_t event_count, const VkEvent *handles) {
    VkMemoryBarrier *memory = zeroed(given.count, sizeof *memory);
    VkBufferMemoryBarrier *buffers = zeroed(given.count, sizeof *buffers);
    uint32_t memory_count = 0, buffer_count = 0;
    for (const Barrier *it = given.barriers; it < given.barriers + given.count; it++) {
        bool is_exact = keeps_layout && !writes_other_memory;
        if (is_exact && !it->size) continue;
        if (is_exact && it->start && find_buffer(it, &buffers[buffer_count])) buffer_count++;
        else memory[memory_count++] = (VkMemoryBarrier){TYPE(MEMORY_BARRIER), .srcAccessMask = it->written, .dstAccessMask = it->used};
    }
    if (event_count) vkCmdWaitEvents(commands, event_count, handles, given.earlier, allowed(given.later), memory_count, memory, buffer_count, buffers, 0, NULL);
    else vkCmdPipelineBarrier(commands, allowed(given.earlier), allowed(given.later), 0, memory_count, memory, buffer_count, buffers, 0, NULL);
    free(memory), free(buffers);
}

static inline void program_barrier(Dependency given) {
    if (unfinished_steps) record_dependency(given, 0, NULL);
}

static inline void destroy_events(void *unused) {
    (void)unused;
    for (Event *event; (event = events); free(event)) {
        events = event->next;
        vkDestroyEvent(device, event->handle, NULL);
    }
}

// With nothing before it, an event has nothing to wait for.
static inline void set_event(uint64_t number, VkPipelineStageFlags stages) {
    if (!unfinished_steps) return;
    if (!events) do_later(destroy_events, NULL);
    Event *event = zeroed(1, sizeof *event);
    *event = (Event){.number = number, .next = events};
    CHECK(vkCreateEvent(device, &(VkEventCreateInfo){TYPE(EVENT_CREATE_INFO)}, NULL, &event->handle));
    vkCmdSetEvent(commands, event->handle, allowed(stages));
    events = event;
}

static inline void wait_for_events(uint32_t count, const uint64_t *numbers, Dependency given) {
    VkEvent *handles = zeroed(count, sizeof *handles);
    uint32_t found = 0;
    for (uint32_t at = 0; at < count; at++)
        for (const Event *event = events; event; event = event->next)
            if (event->number == numbers[at]) handles[found++] = event->handle;
    // The call has to name just the stages that its events were set with.
    if (found == count && allowed(given.earlier) == given.earlier) record_dependency(given, count, handles);
    else if (found) record_dependency(given, 0, NULL);
    free(handles);
}

