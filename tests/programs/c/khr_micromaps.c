// Builds and copies a micromap array of VK_KHR_opacity_micromap, and names it in a CLAS and in an ordinary BLAS.
// The variant names a mistake, or a command that the emulation layer lacks.
#include "address_commands.h"

#define MICROMAP_TYPE(offset) .sType = (VkStructureType)(1000623000 + (offset))
#define MICROMAP ((VkAccelerationStructureTypeKHR)1000623000)

typedef struct { HEAD; VkBool32 micromap; } MicromapFeatures;
typedef struct { HEAD; uint32_t max2StateLevel, max4StateLevel, maxLossy4StateLevel; uint64_t maxMicromapTriangles; } MicromapProperties;
typedef struct {
    HEAD; uint32_t usageCountsCount; const VkMicromapUsageEXT *pUsageCounts, *const *ppUsageCounts;
    VkDeviceAddress data, triangleArray; VkDeviceSize triangleArrayStride;
} MicromapData;
typedef struct { HEAD; VkIndexType indexType; VkDeviceAddress indexBuffer; VkDeviceSize indexStride; uint32_t baseTriangle; VkAccelerationStructureKHR micromap; } Attachment;

static void open_with_micromaps(void) {
    AddressCommandsFeatures addresses = {ADDRESS_TYPE(6), NULL, VK_TRUE};
    open_gpu((Options){.features = &(MicromapFeatures){MICROMAP_TYPE(0), &addresses, VK_TRUE}, .extensions = {"VK_KHR_opacity_micromap", "VK_KHR_device_address_commands"}});
    MicromapFeatures offered = {MICROMAP_TYPE(0)};
    MicromapProperties limits = {MICROMAP_TYPE(1)};
    VK(GetPhysicalDeviceFeatures2)(gpu->physical, &(VkPhysicalDeviceFeatures2){TYPE(PHYSICAL_DEVICE_FEATURES_2), &offered});
    VK(GetPhysicalDeviceProperties2)(gpu->physical, &(VkPhysicalDeviceProperties2){TYPE(PHYSICAL_DEVICE_PROPERTIES_2), &limits});
    CHECK(offered.micromap && limits.maxLossy4StateLevel == 12 && limits.maxMicromapTriangles == UINT32_MAX);
}

static VkAccelerationStructureKHR new_array(VkAccelerationStructureTypeKHR type, VkDeviceSize size) {
    VkAccelerationStructureKHR handle;
    StructureInfo info = {ADDRESS_TYPE(15), NULL, 0, {new_buffer(256 + size, DEVICE_ONLY, 0)->address + 256, size}, ADDRESS_FLAGS, type};
    OK(NEWER(CreateAccelerationStructure2KHR)(gpu->device, &info, NULL, &handle));
    destroy_at_close("vkDestroyAccelerationStructureKHR", handle);
    return handle;
}

static void name_in_builds(VkAccelerationStructureKHR array) {
    Arena arena = new_arena(1 << 16);
    Vertices vertices = new_vertices(&arena, FLOAT3, 6, false);
    Command *command = new_command(&arena, OP(BUILD_TRIANGLE_CLUSTER), MODE(IMPLICIT_DESTINATIONS), FLOAT3);
    command->info.input.flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_CLUSTER_OPACITY_MICROMAPS_BIT_NV;
    Shape shape = new_shape(&arena, 1, false);
    shape.info.opacityMicromapArray = VK(GetAccelerationStructureDeviceAddressKHR)(gpu->device,
        &(VkAccelerationStructureDeviceAddressInfoKHR){TYPE(ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR), NULL, array});
    add_triangles(command, &shape, &vertices);
    prepare(command);

    Attachment attachment = {MICROMAP_TYPE(3), NULL, VK_INDEX_TYPE_NONE_KHR, .micromap = array};
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), .geometry.triangles = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR),
        &attachment, VK_FORMAT_R32G32B32_SFLOAT, {new_buffer(36, COHERENT, 0)->address}, 12, 2, VK_INDEX_TYPE_NONE_KHR}};
    Structure *ordinary = new_structure_with(VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_DISABLE_OPACITY_MICROMAPS_BIT_EXT, VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR, 1, &geometry,
        &(VkAccelerationStructureBuildRangeInfoKHR){.primitiveCount = 1});
    VkCommandBuffer commands = begin();
    build_structure(commands, ordinary);
    record_alone(commands, command);
    run(commands);
}

