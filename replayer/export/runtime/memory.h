// Memory. Some drivers allow only 4,096 allocations, so buffers share blocks.

#define BLOCK_SIZE (32u << 20)
// No buffer covers this much after another, so that an overrun does not run straight into the next.
#define GAP 256

typedef struct Block {
    VkDeviceMemory memory;
    VkDeviceAddress address;
    VkDeviceSize size, used;
    uint8_t *bytes;
    uint64_t users;
    // It is the block that its pool hands out next.
    bool is_current;
} Block;

typedef struct {
    VkMemoryPropertyFlags wanted;
    Block *current;
} Pool;

typedef struct Buffer {
    VkBuffer handle;
    Block *block;
    VkDeviceAddress address;
    VkDeviceSize size;
    uint8_t *bytes;
    struct Buffer *next;
} Buffer;

static Pool host_pool = {.wanted = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT};
static Pool temporary_pool = {.wanted = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT}, lasting_pool = {.wanted = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT};
// What all buffers need that are not sparse, since they have the same usage.
static VkMemoryRequirements buffer_needs;
static uint32_t block_count;
// Buffers that last until the steps so far have finished.
static Buffer *temporaries;

static inline VkBuffer create_buffer(VkDeviceSize size, VkBufferCreateFlags flags, VkMemoryRequirements *needs) {
    VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), .flags = flags, .size = size,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT |
            VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR | VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR};
    if (has_micromaps) info.usage |= VK_BUFFER_USAGE_MICROMAP_STORAGE_BIT_EXT | VK_BUFFER_USAGE_MICROMAP_BUILD_INPUT_READ_ONLY_BIT_EXT;
    if (has_ray_pipelines) info.usage |= VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR;
    VkBuffer buffer;
    CHECK(vkCreateBuffer(device, &info, NULL, &buffer));
    vkGetBufferMemoryRequirements(device, buffer, needs);
    return buffer;
}

static inline VkDeviceAddress address_of(VkBuffer buffer) {
    return vkGetBufferDeviceAddress(device, &(VkBufferDeviceAddressInfo){TYPE(BUFFER_DEVICE_ADDRESS_INFO), .buffer = buffer});
}

static inline Block *new_block(VkMemoryPropertyFlags wanted, VkDeviceSize size, uint32_t types) {
    // Memory has no address until a buffer is bound to it.
    VkMemoryRequirements needs;
    VkBuffer probe = create_buffer(size, 0, &needs);
    VkPhysicalDeviceMemoryProperties memory;
    vkGetPhysicalDeviceMemoryProperties(physical, &memory);
    uint32_t type = 0;
    while (!((types & needs.memoryTypeBits) >> type & 1) || (memory.memoryTypes[type].propertyFlags & wanted) != wanted)
        if (++type == memory.memoryTypeCount) stop(3, "This GPU has no suitable type of memory.");
    VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO), .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryAllocateInfo allocation = {TYPE(MEMORY_ALLOCATE_INFO), .pNext = &flags, .allocationSize = needs.size, .memoryTypeIndex = type};
    Block *block = zeroed(1, sizeof *block);
    CHECK(vkAllocateMemory(device, &allocation, NULL, &block->memory));
    CHECK(vkBindBufferMemory(device, probe, block->memory, 0));
    block->address = address_of(probe);
    block->size = size;
    vkDestroyBuffer(device, probe, NULL);
    if (wanted & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) CHECK(vkMapMemory(device, block->memory, 0, VK_WHOLE_SIZE, 0, (void **)&block->bytes));
    block_count++;
    return block;
}

static inline void leave(Block *block) {
    if (--block->users) return;
    block->used = 0;
    if (block->is_current) return;
    vkFreeMemory(device, block->memory, NULL);
    free(block);
    block_count--;
}

static inline void retire_block(Pool *from) {
    if (!from->current) return;
    from->current->is_current = false;
    from->current->users++;
    leave(from->current);
    from->current = NULL;
}

