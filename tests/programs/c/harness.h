// What the test scenarios share: a device, buffers, and cluster commands that print what they mean.
#pragma once
#define _GNU_SOURCE
#define VK_NO_PROTOTYPES
#include "system.h"
#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan_core.h>

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
#define VK(name) ((PFN_vk##name)lookup("vk" #name))
#define OK(call) CHECK((call) == VK_SUCCESS)
#define TYPE(name) .sType = VK_STRUCTURE_TYPE_##name
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define VARIANT(name) (strcmp(variant, name) == 0)
#define OP(name) VK_CLUSTER_ACCELERATION_STRUCTURE_OP_TYPE_##name##_NV
#define MODE(name) VK_CLUSTER_ACCELERATION_STRUCTURE_OP_MODE_##name##_NV
#define KIND(name) VK_CLUSTER_ACCELERATION_STRUCTURE_TYPE_##name##_NV

// What a scenario exits with when the device is lost.
enum { LOST = 44 };
// An address that no buffer has.
#define WILD 0x0000123456789000ull

static const size_t RECORD_SIZES[] = {
    [OP(MOVE_OBJECTS)] = sizeof(VkClusterAccelerationStructureMoveObjectsInfoNV),
    [OP(BUILD_CLUSTERS_BOTTOM_LEVEL)] = sizeof(VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV),
    [OP(BUILD_TRIANGLE_CLUSTER)] = sizeof(VkClusterAccelerationStructureBuildTriangleClusterInfoNV),
    [OP(BUILD_TRIANGLE_CLUSTER_TEMPLATE)] = sizeof(VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV),
    [OP(INSTANTIATE_TRIANGLE_CLUSTER)] = sizeof(VkClusterAccelerationStructureInstantiateClusterInfoNV),
    [OP(GET_CLUSTER_TEMPLATE_INDICES)] = sizeof(VkClusterAccelerationStructureGetTemplateIndicesInfoNV),
};

_Noreturn void fail(const char *file, int line, const char *what);
PFN_vkVoidFunction lookup(const char *name);
uint32_t below(uint32_t limit);

// device.c

typedef struct {
    // Extra instance and device extensions, each list ending in NULL.
    const char *instance_extensions[4], *extensions[8];
    const void *instance_chain;
    void *features;
    // Goes before the cluster feature in the device's chain, which ends in read-only memory.
    bool unknown_struct;
    // A device without any extension or feature.
    bool without_clusters;
    // The device lacks only the cluster extension.
    bool only_ordinary;
    // Takes the place of the device's whole chain.
    const void *device_chain;
    VkDeviceQueueCreateFlags queue_flags;
    // The device also has the queue of family 1, and both families share each buffer.
    bool second_family;
    // What the shaders in slang/ need besides.
    bool for_slang;
} Options;

typedef struct {
    VkInstance instance;
    VkPhysicalDevice physical;
    VkDevice device;
    VkQueue queue;
    VkCommandPool pool;
    VkPhysicalDeviceClusterAccelerationStructurePropertiesNV limits;
    uint32_t family_count;
    struct Buffer *buffers;
    struct Cleanup *cleanups;
} Gpu;

// The device that the functions here work on.
extern Gpu *gpu;

Gpu *open_gpu(Options options);
void close_gpu(void);
// What `close_gpu` does before it destroys the device and the instance.
void destroy_objects(void);
// Has `close_gpu` call a vkDestroy function.
void destroy_at_close(const char *function, void *handle);

typedef enum { DEVICE_ONLY, COHERENT, NOT_COHERENT } Place;

typedef struct Buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    // Aligned to 256 bytes, `skipped` bytes into the buffer.
    VkDeviceAddress address;
    VkDeviceSize skipped, size;
    uint8_t *bytes;
    struct Buffer *next;
} Buffer;

extern const VkBufferUsageFlags USAGE;
VkDeviceMemory allocate(VkMemoryRequirements requirements, Place place);
VkDeviceAddress address_of(VkBuffer buffer);
Buffer *new_buffer(VkDeviceSize size, Place place, VkBufferUsageFlags more_usage);
void free_buffer(Buffer *buffer);
void name_buffer(const Buffer *buffer, const char *name);

VkCommandPool new_pool(void);
VkCommandBuffer begin_in(VkCommandPool pool, VkCommandBufferUsageFlags flags, const VkCommandBufferInheritanceInfo *inherited);
VkCommandBuffer begin(void);
void barrier(VkCommandBuffer commands);
VkCommandBuffer end(VkCommandBuffer commands);
// Submits and waits on a fence. `chain` extends the submit.
VkResult submit(VkCommandBuffer commands, const void *chain);
// Ends, submits and frees a command buffer, and exits with LOST if the device is.
void run(VkCommandBuffer commands);
VkEvent new_event(void);
VkSemaphore new_semaphore(void);
VkSemaphore new_timeline(void);