void khr_micromaps(const char *variant) {
    open_with_micromaps();
    Buffer *inputs = new_buffer(1024, COHERENT, 0);
    memcpy(inputs->bytes, (VkMicromapTriangleEXT[]){{40, 2, VK_OPACITY_MICROMAP_FORMAT_4_STATE_EXT}, {~0u, 0, 1}, {VARIANT("data") ? 1 << 30 : 7, 1, VK_OPACITY_MICROMAP_FORMAT_2_STATE_EXT}}, 24);
    MicromapData data = {MICROMAP_TYPE(2), NULL, 2, (VkMicromapUsageEXT[]){{1, 2, 2}, {1, 1, 1}}, NULL, inputs->address + 256, VARIANT("triangles") ? WILD : inputs->address, 16};
    VkAccelerationStructureGeometryKHR geometry = {TYPE(ACCELERATION_STRUCTURE_GEOMETRY_KHR), VARIANT("no-data") ? NULL : &data, .geometryType = (VkGeometryTypeKHR)1000623000};
    VkAccelerationStructureBuildGeometryInfoKHR info = {TYPE(ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR), .type = MICROMAP, .geometryCount = 1, .pGeometries = &geometry};
    VkAccelerationStructureBuildSizesInfoKHR sizes = {TYPE(ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR)};
    VK(GetAccelerationStructureBuildSizesKHR)(gpu->device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, NULL, &sizes);
    VkAccelerationStructureTypeKHR type = VARIANT("generic") ? VK_ACCELERATION_STRUCTURE_TYPE_GENERIC_KHR : MICROMAP;
    VkAccelerationStructureKHR built = new_array(type, sizes.accelerationStructureSize), copy = new_array(type, sizes.accelerationStructureSize);
    info.dstAccelerationStructure = built;
    info.scratchData.deviceAddress = new_buffer(sizes.buildScratchSize, DEVICE_ONLY, 0)->address;

    VkCommandBuffer commands = begin();
    VK(CmdBuildAccelerationStructuresKHR)(commands, 1, &info, (const VkAccelerationStructureBuildRangeInfoKHR *[]){NULL});
    barrier(commands);
    if (!VARIANT("never-built")) VK(CmdCopyAccelerationStructureKHR)(commands, &(VkCopyAccelerationStructureInfoKHR){TYPE(COPY_ACCELERATION_STRUCTURE_INFO_KHR), .src = built, .dst = copy});
    if (VARIANT("query")) {
        VkQueryPool queries;
        VkQueryType kind = VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR;
        OK(VK(CreateQueryPool)(gpu->device, &(VkQueryPoolCreateInfo){TYPE(QUERY_POOL_CREATE_INFO), .queryType = kind, .queryCount = 1}, NULL, &queries));
        VK(CmdWriteAccelerationStructuresPropertiesKHR)(commands, 1, &built, kind, queries, 0);
    }
    if (VARIANT("serialise")) VK(CmdCopyAccelerationStructureToMemoryKHR)(commands, &(VkCopyAccelerationStructureToMemoryInfoKHR){TYPE(COPY_ACCELERATION_STRUCTURE_TO_MEMORY_INFO_KHR),
        NULL, built, {inputs->address}, VK_COPY_ACCELERATION_STRUCTURE_MODE_SERIALIZE_KHR});
    if (VARIANT("deserialise")) VK(CmdCopyMemoryToAccelerationStructureKHR)(commands, &(VkCopyMemoryToAccelerationStructureInfoKHR){TYPE(COPY_MEMORY_TO_ACCELERATION_STRUCTURE_INFO_KHR),
        NULL, {inputs->address}, new_array(type, sizes.accelerationStructureSize), VK_COPY_ACCELERATION_STRUCTURE_MODE_DESERIALIZE_KHR});
    run(commands);
    name_in_builds(built);
    name_in_builds(copy);
    close_gpu();
}
