//! `cluster::scene`.

use std::fmt::Debug;
use std::hash::Hash;

use cluster::layout::{Layout, Struct};
use cluster::scene::structs::{
    BuffersNv, BuildInfo, BuildInfoNv, CopyInfo, GeometryNv, InstanceInfo, InstancesInfo, LAYOUTS,
    MicromapInfo, MicromapTriangle, MicromapUsage, RangeInfo, TraceInfo, TrianglesInfo,
    TrianglesNv,
};
use cluster::scene::{
    IDENTITY, INSTANCE_SIZE, Instance, Mesh, MeshInput, Micromaps, NO_INDICES, TRIANGLES,
    Transform, columns, instance_array, micromap_descriptions, push_piece,
};
use cluster::{Address, PipelineId, Position, Problem, Strided};

all_fields!(BuildInfo { level: u32, flags: u32, mode: u32, geometry_count: u32, scratch: Address });
implements!(BuildInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields! { TrianglesInfo {
    kind: u32, is_extended: bool, vertex_format: u32, vertices: Address, vertex_stride: u64,
    max_vertex: u32, index_type: u32, indices: Address, transform: Address, flags: u32,
}}
implements!(TrianglesInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(InstancesInfo { kind: u32, has_pointers: bool, data: Address, flags: u32 });
implements!(InstancesInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(RangeInfo { count: u32, offset: u32, first_vertex: u32, transform_offset: u32 });
implements!(RangeInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields! { InstanceInfo {
    custom_index: u32, mask: u32, hit_group: u32, flags: u32, reference: Address,
}}
implements!(InstanceInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(BuildInfoNv { level: u32, flags: u32, geometry_count: u32 });
implements!(BuildInfoNv: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(GeometryNv { kind: u32, flags: u32 });
implements!(GeometryNv: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields! { TrianglesNv {
    vertex_offset: u64, vertex_count: u32, vertex_stride: u64, vertex_format: u32,
    index_offset: u64, index_count: u32, index_type: u32, transform_offset: u64,
}}
implements!(TrianglesNv: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(BuffersNv { vertices: Address, indices: Address, transform: Address });
implements!(BuffersNv: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields! { MicromapInfo {
    flags: u32, usage_count: u32, data: Address, scratch: Address, triangles: Address,
    triangle_stride: u64,
}}
implements!(MicromapInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(MicromapUsage { count: u32, level: u32, format: u32 });
implements!(MicromapUsage: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields!(MicromapTriangle { offset: u32, level: u32, format: u32 });
implements!(MicromapTriangle: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);
fn micromap_triangle_members() {
    let _: fn(&MicromapTriangle, &MicromapInfo) -> Strided = MicromapTriangle::data;
}

all_fields!(CopyInfo { compacts: bool });
implements!(CopyInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

all_fields! { TraceInfo {
    pipeline: PipelineId, allows_clusters: bool, width: u32, height: u32, depth: u32,
    indirect: Address,
}}
implements!(TraceInfo: Send, Sync, Copy, Debug, Default, Eq, Hash, Struct);

const _: [&Layout; 11] = LAYOUTS;
const _: usize = INSTANCE_SIZE;

all_fields!(Instance { 0: [u8; 64] });
implements!(Instance: Send, Sync, Copy, Debug);
fn instance_members() {
    let _: fn(Address) -> Instance = Instance::at_origin;
    let _: fn(&Instance) -> InstanceInfo = Instance::info;
    let _: fn(&Instance) -> Transform = Instance::transform;
    let _: fn(Instance, InstanceInfo) -> Instance = Instance::with;
}

const _: fn(&InstancesInfo, &RangeInfo) -> Strided = instance_array;

all_fields!(Mesh { triangles: Vec<[Position; 3]>, is_whole: bool });
implements!(Mesh: Send, Sync, Clone, Debug, PartialEq);

some_fields!(MeshInput { arrays: [Strided; 3], triangle_count: u32, flags: u32 });
implements!(MeshInput: Send, Sync, Clone, Debug);
fn mesh_input_members() {
    let _: fn(&TrianglesInfo, &RangeInfo) -> MeshInput = MeshInput::of_khr;
    let _: fn(&TrianglesNv, &BuffersNv, &GeometryNv) -> MeshInput = MeshInput::of_nv;
    let _: fn(&MeshInput, [&[u8]; 3]) -> Result<Mesh, Problem> = MeshInput::decode;
}

const _: u32 = NO_INDICES;
const _: u32 = TRIANGLES;
const _: fn(Micromaps) -> Vec<(MicromapTriangle, Vec<u8>)> = |it| it;
const _: fn(&MicromapInfo, &[MicromapUsage]) -> Strided = micromap_descriptions;
const _: fn(Transform) -> [[f32; 4]; 3] = |it| it;
const _: Transform = IDENTITY;
const _: fn(&Transform) -> [[f32; 3]; 4] = columns;
const _: fn(&mut Vec<u8>, &[u8]) = push_piece;
