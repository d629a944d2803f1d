//! The host structs of the commands around clusters, one table each.

use super::layout::{Kind, Layout, Struct, tables};
use super::names;
use super::records::MoveInfo;
use crate::identities::{Address, PipelineId};

tables! {
    /// Builds one ordinary BLAS or one TLAS.
    struct BuildInfo = "VkAccelerationStructureBuildGeometryInfoKHR", 80 bytes, sType 1000150000 {
        level: u32 = "type", 16, 0..32, "VkAccelerationStructureTypeKHR", Kind::Enum(names::LEVELS),
            "Whether it holds instances or geometry.";
        flags: u32 = "flags", 20, 0..32, "VkBuildAccelerationStructureFlagsKHR",
            Kind::Flags(names::BUILD_FLAGS), "Build options.";
        mode: u32 = "mode", 24, 0..32, "VkBuildAccelerationStructureModeKHR",
            Kind::Enum(names::BUILD_MODES), "An update refits an earlier build to new inputs.";
        geometry_count: u32 = "geometryCount", 48, 0..32, "uint32_t", Kind::Number,
            "How many geometries there are. A TLAS has one.";
        scratch: Address = "scratchData.deviceAddress", 72, 0..64, "VkDeviceAddress", Kind::Address,
            "Working memory for the driver.";
    }

    /// One geometry of an ordinary BLAS.
    struct TrianglesInfo = "VkAccelerationStructureGeometryKHR", 96 bytes, sType 1000150006 {
        kind: u32 = "geometryType", 16, 0..32, "VkGeometryTypeKHR", Kind::Enum(names::GEOMETRY_TYPES),
            "Only the data of triangles is captured.";
        is_extended: bool = "geometry.triangles.pNext", 32, 0..64, "const void *", Kind::Bool,
            "Whether micromaps or motion were attached, which are not captured.";
        vertex_format: u32 = "geometry.triangles.vertexFormat", 40, 0..32, "VkFormat", Kind::Format,
            "The format of the positions.";
        vertices: Address = "geometry.triangles.vertexData.deviceAddress", 48, 0..64,
            "VkDeviceAddress", Kind::Address, "Where the vertices are, before the range's offsets.";
        vertex_stride: u64 = "geometry.triangles.vertexStride", 56, 0..64, "VkDeviceSize",
            Kind::Bytes, "The step from one vertex to the next.";
        max_vertex: u32 = "geometry.triangles.maxVertex", 64, 0..32, "uint32_t", Kind::Number,
            "The highest vertex that may be used.";
        index_type: u32 = "geometry.triangles.indexType", 68, 0..32, "VkIndexType",
            Kind::Enum(names::INDEX_TYPES), "The width of an index, or that there are none.";
        indices: Address = "geometry.triangles.indexData.deviceAddress", 72, 0..64,
            "VkDeviceAddress", Kind::Address, "Where the indices are, before primitiveOffset.";
        transform: Address = "geometry.triangles.transformData.deviceAddress", 80, 0..64,
            "VkDeviceAddress", Kind::Address, "Three rows of four floats for the vertices, or null.";
        flags: u32 = "flags", 88, 0..32, "VkGeometryFlagsKHR", Kind::Flags(names::MESH_FLAGS),
            "How the geometry meets any-hit shaders.";
    }

    /// The one geometry of a TLAS.
    struct InstancesInfo = "VkAccelerationStructureGeometryKHR", 96 bytes, sType 1000150006 {
        kind: u32 = "geometryType", 16, 0..32, "VkGeometryTypeKHR", Kind::Enum(names::GEOMETRY_TYPES),
            "Always instances.";
        has_pointers: bool = "geometry.instances.arrayOfPointers", 40, 0..32, "VkBool32", Kind::Bool,
            "The array holds the address of each instance instead of the instance.";
        data: Address = "geometry.instances.data.deviceAddress", 48, 0..64, "VkDeviceAddress",
            Kind::Address, "Where the array is, before primitiveOffset.";
        flags: u32 = "flags", 88, 0..32, "VkGeometryFlagsKHR", Kind::Flags(names::MESH_FLAGS),
            "Without effect on instances.";
    }

    /// The part of a geometry that is built.
    struct RangeInfo = "VkAccelerationStructureBuildRangeInfoKHR", 16 bytes {
        count: u32 = "primitiveCount", 0, 0..32, "uint32_t", Kind::Number,
            "How many triangles or instances there are.";
        offset: u32 = "primitiveOffset", 4, 0..32, "uint32_t", Kind::Bytes,
            "Added to the address of the indices, or else of the vertices or instances.";
        first_vertex: u32 = "firstVertex", 8, 0..32, "uint32_t", Kind::Number, "Added to every index.";
        transform_offset: u32 = "transformOffset", 12, 0..32, "uint32_t", Kind::Bytes,
            "Added to the address of the transform.";
    }

    /// One instance of a TLAS. Its transform takes the bytes before these members.
    struct InstanceInfo = "VkAccelerationStructureInstanceKHR", 64 bytes {
        custom_index: u32 = "instanceCustomIndex", 48, 0..24, "uint32_t", Kind::Number,
            "The program's own number for the instance.";
        mask: u32 = "mask", 48, 24..32, "uint32_t", Kind::Number,
            "A ray sees the instance if its mask shares a bit with this.";
        hit_group: u32 = "instanceShaderBindingTableRecordOffset", 52, 0..24, "uint32_t",
            Kind::Number, "Where the instance's hit groups start.";
        flags: u32 = "flags", 52, 24..32, "uint32_t", Kind::Number, "Overrides culling and opacity.";
        reference: Address = "accelerationStructureReference", 56, 0..64, "VkDeviceAddress",
            Kind::Address, "The BLAS, or null for an inactive instance.";
    }

    /// Builds one BLAS through `VK_NV_ray_tracing`.
    struct BuildInfoNv = "VkAccelerationStructureInfoNV", 40 bytes, sType 1000165012 {
        level: u32 = "type", 16, 0..32, "VkAccelerationStructureTypeNV", Kind::Enum(names::LEVELS),
            "Whether it holds instances or geometry.";
        flags: u32 = "flags", 20, 0..32, "VkBuildAccelerationStructureFlagsNV",
            Kind::Flags(names::BUILD_FLAGS), "Build options.";
        geometry_count: u32 = "geometryCount", 28, 0..32, "uint32_t", Kind::Number,
            "How many geometries there are.";
    }

    /// One geometry of such a BLAS.
    struct GeometryNv = "VkGeometryNV", 168 bytes, sType 1000165003 {
        kind: u32 = "geometryType", 16, 0..32, "VkGeometryTypeKHR", Kind::Enum(names::GEOMETRY_TYPES),
            "Only the data of triangles is captured.";
        flags: u32 = "flags", 160, 0..32, "VkGeometryFlagsKHR", Kind::Flags(names::MESH_FLAGS),
            "How the geometry meets any-hit shaders.";
    }

    /// The triangles of such a geometry. Its three buffers are in [`BuffersNv`].
    struct TrianglesNv = "VkGeometryTrianglesNV", 96 bytes, sType 1000165004 {
        vertex_offset: u64 = "vertexOffset", 24, 0..64, "VkDeviceSize", Kind::Bytes,
            "Where in vertexData the first vertex is.";
        vertex_count: u32 = "vertexCount", 32, 0..32, "uint32_t", Kind::Number,
            "How many vertices there are. Without indices, each three make a triangle.";
        vertex_stride: u64 = "vertexStride", 40, 0..64, "VkDeviceSize", Kind::Bytes,
            "The step from one vertex to the next.";
        vertex_format: u32 = "vertexFormat", 48, 0..32, "VkFormat", Kind::Format,
            "The format of the positions.";
        index_offset: u64 = "indexOffset", 64, 0..64, "VkDeviceSize", Kind::Bytes,
            "Where in indexData the first index is.";
        index_count: u32 = "indexCount", 72, 0..32, "uint32_t", Kind::Number,
            "How many indices there are, three for each triangle.";
        index_type: u32 = "indexType", 76, 0..32, "VkIndexType", Kind::Enum(names::INDEX_TYPES),
            "The width of an index, or that there are none.";
        transform_offset: u64 = "transformOffset", 88, 0..64, "VkDeviceSize", Kind::Bytes,
            "Where in transformData the transform is.";
    }

    /// A handle means nothing in a trace, so each buffer of a [`TrianglesNv`] is given by its address.
    struct BuffersNv = "Buffers", 24 bytes {
        vertices: Address = "vertexData", 0, 0..64, "VkDeviceAddress", Kind::Address,
            "The start of the buffer with the vertices.";
        indices: Address = "indexData", 8, 0..64, "VkDeviceAddress", Kind::Address,
            "The start of the buffer with the indices, or null.";
        transform: Address = "transformData", 16, 0..64, "VkDeviceAddress", Kind::Address,
            "The start of the buffer with the transform, or null.";
    }

    /// Builds one array of opacity micromaps.
    struct MicromapInfo = "VkMicromapBuildInfoEXT", 96 bytes, sType 1000396000 {
        flags: u32 = "flags", 20, 0..32, "VkBuildMicromapFlagsEXT", Kind::Number, "Build options.";
        usage_count: u32 = "usageCountsCount", 40, 0..32, "uint32_t", Kind::Number,
            "How many kinds of micromap there are.";
        data: Address = "data.deviceAddress", 64, 0..64, "VkDeviceAddress", Kind::Address,
            "What each micromap's dataOffset counts from.";
        scratch: Address = "scratchData.deviceAddress", 72, 0..64, "VkDeviceAddress", Kind::Address,
            "Working memory for the driver.";
        triangles: Address = "triangleArray.deviceAddress", 80, 0..64, "VkDeviceAddress",
            Kind::Address, "Where the description of each micromap is.";
        triangle_stride: u64 = "triangleArrayStride", 88, 0..64, "VkDeviceSize", Kind::Stride,
            "The step from one description to the next.";
    }

    /// How many micromaps of one kind an array has.
    struct MicromapUsage = "VkMicromapUsageEXT", 12 bytes {
        count: u32 = "count", 0, 0..32, "uint32_t", Kind::Number, "How many there are.";
        level: u32 = "subdivisionLevel", 4, 0..32, "uint32_t", Kind::Number,
            "How often the triangle is split into four.";
        format: u32 = "format", 8, 0..32, "uint32_t", Kind::Number, "The bits for each part: 1 or 2.";
    }

    /// One micromap.
    struct MicromapTriangle = "VkMicromapTriangleEXT", 8 bytes {
        offset: u32 = "dataOffset", 0, 0..32, "uint32_t", Kind::Bytes, "Where its bits are.";
        level: u32 = "subdivisionLevel", 4, 0..16, "uint16_t", Kind::Number,
            "How often the triangle is split into four.";
        format: u32 = "format", 6, 0..16, "uint16_t", Kind::Number, "The bits for each part: 1 or 2.";
    }

    /// Clones or compacts an ordinary BLAS or a micromap array.
    struct CopyInfo = "Copy", 12 bytes, after MoveInfo {
        compacts: bool = "compact", 8, 0..32, "VkBool32", Kind::Bool, "The copy takes less room.";
    }

    /// One call that traces rays through a pipeline.
    struct TraceInfo = "Trace", 32 bytes {
        pipeline: PipelineId = "pipeline", 0, 0..64, "uint64_t", Kind::Number,
            "The bound pipeline's number, in the order of creation from 1; or 0 if none is known.";
        allows_clusters: bool = "allowClusterAccelerationStructure", 8, 0..32, "VkBool32", Kind::Bool,
            "Whether that pipeline was created so that its rays may enter a BLAS made of clusters.";
        width: u32 = "width", 12, 0..32, "uint32_t", Kind::Number, "0 in an indirect call.";
        height: u32 = "height", 16, 0..32, "uint32_t", Kind::Number, "0 in an indirect call.";
        depth: u32 = "depth", 20, 0..32, "uint32_t", Kind::Number, "0 in an indirect call.";
        indirect: Address = "indirectDeviceAddress", 24, 0..64, "VkDeviceAddress", Kind::Address,
            "Where an indirect call's parameters are.";
    }
}

/// The tables here that describe a struct of Vulkan's.
pub const LAYOUTS: [&Layout; 11] = [
    BuildInfo::LAYOUT,
    TrianglesInfo::LAYOUT,
    InstancesInfo::LAYOUT,
    RangeInfo::LAYOUT,
    InstanceInfo::LAYOUT,
    BuildInfoNv::LAYOUT,
    GeometryNv::LAYOUT,
    TrianglesNv::LAYOUT,
    MicromapInfo::LAYOUT,
    MicromapUsage::LAYOUT,
    MicromapTriangle::LAYOUT,
];