VkShaderModule load_shader(const char *name);
const uint32_t *shader_code(const char *name, size_t *size);
VkPipelineLayout new_layout(VkShaderStageFlags stages, uint32_t push_size, const VkDescriptorSetLayout *set);
VkPipeline new_pipeline(const char *shader, VkPipelineLayout layout, VkPipelineCreateFlags flags);

// inputs.c

// Device memory for inputs, which the GPU fills from `staging` just before they are read.
typedef struct {
    Buffer *device, *staging;
    VkDeviceSize used;
} Arena;

Arena new_arena(VkDeviceSize size);
// Room at an address that is `skew` bytes past a multiple of 32.
VkDeviceAddress reserve(Arena *arena, VkDeviceSize size, uint32_t skew);
void *staged(const Arena *arena, VkDeviceAddress address);
VkDeviceAddress put(Arena *arena, const void *bytes, VkDeviceSize size);
void upload(VkCommandBuffer commands, const Arena *arena);
void wipe(VkCommandBuffer commands, const Arena *arena);

typedef struct {
    VkFormat format;
    // `u`norm, `s`norm, `f`loat, or `p` for the packed one.
    char kind;
    uint32_t component_size, components;
} Format;

extern const Format FORMATS[22];
#define FLOAT3 (&FORMATS[0])

enum { MAX_TRIANGLES = 256 };

// What a cluster is meant to be, apart from its positions.
typedef struct {
    VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV info;
    uint32_t indices[3 * MAX_TRIANGLES], geometry[MAX_TRIANGLES], flags[MAX_TRIANGLES], highest_index;
    // More JSON members that the record should show.
    char extra[8192];
} Shape;

typedef struct {
    VkDeviceAddress address;
    uint32_t stride;
    float (*positions)[3];
} Vertices;

// Lets a varied array start at any byte, on which a GPU may fault.
extern bool misaligns_arrays;

// With `varied`, every option of a record is drawn at random; without, it is a plain small cluster.
Shape new_shape(Arena *arena, uint32_t id, bool varied);
Vertices new_vertices(Arena *arena, const Format *format, uint32_t count, bool varied);

// commands.c

enum { MAX_RECORDS = 64 };

typedef struct {
    VkClusterAccelerationStructureCommandsInfoNV info;
    union {
        VkClusterAccelerationStructureTriangleClusterInputNV triangles;
        VkClusterAccelerationStructureClustersBottomLevelInputNV bottom_level;
        VkClusterAccelerationStructureMoveObjectsInputNV move;
    };
    Arena *arena;
    const Format *format;
    uint32_t count;
    // Host-visible, so that a scenario can tell what the driver wrote.
    Buffer *outputs, *objects;
    VkDeviceAddress records;
    char *meant[MAX_RECORDS];
} Command;

// A command with packed arrays and no count, for the caller to alter before `prepare`.
Command *new_command(Arena *arena, VkClusterAccelerationStructureOpTypeNV op, VkClusterAccelerationStructureOpModeNV mode, const Format *format);
void add_record(Command *command, const void *record, const char *members);
void add_triangles(Command *command, Shape *shape, const Vertices *vertices);
void add_instance(Command *command, const Shape *shape, VkDeviceAddress template, const Vertices *vertices, uint32_t id_offset, uint32_t geometry_offset);
void add_bottom_level(Command *command, VkDeviceAddress references, uint32_t count, uint32_t stride);
void add_object(Command *command, VkDeviceAddress address);
// Whether a validation layer or a real driver sees the cluster commands, so that nothing may be done to which either objects.
bool is_tidy(void);
// Asks for sizes, and gives the command its memory.
void prepare(Command *command);
// Sends the addresses whose INDIRECTED bits are given through pointers.
void indirect(Command *command, uint32_t bits);
void record(VkCommandBuffer commands, const Command *command);
// Uploads the inputs, records the command and wipes the inputs.
void record_alone(VkCommandBuffer commands, const Command *command);
VkDeviceAddress *destination(const Command *command, uint32_t index);
uint32_t size_of(const Command *command, uint32_t index);
// Prints a JSON line for each record of a command that has run, and gives it the next number.
void expect(const Command *command, uint32_t frame);
void skip_command_number(void);
// Runs a command in a submit of its own, and expects it in this frame.
void run_alone(const Command *command, uint32_t frame);
// One direct build of a plain cluster with this ID.
Command *simple_build(Arena *arena, uint32_t id);
// The `cluster` member for a shape, with coordinates as their bits.
char *describe_cluster(const Shape *shape, const Vertices *vertices, uint32_t id_offset, uint32_t geometry_offset);
