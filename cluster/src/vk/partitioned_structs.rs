//! The structs of `VK_NV_partitioned_acceleration_structure`, one table each.

use super::layout::{Kind, Layout, Names, Struct, tables};
use super::names;
use crate::identities::Address;

/// The offset of `input` in [`BuildInfo`].
pub const INPUT_OFFSET: usize = 16;

/// The offset of the six floats of `explicitAABB` in [`WriteInstance`]. The transform is before them.
pub const BOUNDS_OFFSET: usize = 48;

/// The offset of the three floats of `partitionTranslation` in [`WriteTranslation`].
pub const TRANSLATION_OFFSET: usize = 4;

/// The offset of the pointer `pAccelerationStructures` in [`DescriptorWrite`].
pub const ADDRESSES_OFFSET: usize = 24;

/// `VK_DESCRIPTOR_TYPE_PARTITIONED_ACCELERATION_STRUCTURE_NV`
pub const DESCRIPTOR_TYPE: i32 = 1000570000;

/// The one instance flag that an ordinary TLAS lacks. The bits below it mean the same in both.
pub const EXPLICIT_BOUNDS: u32 = 0x10;

pub const OPERATIONS: Names =
    &[(0, "WRITE_INSTANCE"), (1, "UPDATE_INSTANCE"), (2, "WRITE_PARTITION_TRANSLATION")];

pub const INSTANCE_FLAGS: Names = &[
    (0x01, "TRIANGLE_FACING_CULL_DISABLE"),
    (0x02, "TRIANGLE_FLIP_FACING"),
    (0x04, "FORCE_OPAQUE"),
    (0x08, "FORCE_NO_OPAQUE"),
    (EXPLICIT_BOUNDS, "ENABLE_EXPLICIT_BOUNDING_BOX"),
];

