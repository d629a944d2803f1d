// Steps and their objects

typedef struct {
    VkDeviceAddress address;
    // The most that it can take, and how much is free from `address` on.
    VkDeviceSize size, room;
    VkAccelerationStructureKHR structure;
    VkMicromapEXT micromap;
    // For a structure: it is in the program's buffers, and it was not built from the program's own call and geometries.
    bool is_kept, differs;
} Object;

typedef struct {
    Object *objects;
    uint32_t count;
    Buffer *buffers;
    // The driver has yet to say where its objects are.
    bool awaits_addresses;
} Step;

static Step *steps, *step;
static uint32_t step_count;

#define MOST_UNFINISHED_STEPS 256

static inline void run_step(void (*record)(void), const char *title) {
    if (unfinished_steps == MOST_UNFINISHED_STEPS) submit();
    if (!unfinished_steps) free_buffers(&temporaries);
    printf("%s\n", title);
    fflush(stdout);
    step = &steps[step_count++];
    record();
    unfinished_steps++, is_submit_used = true;
    // In new memory, there is little that commands could race for.
    if (runs_alone || verifies || !keeps_layout) submit();
}

static inline void free_step(void *argument) {
    Step *released = argument;
    for (Object *object = released->objects; released->count; released->count--, object++) {
        if (object->structure) VK(DestroyAccelerationStructureKHR)(device, object->structure, NULL);
        if (object->micromap) VK(DestroyMicromapEXT)(device, object->micromap, NULL);
    }
    free_buffers(&released->buffers);
    free(released->objects);
    released->objects = NULL;
}

static inline void release_step(uint32_t number) {
    if (unfinished_steps) do_later(free_step, &steps[number]);
    else free_step(&steps[number]);
}

static inline Object *add_objects(uint32_t count) {
    step->objects = realloc(step->objects, (step->count + count + 1) * sizeof(Object));
    if (!step->objects) stop(3, "Out of memory.");
    step->count += count;
    return memset(step->objects + step->count - count, 0, count * sizeof(Object));
}

static inline Object *object_at(VkDeviceAddress stand_in) {
    uint32_t number = stand_in >> 32 & 0xffffff, index = (uint32_t)stand_in;
    if (stand_in >> 56 != 0x7f || number >= step_count || index >= steps[number].count) return NULL;
    if (steps[number].awaits_addresses) submit();
    return &steps[number].objects[index];
}

// Replaces the stand-in at `place`, which may be unaligned.
static inline void resolve(uint8_t *place, VkDeviceAddress inputs) {
    VkDeviceAddress address;
    memcpy(&address, place, 8);
    if (address >> 56 == 0x7e) address = inputs + (address - INPUT(0));
    else if (object_at(address)) address = object_at(address)->address;
    else if (address >> 56 == 0x7b) address = locate(address);
    memcpy(place, &address, 8);
}

