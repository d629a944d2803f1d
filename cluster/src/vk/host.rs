//! The structs that a program passes from the host, one table each.

use super::layout::{Kind, Layout, Struct, tables};
use super::{ObjectKind, names};
use crate::identities::Address;

/// The offset of `input` in [`CommandsInfo`].
pub const INPUT_OFFSET: usize = 16;

/// The offset of the pointer `opInput` in [`InputInfo`].
pub const OP_INPUT_OFFSET: usize = 32;

tables! {
    /// The addresses of one command.
    struct CommandsInfo = "VkClusterAccelerationStructureCommandsInfoNV", 160 bytes,
        sType 1000569006 {
        implicit_data: Address = "dstImplicitData", 56, 0..64, "VkDeviceAddress", Kind::Address,
            "The memory in which the driver places the objects. Used in implicit mode only.";
        scratch: Address = "scratchData", 64, 0..64, "VkDeviceAddress", Kind::Address,
            "Working memory for the driver.";
        addresses: Address = "dstAddressesArray.deviceAddress", 72, 0..64, "VkDeviceAddress",
            Kind::Address, "Each object's address: written in implicit mode, read in explicit mode.";
        addresses_stride: u64 = "dstAddressesArray.stride", 80, 0..64, "VkDeviceSize", Kind::Stride,
            "The step from one address to the next.";
        addresses_size: u64 = "dstAddressesArray.size", 88, 0..64, "VkDeviceSize", Kind::Bytes,
            "The array's size as the program gave it. The count decides how much is used.";
        sizes: Address = "dstSizesArray.deviceAddress", 96, 0..64, "VkDeviceAddress", Kind::Address,
            "Where each object's 32-bit size is written, in every mode; or null.";
        sizes_stride: u64 = "dstSizesArray.stride", 104, 0..64, "VkDeviceSize", Kind::Stride,
            "The step from one size to the next.";
        sizes_size: u64 = "dstSizesArray.size", 112, 0..64, "VkDeviceSize", Kind::Bytes,
            "The array's size as the program gave it. The count decides how much is used.";
        infos: Address = "srcInfosArray.deviceAddress", 120, 0..64, "VkDeviceAddress",
            Kind::Address, "Where the records are.";
        infos_stride: u64 = "srcInfosArray.stride", 128, 0..64, "VkDeviceSize", Kind::Stride,
            "The step from one record to the next.";
        infos_size: u64 = "srcInfosArray.size", 136, 0..64, "VkDeviceSize", Kind::Bytes,
            "The array's size as the program gave it. The count decides how much is used.";
        count: Address = "srcInfosCount", 144, 0..64, "VkDeviceAddress", Kind::Address,
            "Where the 32-bit number of records is, or null to use the maximum.";
        resolution_flags: u32 = "addressResolutionFlags", 152, 0..32,
            "VkClusterAccelerationStructureAddressResolutionFlagsNV",
            Kind::Flags(names::ADDRESS_RESOLUTION),
            "Which of these addresses lead to a pointer to the data instead of to the data.";
    }

    /// What a command or a size query is about.
    struct InputInfo = "VkClusterAccelerationStructureInputInfoNV", 40 bytes, sType 1000569005 {
        max_count: u32 = "maxAccelerationStructureCount", 16, 0..32, "uint32_t", Kind::Number,
            "The most records that the command may have.";
        flags: u32 = "flags", 20, 0..32, "VkBuildAccelerationStructureFlagsKHR",
            Kind::Flags(names::BUILD_FLAGS), "Build options for all records.";
        operation: u32 = "opType", 24, 0..32, "VkClusterAccelerationStructureOpTypeNV",
            Kind::Enum(names::OPERATIONS), "What is done for each record.";
        mode: u32 = "opMode", 28, 0..32, "VkClusterAccelerationStructureOpModeNV",
            Kind::Enum(names::MODES), "Who chooses the destinations, or that only sizes are wanted.";
    }

    /// The limits of a command on CLAS or templates.
    struct TriangleLimits = "VkClusterAccelerationStructureTriangleClusterInputNV", 48 bytes,
        sType 1000569003 {
        vertex_format: u32 = "vertexFormat", 16, 0..32, "VkFormat", Kind::Format,
            "The format of the positions of all records.";
        max_geometry_index: u32 = "maxGeometryIndexValue", 20, 0..32, "uint32_t", Kind::Number,
            "The highest geometry index that a triangle may end up with.";
        max_unique_geometries: u32 = "maxClusterUniqueGeometryCount", 24, 0..32, "uint32_t",
            Kind::Number, "The most different geometry indices in one cluster; 0 counts as 1.";
        max_triangles: u32 = "maxClusterTriangleCount", 28, 0..32, "uint32_t", Kind::Number,
            "The most triangles in one cluster.";
        max_vertices: u32 = "maxClusterVertexCount", 32, 0..32, "uint32_t", Kind::Number,
            "The most different indices in one cluster.";
        max_total_triangles: u32 = "maxTotalTriangleCount", 36, 0..32, "uint32_t", Kind::Number,
            "The most triangles in all records together.";
        max_total_vertices: u32 = "maxTotalVertexCount", 40, 0..32, "uint32_t", Kind::Number,
            "The most vertices in all records together.";
        min_truncate_bits: u32 = "minPositionTruncateBitCount", 44, 0..32, "uint32_t", Kind::Number,
            "The lowest positionTruncateBitCount of any record.";
    }

    /// The limits of a BLAS build.
    struct BottomLevelLimits = "VkClusterAccelerationStructureClustersBottomLevelInputNV", 24 bytes,
        sType 1000569002 {
        max_total_clusters: u32 = "maxTotalClusterCount", 16, 0..32, "uint32_t", Kind::Number,
            "The most CLAS references in all records together.";
        max_clusters: u32 = "maxClusterCountPerAccelerationStructure", 20, 0..32, "uint32_t",
            Kind::Number, "The most CLAS references in one BLAS.";
    }

    /// The limits of a move.
    struct MoveLimits = "VkClusterAccelerationStructureMoveObjectsInputNV", 32 bytes,
        sType 1000569004 {
        object_type: u32 = "type", 16, 0..32, "VkClusterAccelerationStructureTypeNV",
            Kind::Enum(names::OBJECT_TYPES), "The kind of all objects moved.";
        no_overlap: bool = "noMoveOverlap", 20, 0..32, "VkBool32", Kind::Bool,
            "A promise that no destination overlaps any source.";
        max_bytes: u64 = "maxMovedBytes", 24, 0..64, "VkDeviceSize", Kind::Bytes,
            "The most bytes that all objects take together.";
    }

    /// The driver's answer to a size query.
    struct BuildSizes = "VkAccelerationStructureBuildSizesInfoKHR", 40 bytes, sType 1000150020 {
        structure: u64 = "accelerationStructureSize", 16, 0..64, "VkDeviceSize", Kind::Bytes,
            "Room for all objects in implicit mode, or for one in explicit mode.";
        update_scratch: u64 = "updateScratchSize", 24, 0..64, "VkDeviceSize", Kind::Bytes,
            "Scratch memory; some drivers report what a move needs only here.";
        build_scratch: u64 = "buildScratchSize", 32, 0..64, "VkDeviceSize", Kind::Bytes,
            "Scratch memory for the command.";
    }

    /// Whether a device has the extension's one feature.
    struct Features = "VkPhysicalDeviceClusterAccelerationStructureFeaturesNV", 24 bytes,
        sType 1000569000 {
        enabled: bool = "clusterAccelerationStructure", 16, 0..32, "VkBool32", Kind::Bool,
            "Cluster acceleration structures can be built and traced.";
    }

    /// A device's limits and alignments.
    struct Properties = "VkPhysicalDeviceClusterAccelerationStructurePropertiesNV", 48 bytes,
        sType 1000569001 {
        max_vertices: u32 = "maxVerticesPerCluster", 16, 0..32, "uint32_t", Kind::Number,
            "The most different indices that a cluster can have.";
        max_triangles: u32 = "maxTrianglesPerCluster", 20, 0..32, "uint32_t", Kind::Number,
            "The most triangles that a cluster can have.";
        scratch_alignment: u32 = "clusterScratchByteAlignment", 24, 0..32, "uint32_t", Kind::Bytes,
            "The alignment of scratch memory.";
        cluster_alignment: u32 = "clusterByteAlignment", 28, 0..32, "uint32_t", Kind::Bytes,
            "The alignment of a CLAS.";
        template_alignment: u32 = "clusterTemplateByteAlignment", 32, 0..32, "uint32_t",
            Kind::Bytes, "The alignment of a template.";
        bottom_level_alignment: u32 = "clusterBottomLevelByteAlignment", 36, 0..32, "uint32_t",
            Kind::Bytes, "The alignment of a BLAS.";
        bounds_alignment: u32 = "clusterTemplateBoundsByteAlignment", 40, 0..32, "uint32_t",
            Kind::Bytes, "The alignment of a template's bounding box limit.";
        max_geometry_index: u32 = "maxClusterGeometryIndex", 44, 0..32, "uint32_t", Kind::Number,
            "The highest geometry index that the device can store.";
    }

    /// Lets a ray tracing pipeline meet clusters.
    struct PipelineInfo = "VkRayTracingPipelineClusterAccelerationStructureCreateInfoNV", 24 bytes,
        sType 1000569007 {
        allowed: bool = "allowClusterAccelerationStructure", 16, 0..32, "VkBool32", Kind::Bool,
            "Rays of this pipeline may enter a BLAS made of clusters.";
    }
}

impl BuildSizes {
    /// Drivers disagree on the member that holds a move's scratch size, so the larger one counts.
    pub fn scratch(&self) -> u64 {
        self.build_scratch.max(self.update_scratch)
    }
}

impl Properties {
    pub fn alignment(&self, kind: ObjectKind) -> u32 {
        match kind {
            ObjectKind::BottomLevel => self.bottom_level_alignment,
            ObjectKind::Cluster => self.cluster_alignment,
            ObjectKind::Template => self.template_alignment,
            ObjectKind::TopLevel | ObjectKind::Micromaps => 256,
        }
    }
}

/// Every table of a host struct.
pub const LAYOUTS: [&Layout; 9] = [
    CommandsInfo::LAYOUT,
    InputInfo::LAYOUT,
    TriangleLimits::LAYOUT,
    BottomLevelLimits::LAYOUT,
    MoveLimits::LAYOUT,
    BuildSizes::LAYOUT,
    Features::LAYOUT,
    Properties::LAYOUT,
    PipelineInfo::LAYOUT,
];
