// VK_KHR_device_address_commands, as the registry has it. The tests' header is older.
#pragma once
#include "hits.h"

#define HEAD VkStructureType sType; const void *pNext
#define ADDRESS_TYPE(offset) .sType = (VkStructureType)(1000318000 + (offset))
#define NEWER(name) ((Newer##name *)VK(GetDeviceProcAddr)(gpu->device, "vk" #name))

// VK_ADDRESS_COMMAND_FULLY_BOUND_BIT_KHR and VK_ADDRESS_COMMAND_UNKNOWN_STORAGE_BUFFER_USAGE_BIT_KHR
enum { ADDRESS_FLAGS = 2 | 8 };

typedef struct { VkDeviceAddress address; VkDeviceSize size; } AddressRange;
typedef struct { VkDeviceAddress address; VkDeviceSize size, stride; } StridedRange;
typedef struct { HEAD; AddressRange srcRange; VkFlags srcFlags; AddressRange dstRange; VkFlags dstFlags; } MemoryCopy;
typedef struct { HEAD; uint32_t regionCount; const MemoryCopy *pRegions; } CopyMemoryInfo;
typedef struct {
    HEAD; AddressRange addressRange; VkFlags addressFlags; uint32_t addressRowLength, addressImageHeight;
    VkImageSubresourceLayers imageSubresource; VkImageLayout imageLayout; VkOffset3D imageOffset; VkExtent3D imageExtent;
} MemoryImageCopy;
typedef struct { HEAD; VkImage image; uint32_t regionCount; const MemoryImageCopy *pRegions; } CopyMemoryImageInfo;
typedef struct {
    HEAD; VkFlags64 srcStageMask, srcAccessMask, dstStageMask, dstAccessMask; uint32_t srcQueueFamilyIndex, dstQueueFamilyIndex;
    AddressRange addressRange; VkFlags addressFlags;
} RangeBarrier;
typedef struct { HEAD; uint32_t memoryRangeBarrierCount; const RangeBarrier *pMemoryRangeBarriers; } RangeBarriersInfo;
typedef struct { HEAD; VkBool32 deviceAddressCommands; } AddressCommandsFeatures;
typedef struct { HEAD; AddressRange addressRange; VkFlags addressFlags; VkIndexType indexType; } BindIndexInfo;
typedef struct { HEAD; VkBool32 setStride; StridedRange addressRange; VkFlags addressFlags; } BindVertexInfo;
typedef struct { HEAD; StridedRange addressRange; VkFlags addressFlags; uint32_t drawCount; } DrawInfo;
typedef struct { HEAD; StridedRange addressRange; VkFlags addressFlags; AddressRange countAddressRange; VkFlags countAddressFlags; uint32_t maxDrawCount; } DrawCountInfo;
typedef struct { HEAD; AddressRange addressRange; VkFlags addressFlags; } DispatchInfo, FeedbackInfo;
typedef struct { HEAD; AddressRange addressRange; VkFlags addressFlags, flags; } ConditionInfo;
typedef struct { HEAD; VkFlags createFlags; AddressRange addressRange; VkFlags addressFlags; VkAccelerationStructureTypeKHR type; } StructureInfo;

typedef void NewerCmdCopyMemoryKHR(VkCommandBuffer, const CopyMemoryInfo *);
typedef void NewerCmdCopyMemoryToImageKHR(VkCommandBuffer, const CopyMemoryImageInfo *);
typedef NewerCmdCopyMemoryToImageKHR NewerCmdCopyImageToMemoryKHR;
typedef void NewerCmdUpdateMemoryKHR(VkCommandBuffer, const AddressRange *, VkFlags, VkDeviceSize, const void *);
typedef void NewerCmdFillMemoryKHR(VkCommandBuffer, const AddressRange *, VkFlags, uint32_t);
typedef void NewerCmdCopyQueryPoolResultsToMemoryKHR(VkCommandBuffer, VkQueryPool, uint32_t, uint32_t, const StridedRange *, VkFlags, VkQueryResultFlags);
typedef void NewerCmdBindIndexBuffer3KHR(VkCommandBuffer, const BindIndexInfo *);
typedef void NewerCmdBindVertexBuffers3KHR(VkCommandBuffer, uint32_t, uint32_t, const BindVertexInfo *);
typedef void NewerCmdDrawIndirect2KHR(VkCommandBuffer, const DrawInfo *);
typedef NewerCmdDrawIndirect2KHR NewerCmdDrawIndexedIndirect2KHR, NewerCmdDrawMeshTasksIndirect2EXT;
typedef void NewerCmdDrawIndirectCount2KHR(VkCommandBuffer, const DrawCountInfo *);
typedef NewerCmdDrawIndirectCount2KHR NewerCmdDrawIndexedIndirectCount2KHR, NewerCmdDrawMeshTasksIndirectCount2EXT;
typedef void NewerCmdDispatchIndirect2KHR(VkCommandBuffer, const DispatchInfo *);
typedef void NewerCmdBeginConditionalRendering2EXT(VkCommandBuffer, const ConditionInfo *);
typedef void NewerCmdBindTransformFeedbackBuffers2EXT(VkCommandBuffer, uint32_t, uint32_t, const FeedbackInfo *);
typedef NewerCmdBindTransformFeedbackBuffers2EXT NewerCmdBeginTransformFeedback2EXT, NewerCmdEndTransformFeedback2EXT;
typedef void NewerCmdDrawIndirectByteCount2EXT(VkCommandBuffer, uint32_t, uint32_t, const FeedbackInfo *, uint32_t, uint32_t);
typedef VkResult NewerCreateAccelerationStructure2KHR(VkDevice, const StructureInfo *, const VkAllocationCallbacks *, VkAccelerationStructureKHR *);

// address_commands.c

// Copies words into a buffer that has every usage, at an offset that is not 0. They can be read through `words_at`.
AddressRange place_words(const uint32_t *words, uint32_t count);
#define PLACE(...) place_words((uint32_t[]){__VA_ARGS__}, COUNT(((uint32_t[]){__VA_ARGS__})))
uint32_t *words_at(AddressRange range);
#define HOLDS(range, ...) (memcmp(words_at(range), (uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__})) == 0)
// Records a command at which the emulation layer splits the command buffer.
void split(VkCommandBuffer commands);

// address_draws.c

void draw_by_address(void);
void feed_back_by_address(void);
void draw_meshes_by_address(void);
void draw_from_nowhere(void);
