// The program's own buffers. A region is one of them, or several that share memory.

// Beyond this many allocations, regions share blocks too. Until then an overrun can leave its allocation, as the program's did.
#define MOST_BLOCKS_FOR_REGIONS 1024

typedef struct {
    VkDeviceSize start, end;
} Part;

typedef struct {
    VkDeviceAddress captured, address;
    VkDeviceSize size;
    Block *block;
    Buffer *buffers;
    // A sparse one has these instead of a block: one buffer, and the block of each page.
    VkBuffer sparse;
    VkMemoryRequirements needs;
    Block **pages;
} Region;

typedef struct {
    uint32_t vendor, device, driver_version;
    // These are 0 for a kind of object that the trace does not have.
    uint32_t scratch_alignment, cluster_alignment, template_alignment, bottom_level_alignment;
    bool has_sparse_buffers, has_size_queries, lacks_buffers;
} CapturedDevice;

static Region *regions;
static uint32_t region_count;
static Pool page_pool = {.wanted = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT};
static bool keeps_layout, needs_more_room, is_same_driver = true;
// By operation.
static bool needs_more_scratch[6];

// Repeats one of the program's size queries, and compares the answers.
static inline void compare_sizes(VkClusterAccelerationStructureInputInfoNV input, VkDeviceSize structure, VkDeviceSize scratch) {
    VkAccelerationStructureBuildSizesInfoKHR sizes = sizes_of(&input);
    VkDeviceSize needed = MAX(sizes.buildScratchSize, sizes.updateScratchSize);
    needs_more_room |= sizes.accelerationStructureSize > structure;
    needs_more_scratch[input.opType] |= needed > scratch && !forced_layout;
    is_same_driver &= sizes.accelerationStructureSize == structure && needed == scratch;
}

// Why this device cannot use the program's layout, if it cannot.
static inline const char *obstacle(CapturedDevice captured) {
    if (captured.lacks_buffers) return "the trace does not list all of the program's buffers";
    if (needs_more_room) return "this driver needs more memory than the program knew of";
    if (captured.scratch_alignment % MAX(properties.clusterScratchByteAlignment, 1) || captured.cluster_alignment % MAX(properties.clusterByteAlignment, 1) ||
        captured.template_alignment % MAX(properties.clusterTemplateByteAlignment, 1) || captured.bottom_level_alignment % MAX(properties.clusterBottomLevelByteAlignment, 1))
        return "this device needs stricter alignments";
    if (captured.has_sparse_buffers && !has_sparse_buffers) return "this device has no sparse buffers";
    return is_same_driver || captured.has_size_queries ? NULL : "this is another driver, and the trace has no size queries to compare";
}

static inline void choose_layout(CapturedDevice captured) {
    is_same_driver &= captured.vendor == about.properties.vendorID && captured.device == about.properties.deviceID && captured.driver_version == about.properties.driverVersion;
    const char *reason = obstacle(captured);
    keeps_layout = forced_layout ? !strcmp(forced_layout, "kept") : !reason;
    if (keeps_layout && reason) printf("The program's memory layout is kept, although %s.\n", reason);
    else if (keeps_layout) puts("The program's memory layout is kept.");
    else printf("The program's memory layout is not kept, since %s.\nThat hides wild, short, misaligned and overlapping destinations and scratch memory, "
                "the distances of moves, and CLAS that are overwritten under a BLAS.\n", reason ? reason : "relocation was asked for");
}

// Says once that something gets new memory although the layout is kept.
static inline void note_new_memory(void) {
    static bool has_said;
    if (keeps_layout && !has_said) puts("Scratch memory, TLAS, ordinary BLAS and micromaps get new memory where they may not fit on this driver. That hides mistakes in their places.");
    has_said = true;
}

// It has no memory until `back_region`.
static inline void open_region(uint32_t number, VkDeviceAddress captured, VkDeviceSize size, bool is_sparse) {
    if (number == region_count && !(regions = realloc(regions, ++region_count * sizeof *regions))) stop(3, "Out of memory.");
    Region *region = &regions[number];
    *region = (Region){.captured = captured, .size = size};
    if (!keeps_layout) return;
    if (is_sparse && has_sparse_buffers) {
        region->sparse = create_buffer(size, VK_BUFFER_CREATE_SPARSE_BINDING_BIT | VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT, &region->needs);
        region->address = address_of(region->sparse);
        region->pages = zeroed(region->needs.size / region->needs.alignment, sizeof *region->pages);
        return;
    }
    region->block = take_aligned(&lasting_pool, size + 256, block_count < MOST_BLOCKS_FOR_REGIONS, &region->address);
    // It is just as well or as badly aligned as it was.
    region->address += captured % 256;
}