// Reserves room in a block, which the caller has to `leave`. `alone` gives it a block of its own.
static inline Block *take(Pool *from, VkMemoryRequirements needs, bool alone, VkDeviceSize *offset) {
    Block *block = from->current;
    if (alone || needs.size > BLOCK_SIZE / 2) {
        block = new_block(from->wanted, needs.size, needs.memoryTypeBits);
    } else if (!block || round_up(block->used, needs.alignment) + needs.size > block->size) {
        retire_block(from);
        block = from->current = new_block(from->wanted, BLOCK_SIZE, needs.memoryTypeBits);
        block->is_current = true;
    }
    *offset = round_up(block->used, needs.alignment);
    block->used = *offset + needs.size;
    block->users++;
    return block;
}

// As `take`, and gives an address that is a multiple of 256.
static inline Block *take_aligned(Pool *from, VkDeviceSize size, bool alone, VkDeviceAddress *address) {
    VkMemoryRequirements needs = buffer_needs;
    needs.size = round_up(size, needs.alignment) + 256 + GAP;
    VkDeviceSize offset;
    Block *block = take(from, needs, alone, &offset);
    *address = round_up(block->address + offset, 256);
    return block;
}

// A buffer that ends at `end`, and starts as near to `start` as its alignment allows.
static inline Buffer *bind_buffer(Buffer **owner, Block *block, VkDeviceAddress start, VkDeviceAddress end) {
    VkDeviceSize offset = (start - block->address) / buffer_needs.alignment * buffer_needs.alignment;
    Buffer *buffer = zeroed(1, sizeof *buffer);
    *buffer = (Buffer){.block = block, .address = block->address + offset, .bytes = block->bytes ? block->bytes + offset : NULL, .next = *owner};
    buffer->size = end - buffer->address;
    VkMemoryRequirements needs;
    buffer->handle = create_buffer(buffer->size, 0, &needs);
    CHECK(vkBindBufferMemory(device, buffer->handle, block->memory, offset));
    if (address_of(buffer->handle) != buffer->address) stop(3, "This driver's buffer addresses do not follow their offsets in memory.");
    block->users++;
    return *owner = buffer;
}

// A buffer without a spare byte.
static inline Buffer *allocate_exactly(Buffer **owner, Pool *from, VkDeviceSize size) {
    VkDeviceAddress address;
    Block *block = take_aligned(from, MAX(size, 1), false, &address);
    Buffer *buffer = bind_buffer(owner, block, address, address + MAX(size, 1));
    leave(block);
    return buffer;
}

static inline Buffer *on_host(VkDeviceSize size) {
    return allocate_exactly(&temporaries, &host_pool, size);
}

static inline Buffer *on_device(Buffer **owner, VkDeviceSize size) {
    return allocate_exactly(owner, owner == &temporaries ? &temporary_pool : &lasting_pool, size + 256);
}

// Copies `count` packed elements into a buffer, `stride` apart, as far as they fit.
static inline VkDeviceAddress upload(Buffer *to, const void *elements, uint64_t count, VkDeviceSize size, VkDeviceSize stride) {
    VkDeviceSize whole = count ? (count - 1) * stride + size : 0;
    Buffer *staging = on_host(whole);
    for (uint64_t at = 0; at < count; at++) memcpy(staging->bytes + at * stride, (const uint8_t *)elements + at * size, size);
    if (whole) vkCmdCopyBuffer(uploads, staging->handle, to->handle, 1, &(VkBufferCopy){0, 0, MIN(whole, to->size)});
    return to->address;
}

static inline VkDeviceAddress upload_bytes(const void *bytes, VkDeviceSize size) {
    return upload(on_device(&temporaries, size), bytes, 1, size, 0);
}

static inline VkDeviceAddress upload_span(Span span) {
    uint8_t *bytes = load(span);
    VkDeviceAddress address = upload_bytes(bytes, span.size);
    free(bytes);
    return address;
}

// The bytes are there after the next submit.
static inline const uint8_t *read_back(const Buffer *from, VkDeviceSize size) {
    if (!from) return NULL;
    Buffer *to = on_host(size);
    vkCmdCopyBuffer(downloads, from->handle, to->handle, 1, &(VkBufferCopy){0, 0, MIN(size, from->size)});
    return to->bytes;
}

static inline void free_buffers(Buffer **owner) {
    for (Buffer *buffer; (buffer = *owner); free(buffer)) {
        *owner = buffer->next;
        vkDestroyBuffer(device, buffer->handle, NULL);
        leave(buffer->block);
    }
}