tables! {
    /// Turns the extension on.
    #[non_exhaustive]
    struct Features = "VkPhysicalDevicePartitionedAccelerationStructureFeaturesNV", 24 bytes,
        sType 1000570000 {
        is_on: bool = "partitionedAccelerationStructure", 16, 0..32, "VkBool32", Kind::Bool,
            "Whether a partitioned TLAS can be built.";
    }

    /// The driver's limit.
    #[non_exhaustive]
    struct Properties = "VkPhysicalDevicePartitionedAccelerationStructurePropertiesNV", 24 bytes,
        sType 1000570001 {
        max_partitions: u32 = "maxPartitionCount", 16, 0..32, "uint32_t", Kind::Number,
            "The most partitions, with each instance of the global partition counted as one.";
    }

    /// Puts partitioned TLAS into descriptors, by address.
    #[non_exhaustive]
    struct DescriptorWrite = "VkWriteDescriptorSetPartitionedAccelerationStructureNV", 32 bytes,
        sType 1000570002 {
        count: u32 = "accelerationStructureCount", 16, 0..32, "uint32_t", Kind::Number,
            "How many addresses there are.";
    }

    /// What a build or a size query is about.
    #[non_exhaustive]
    struct InputInfo = "VkPartitionedAccelerationStructureInstancesInputNV", 40 bytes,
        sType 1000570003 {
        flags: u32 = "flags", 16, 0..32, "VkBuildAccelerationStructureFlagsKHR",
            Kind::Flags(names::BUILD_FLAGS), "Build options.";
        instance_count: u32 = "instanceCount", 20, 0..32, "uint32_t", Kind::Number,
            "How many instances there is room for.";
        max_in_partition: u32 = "maxInstancePerPartitionCount", 24, 0..32, "uint32_t", Kind::Number,
            "The most instances in one partition.";
        partition_count: u32 = "partitionCount", 28, 0..32, "uint32_t", Kind::Number,
            "How many partitions there are, apart from the global one.";
        max_in_global_partition: u32 = "maxInstanceInGlobalPartitionCount", 32, 0..32, "uint32_t",
            Kind::Number, "The most instances in the global partition.";
    }

    /// The addresses of one build.
    #[non_exhaustive]
    struct BuildInfo = "VkBuildPartitionedAccelerationStructureInfoNV", 96 bytes, sType 1000570004 {
        source: Address = "srcAccelerationStructureData", 56, 0..64, "VkDeviceAddress",
            Kind::Address, "The structure that the operations change, or null to start empty.";
        destination: Address = "dstAccelerationStructureData", 64, 0..64, "VkDeviceAddress",
            Kind::Address, "Where the result goes. It may be the source.";
        scratch: Address = "scratchData", 72, 0..64, "VkDeviceAddress", Kind::Address,
            "Working memory for the driver.";
        operations: Address = "srcInfos", 80, 0..64, "VkDeviceAddress", Kind::Address,
            "Where the operations are, tightly packed.";
        operation_count: Address = "srcInfosCount", 88, 0..64, "VkDeviceAddress", Kind::Address,
            "Where the 32-bit number of operations is.";
    }

    /// Extends [`InputInfo`].
    #[non_exhaustive]
    struct FlagsInfo = "VkPartitionedAccelerationStructureFlagsNV", 24 bytes, sType 1000570005 {
        has_translations: bool = "enablePartitionTranslation", 16, 0..32, "VkBool32", Kind::Bool,
            "Whether partitions may be given translations.";
    }

    /// One operation, in device memory.
    #[non_exhaustive]
    struct OperationInfo = "VkBuildPartitionedAccelerationStructureIndirectCommandNV", 24 bytes {
        kind: u32 = "opType", 0, 0..32, "VkPartitionedAccelerationStructureOpTypeNV",
            Kind::Enum(OPERATIONS), "What is done for each record.";
        count: u32 = "argCount", 4, 0..32, "uint32_t", Kind::Number, "How many records there are.";
        records: Address = "argData.startAddress", 8, 0..64, "VkDeviceAddress", Kind::Address,
            "Where the records are.";
        stride: u64 = "argData.strideInBytes", 16, 0..64, "VkDeviceSize", Kind::Stride,
            "The step from one record to the next. Only the low 32 bits count.";
    }

    /// Sets all of one instance. Its transform and bounds take the bytes before these members.
    #[non_exhaustive]
    struct WriteInstance = "VkPartitionedAccelerationStructureWriteInstanceDataNV", 104 bytes {
        custom_index: u32 = "instanceID", 72, 0..32, "uint32_t", Kind::Number,
            "The program's own number for the instance, which shaders read as its custom index.";
        mask: u32 = "instanceMask", 76, 0..32, "uint32_t", Kind::Number,
            "A ray sees the instance if their masks share a bit. It has 8 bits.";
        hit_group: u32 = "instanceContributionToHitGroupIndex", 80, 0..32, "uint32_t", Kind::Number,
            "Added to the index into the hit table. It has 24 bits.";
        flags: u32 = "instanceFlags", 84, 0..32, "VkPartitionedAccelerationStructureInstanceFlagsNV",
            Kind::Flags(INSTANCE_FLAGS), "Options for this instance alone.";
        index: u32 = "instanceIndex", 88, 0..32, "uint32_t", Kind::Number,
            "Which instance is written.";
        partition: u32 = "partitionIndex", 92, 0..32, "uint32_t", Kind::Number,
            "Its partition. All ones means the global partition.";
        bottom_level: Address = "accelerationStructure", 96, 0..64, "VkDeviceAddress", Kind::Address,
            "Its BLAS, or null to disable it.";
    }

    /// Gives one instance another BLAS.
    #[non_exhaustive]
    struct UpdateInstance = "VkPartitionedAccelerationStructureUpdateInstanceDataNV", 16 bytes {
        index: u32 = "instanceIndex", 0, 0..32, "uint32_t", Kind::Number,
            "Which instance is updated.";
        hit_group: u32 = "instanceContributionToHitGroupIndex", 4, 0..32, "uint32_t", Kind::Number,
            "Added to the index into the hit table. It has 24 bits.";
        bottom_level: Address = "accelerationStructure", 8, 0..64, "VkDeviceAddress", Kind::Address,
            "Its new BLAS, or null to disable it.";
    }

    /// Moves one partition. Its translation takes the bytes after this member.
    #[non_exhaustive]
    struct WriteTranslation = "VkPartitionedAccelerationStructureWritePartitionTranslationDataNV",
        16 bytes {
        partition: u32 = "partitionIndex", 0, 0..32, "uint32_t", Kind::Number,
            "Which partition is moved. All ones means the global partition.";
    }
}

/// Every table of the extension.
pub const LAYOUTS: [&Layout; 10] = [
    Features::LAYOUT,
    Properties::LAYOUT,
    DescriptorWrite::LAYOUT,
    InputInfo::LAYOUT,
    BuildInfo::LAYOUT,
    FlagsInfo::LAYOUT,
    OperationInfo::LAYOUT,
    WriteInstance::LAYOUT,
    UpdateInstance::LAYOUT,
    WriteTranslation::LAYOUT,
];