static inline void bind_pages(Region *region, uint32_t count, const Part *parts) {
    VkMemoryRequirements page = region->needs;
    page.size = page.alignment;
    uint64_t page_count = region->needs.size / page.size;
    bool *is_wanted = zeroed(page_count, sizeof *is_wanted);
    for (const Part *part = parts; count; count--, part++)
        for (uint64_t at = part->start / page.size; at < page_count && at * page.size < part->end; at++) is_wanted[at] = true;
    VkSparseMemoryBind *binds = zeroed(page_count, sizeof *binds);
    VkSparseBufferMemoryBindInfo of_buffer = {.buffer = region->sparse, .pBinds = binds};
    for (uint64_t at = 0; at < page_count; at++) {
        if (is_wanted[at] == (region->pages[at] != NULL)) continue;
        VkSparseMemoryBind *bind = &binds[of_buffer.bindCount++];
        *bind = (VkSparseMemoryBind){.resourceOffset = at * page.size, .size = page.size};
        if (is_wanted[at]) bind->memory = (region->pages[at] = take(&page_pool, page, false, &bind->memoryOffset))->memory;
    }
    if (of_buffer.bindCount) CHECK(vkQueueBindSparse(queues[0], 1, &(VkBindSparseInfo){TYPE(BIND_SPARSE_INFO), .bufferBindCount = 1, .pBufferBinds = &of_buffer}, VK_NULL_HANDLE));
    CHECK(vkQueueWaitIdle(queues[0]));
    for (uint64_t at = 0; at < page_count; at++) {
        if (is_wanted[at] || !region->pages[at]) continue;
        leave(region->pages[at]);
        region->pages[at] = NULL;
    }
    free(is_wanted);
    free(binds);
}

// From now on, just these parts of a region have a buffer with memory.
static inline void back_region(uint32_t number, uint32_t count, const Part *parts) {
    Region *region = &regions[number];
    if (region->sparse) wait_for_gpu(), bind_pages(region, count, parts);
    if (!region->block) return;
    // A buffer that stays may have structures in it.
    Buffer *former = region->buffers;
    region->buffers = NULL;
    for (uint32_t at = 0; at < count; at++) {
        VkDeviceAddress start = region->address + parts[at].start, end = region->address + parts[at].end;
        Buffer **link = &former;
        while (*link && ((*link)->address + (*link)->size != end || start - (*link)->address >= buffer_needs.alignment)) link = &(*link)->next;
        Buffer *same = *link;
        if (same) *link = same->next, same->next = region->buffers, region->buffers = same;
        else bind_buffer(&region->buffers, region->block, start, end);
    }
    if (former) wait_for_gpu();
    free_buffers(&former);
}

static inline void close_region(uint32_t number) {
    Region *region = &regions[number];
    back_region(number, 0, NULL);
    if (region->block) leave(region->block);
    vkDestroyBuffer(device, region->sparse, NULL);
    free(region->pages);
    *region = (Region){0};
}

// Where a REGION() is in this run. A wild address stays as it is, unless the driver has given it to a region.
static inline VkDeviceAddress locate(VkDeviceAddress address) {
    if (address >> 56 == 0x7b && (address >> 40 & 0xffff) < region_count) {
        const Region *region = &regions[address >> 40 & 0xffff];
        return (keeps_layout ? region->address : region->captured) + (address & 0xffffffffffull);
    }
    for (uint32_t at = 0; at < region_count; at++)
        if (regions[at].address && address - regions[at].address < regions[at].size) return address ^ 1ull << 46;
    return address;
}

// The buffer in which a structure of this size can be at a REGION(), if there is one.
static inline VkBuffer buffer_around(VkDeviceAddress stand_in, VkDeviceSize size, VkDeviceSize *offset) {
    const Region *region = &regions[stand_in >> 40 & 0xffff];
    VkDeviceAddress address = locate(stand_in);
    *offset = address - region->address;
    if (region->sparse) return *offset % 256 ? VK_NULL_HANDLE : region->sparse;
    for (const Buffer *buffer = region->buffers; buffer; buffer = buffer->next) {
        *offset = address - buffer->address;
        if (*offset < buffer->size && size <= buffer->size - *offset && *offset % 256 == 0) return buffer->handle;
    }
    return VK_NULL_HANDLE;
}

