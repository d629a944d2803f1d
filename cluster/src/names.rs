//! The enums and flags that the extension's structs use.

use crate::layout::Names;

pub const OBJECT_TYPES: Names =
    &[(0, "CLUSTERS_BOTTOM_LEVEL"), (1, "TRIANGLE_CLUSTER"), (2, "TRIANGLE_CLUSTER_TEMPLATE")];

pub const OPERATIONS: Names = &[
    (0, "MOVE_OBJECTS"),
    (1, "BUILD_CLUSTERS_BOTTOM_LEVEL"),
    (2, "BUILD_TRIANGLE_CLUSTER"),
    (3, "BUILD_TRIANGLE_CLUSTER_TEMPLATE"),
    (4, "INSTANTIATE_TRIANGLE_CLUSTER"),
    (5, "GET_CLUSTER_TEMPLATE_INDICES"),
];

pub const MODES: Names =
    &[(0, "IMPLICIT_DESTINATIONS"), (1, "EXPLICIT_DESTINATIONS"), (2, "COMPUTE_SIZES")];

pub const ADDRESS_RESOLUTION: Names = &[
    (0x01, "INDIRECTED_DST_IMPLICIT_DATA"),
    (0x02, "INDIRECTED_SCRATCH_DATA"),
    (0x04, "INDIRECTED_DST_ADDRESS_ARRAY"),
    (0x08, "INDIRECTED_DST_SIZES_ARRAY"),
    (0x10, "INDIRECTED_SRC_INFOS_ARRAY"),
    (0x20, "INDIRECTED_SRC_INFOS_COUNT"),
];

pub const CLUSTER_FLAGS: Names = &[(1, "ALLOW_DISABLE_OPACITY_MICROMAPS")];

pub const GEOMETRY_FLAGS: Names =
    &[(1, "CULL_DISABLE"), (2, "NO_DUPLICATE_ANYHIT_INVOCATION"), (4, "OPAQUE")];

/// Each value is also the size of an index in bytes.
pub const INDEX_FORMATS: Names = &[(1, "8BIT"), (2, "16BIT"), (4, "32BIT")];

pub const BUILD_FLAGS: Names = &[
    (0x0001, "ALLOW_UPDATE"),
    (0x0002, "ALLOW_COMPACTION"),
    (0x0004, "PREFER_FAST_TRACE"),
    (0x0008, "PREFER_FAST_BUILD"),
    (0x0010, "LOW_MEMORY"),
    (0x0020, "MOTION"),
    (0x0040, "ALLOW_OPACITY_MICROMAP_UPDATE"),
    (0x0080, "ALLOW_DISABLE_OPACITY_MICROMAPS"),
    (0x0100, "ALLOW_OPACITY_MICROMAP_DATA_UPDATE"),
    (0x0800, "ALLOW_DATA_ACCESS"),
    (0x1000, "ALLOW_CLUSTER_OPACITY_MICROMAPS"),
];

pub const LEVELS: Names = &[(0, "TOP_LEVEL"), (1, "BOTTOM_LEVEL"), (2, "GENERIC")];

pub const BUILD_MODES: Names = &[(0, "BUILD"), (1, "UPDATE")];

pub const GEOMETRY_TYPES: Names = &[(0, "TRIANGLES"), (1, "AABBS"), (2, "INSTANCES")];

pub const MESH_FLAGS: Names = &[(1, "OPAQUE"), (2, "NO_DUPLICATE_ANY_HIT_INVOCATION")];

pub const INDEX_TYPES: Names =
    &[(0, "UINT16"), (1, "UINT32"), (1_000_265_000, "UINT8"), (1_000_165_000, "NONE")];
