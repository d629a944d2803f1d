//! The records that shaders write into `srcInfosArray`, one table each.

use super::layout::{Kind, Layout, Struct, tables};
use super::names;
use crate::identities::{Address, ClusterId};

tables! {
    /// Builds one CLAS. A template's record starts with the same members.
    struct TriangleInfo = "VkClusterAccelerationStructureBuildTriangleClusterInfoNV", 64 bytes {
        cluster_id: ClusterId = "clusterID", 0, 0..32, "uint32_t", Kind::Number,
            "The program's own number for the cluster, which hit shaders can read.";
        cluster_flags: u32 = "clusterFlags", 4, 0..32,
            "VkClusterAccelerationStructureClusterFlagsNV", Kind::Flags(names::CLUSTER_FLAGS),
            "Options for this cluster alone.";
        triangle_count: u32 = "triangleCount", 8, 0..9, "uint32_t", Kind::Number,
            "How many triangles there are; three indices are read for each.";
        vertex_count: u32 = "vertexCount", 8, 9..18, "uint32_t", Kind::Number,
            "How many different indices occur. It does not bound their values.";
        truncate_bits: u32 = "positionTruncateBitCount", 8, 18..24, "uint32_t", Kind::Number,
            "How many low bits of each coordinate are cleared, after conversion to 32-bit float.";
        index_type: u32 = "indexType", 8, 24..28, "uint32_t", Kind::Flags(names::INDEX_FORMATS),
            "The width of each value in indexBuffer.";
        micromap_index_type: u32 = "opacityMicromapIndexType", 8, 28..32, "uint32_t",
            Kind::Flags(names::INDEX_FORMATS),
            "The width of each value in opacityMicromapIndexBuffer. Often 0 when there is none.";
        base_geometry_index: u32 = "baseGeometryIndexAndGeometryFlags.geometryIndex", 12, 0..24,
            "uint32_t", Kind::Number, "Added to the geometry index of every triangle.";
        base_geometry_reserved: u32 = "baseGeometryIndexAndGeometryFlags.reserved", 12, 24..29,
            "uint32_t", Kind::Number, "Unused bits.";
        base_geometry_flags: u32 = "baseGeometryIndexAndGeometryFlags.geometryFlags", 12, 29..32,
            "uint32_t", Kind::Flags(names::GEOMETRY_FLAGS),
            "Combined by OR with the geometry flags of every triangle.";
        index_stride: u32 = "indexBufferStride", 16, 0..16, "uint16_t", Kind::Stride,
            "The step from one index to the next, not from one triangle to the next.";
        vertex_stride: u32 = "vertexBufferStride", 18, 0..16, "uint16_t", Kind::Stride,
            "The step from one vertex to the next.";
        geometry_stride: u32 = "geometryIndexAndFlagsBufferStride", 20, 0..16, "uint16_t",
            Kind::Stride, "The step from one triangle's geometry word to the next.";
        micromap_index_stride: u32 = "opacityMicromapIndexBufferStride", 22, 0..16, "uint16_t",
            Kind::Stride, "The step from one triangle's micromap index to the next.";
        index_buffer: Address = "indexBuffer", 24, 0..64, "VkDeviceAddress", Kind::Address,
            "Where the first index is. Indices may reach anywhere in a whole mesh.";
        vertex_buffer: Address = "vertexBuffer", 32, 0..64, "VkDeviceAddress", Kind::Address,
            "Where the vertex with index 0 is. For a template the vertices are an optional hint.";
        geometry_buffer: Address = "geometryIndexAndFlagsBuffer", 40, 0..64, "VkDeviceAddress",
            Kind::Address, "One geometry word for each triangle, or null to use the base alone.";
        micromap_array: Address = "opacityMicromapArray", 48, 0..64, "VkDeviceAddress",
            Kind::Address, "The opacity micromaps that the triangles use, or null for none.";
        micromap_index_buffer: Address = "opacityMicromapIndexBuffer", 56, 0..64,
            "VkDeviceAddress", Kind::Address,
            "One micromap index for each triangle, or null to use the triangle's own number.";
    }

    /// What a template's record has after the members of [`TriangleInfo`].
    struct TemplateInfo = "VkClusterAccelerationStructureBuildTriangleClusterTemplateInfoNV",
        72 bytes, after TriangleInfo {
        bounds_limit: Address = "instantiationBoundingBoxLimit", 64, 0..64, "VkDeviceAddress",
            Kind::Address,
            "Six floats, minimum then maximum, that every instantiation stays within; or null.";
    }

    /// Makes one CLAS from a template and positions.
    struct InstantiateInfo = "VkClusterAccelerationStructureInstantiateClusterInfoNV", 32 bytes {
        cluster_id_offset: u32 = "clusterIdOffset", 0, 0..32, "uint32_t", Kind::Number,
            "Added to the template's clusterID; the sum wraps.";
        geometry_index_offset: u32 = "geometryIndexOffset", 4, 0..24, "uint32_t", Kind::Number,
            "Added to the geometry index of each of the template's triangles, modulo 2^24.";
        reserved: u32 = "reserved", 4, 24..32, "uint32_t", Kind::Number, "Has to be 0.";
        template: Address = "clusterTemplateAddress", 8, 0..64, "VkDeviceAddress", Kind::Address,
            "The template that supplies the indices and all else but positions.";
        vertex_buffer: Address = "vertexBuffer.startAddress", 16, 0..64, "VkDeviceAddress",
            Kind::Address, "Where the vertex with index 0 is. Null is safe only when sizing.";
        vertex_stride: u64 = "vertexBuffer.strideInBytes", 24, 0..64, "VkDeviceSize", Kind::Stride,
            "The step from one vertex to the next. Only the low 32 bits count.";
    }

    /// Builds one BLAS from CLAS.
    struct BottomLevelInfo = "VkClusterAccelerationStructureBuildClustersBottomLevelInfoNV",
        16 bytes {
        reference_count: u32 = "clusterReferencesCount", 0, 0..32, "uint32_t", Kind::Number,
            "How many CLAS the BLAS is made of.";
        reference_stride: u32 = "clusterReferencesStride", 4, 0..32, "uint32_t", Kind::Stride,
            "The step from one CLAS address to the next.";
        references: Address = "clusterReferences", 8, 0..64, "VkDeviceAddress", Kind::Address,
            "Where the array of CLAS addresses is.";
    }

    /// Moves or copies one object.
    struct MoveInfo = "VkClusterAccelerationStructureMoveObjectsInfoNV", 8 bytes {
        source: Address = "srcAccelerationStructure", 0, 0..64, "VkDeviceAddress", Kind::Address,
            "Where the object is before the move.";
    }

    /// Asks for the indices of one template.
    struct TemplateIndicesInfo = "VkClusterAccelerationStructureGetTemplateIndicesInfoNV", 8 bytes {
        template: Address = "clusterTemplateAddress", 0, 0..64, "VkDeviceAddress", Kind::Address,
            "The template whose indices are wanted.";
    }

    /// One element of `geometryIndexAndFlagsBuffer`.
    struct GeometryWord = "VkClusterAccelerationStructureGeometryIndexAndGeometryFlagsNV", 4 bytes {
        index: u32 = "geometryIndex", 0, 0..24, "uint32_t", Kind::Number,
            "The triangle's geometry index, before the base is added.";
        reserved: u32 = "reserved", 0, 24..29, "uint32_t", Kind::Number, "Unused bits.";
        flags: u32 = "geometryFlags", 0, 29..32, "uint32_t", Kind::Flags(names::GEOMETRY_FLAGS),
            "The triangle's flags, before those of the base join them.";
    }
}

/// Every table of a struct in device memory.
pub const LAYOUTS: [&Layout; 7] = [
    TriangleInfo::LAYOUT,
    TemplateInfo::LAYOUT,
    InstantiateInfo::LAYOUT,
    BottomLevelInfo::LAYOUT,
    MoveInfo::LAYOUT,
    TemplateIndicesInfo::LAYOUT,
    GeometryWord::LAYOUT,
];
