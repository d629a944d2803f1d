//! `cluster::{host, layout, names, records}`.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;

use cluster::host::{
    BottomLevelLimits, BuildSizes, CommandsInfo, Features, INPUT_OFFSET, InputInfo, LAYOUTS,
    MoveLimits, OP_INPUT_OFFSET, PipelineInfo, Properties, TriangleLimits,
};
use cluster::layout::{Field, Kind, Layout, Names, Struct, Value, describe_flags};
use cluster::names::{
    ADDRESS_RESOLUTION, BUILD_FLAGS, BUILD_MODES, CLUSTER_FLAGS, GEOMETRY_FLAGS, GEOMETRY_TYPES,
    INDEX_FORMATS, INDEX_TYPES, LEVELS, MESH_FLAGS, MODES, OBJECT_TYPES, OPERATIONS,
    SPECIAL_MICROMAPS,
};
use cluster::records::{
    BottomLevelInfo, GeometryWord, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo,
    TriangleInfo,
};
use cluster::{Address, ClusterId, ObjectKind};

use crate::surface::pins::{Overriding, Required};

const _: usize = INPUT_OFFSET;
const _: usize = OP_INPUT_OFFSET;

all_fields! { CommandsInfo {
    implicit_data: Address, scratch: Address, addresses: Address, addresses_stride: u64,
    addresses_size: u64, sizes: Address, sizes_stride: u64, sizes_size: u64, infos: Address,
    infos_stride: u64, infos_size: u64, count: Address, resolution_flags: u32,
}}
implements!(CommandsInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(InputInfo { max_count: u32, flags: u32, operation: u32, mode: u32 });
implements!(InputInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields! { TriangleLimits {
    vertex_format: u32, max_geometry_index: u32, max_unique_geometries: u32, max_triangles: u32,
    max_vertices: u32, max_total_triangles: u32, max_total_vertices: u32, min_truncate_bits: u32,
}}
implements!(TriangleLimits: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(BottomLevelLimits { max_total_clusters: u32, max_clusters: u32 });
implements!(BottomLevelLimits: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(MoveLimits { object_type: u32, no_overlap: bool, max_bytes: u64 });
implements!(MoveLimits: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(BuildSizes { structure: u64, update_scratch: u64, build_scratch: u64 });
implements!(BuildSizes: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);
fn build_sizes_members() {
    let _: fn(&BuildSizes) -> u64 = BuildSizes::scratch;
}

all_fields!(Features { enabled: bool });
implements!(Features: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields! { Properties {
    max_vertices: u32, max_triangles: u32, scratch_alignment: u32, cluster_alignment: u32,
    template_alignment: u32, bottom_level_alignment: u32, bounds_alignment: u32,
    max_geometry_index: u32,
}}
implements!(Properties: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);
fn properties_members() {
    let _: fn(&Properties, ObjectKind) -> u32 = Properties::alignment;
}

all_fields!(PipelineInfo { allowed: bool });
implements!(PipelineInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

const _: [&Layout; 9] = LAYOUTS;
const _: fn(Names) -> &'static [(u32, &'static str)] = |it| it;

all_variants!(Kind { Number, Bytes, Stride, Address, Bool, Format, Enum(Names), Flags(Names) });
implements!(Kind: Send, Sync, Copy, Debug, Eq);

all_fields! { Field {
    name: &'static str, offset: usize, bits: Range<u32>, type_name: &'static str, kind: Kind,
    meaning: &'static str,
}}
implements!(Field: Send, Sync, Clone, Debug, Eq);
fn field_members() {
    let _: fn(&Field) -> Range<usize> = Field::byte_range;
    let _: fn(&Field, &[u8]) -> u64 = Field::get;
    let _: fn(&Field, &mut [u8], u64) = Field::set;
    let _: fn(&Field, u64) -> String = Field::describe;
}

const _: fn(Names, u32) -> String = describe_flags;

all_fields! { Layout {
    name: &'static str, size: usize, structure_type: Option<u32>, prefix: Option<&'static Layout>,
    own_fields: &'static [Field],
}}
implements!(Layout: Send, Sync, Debug, Eq);
fn layout_members() {
    fn fields(it: &Layout) -> impl Iterator<Item = &'static Field> + use<> {
        Layout::fields(it)
    }
}

impl Value for Required {
    fn from_raw(_: u64) -> Self {
        unimplemented!()
    }
    fn to_raw(self) -> u64 {
        unimplemented!()
    }
}

impl Struct for Required {
    const LAYOUT: &'static Layout = unimplemented!();
    fn read(_: &[u8]) -> Self {
        unimplemented!()
    }
    fn write(&self, _: &mut [u8]) {
        unimplemented!()
    }
}

impl Struct for Overriding {
    const LAYOUT: &'static Layout = unimplemented!();
    fn read(_: &[u8]) -> Self {
        unimplemented!()
    }
    fn write(&self, _: &mut [u8]) {
        unimplemented!()
    }
    fn to_bytes(&self) -> Vec<u8> {
        unimplemented!()
    }
}

const _: Names = OBJECT_TYPES;
const _: Names = OPERATIONS;
const _: Names = MODES;
const _: Names = ADDRESS_RESOLUTION;
const _: Names = CLUSTER_FLAGS;
const _: Names = GEOMETRY_FLAGS;
const _: Names = INDEX_FORMATS;
const _: [&str; 5] = SPECIAL_MICROMAPS;
const _: Names = BUILD_FLAGS;
const _: Names = LEVELS;
const _: Names = BUILD_MODES;
const _: Names = GEOMETRY_TYPES;
const _: Names = MESH_FLAGS;
const _: Names = INDEX_TYPES;

all_fields! { TriangleInfo {
    cluster_id: ClusterId, cluster_flags: u32, triangle_count: u32, vertex_count: u32,
    truncate_bits: u32, index_type: u32, micromap_index_type: u32, base_geometry_index: u32,
    base_geometry_reserved: u32, base_geometry_flags: u32, index_stride: u32, vertex_stride: u32,
    geometry_stride: u32, micromap_index_stride: u32, index_buffer: Address, vertex_buffer: Address,
    geometry_buffer: Address, micromap_array: Address, micromap_index_buffer: Address,
}}
implements!(TriangleInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(TemplateInfo { bounds_limit: Address });
implements!(TemplateInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields! { InstantiateInfo {
    cluster_id_offset: u32, geometry_index_offset: u32, reserved: u32, template: Address,
    vertex_buffer: Address, vertex_stride: u64,
}}
implements!(InstantiateInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(BottomLevelInfo { reference_count: u32, reference_stride: u32, references: Address });
implements!(BottomLevelInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(MoveInfo { source: Address });
implements!(MoveInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(TemplateIndicesInfo { template: Address });
implements!(TemplateIndicesInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(GeometryWord { index: u32, reserved: u32, flags: u32 });
implements!(GeometryWord: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

const _: [&Layout; 7] = cluster::records::LAYOUTS;
