//! Building an ordinary BLAS through `VK_NV_ray_tracing`.

use super::definition::{
    Code, Content, Definition, LimitsStruct, NO_ARRAYS, names_no_objects, only_flags,
};
use super::mesh_input::{MeshInput, NO_INDICES};
use crate::identities::Address;
use crate::record::Operation;
use crate::vk::layout::Struct;
use crate::vk::scene_structs::{
    BuffersNv, BuildInfoNv, GeometryNv, RangeInfo, TrianglesInfo, TrianglesNv,
};

pub(super) static DEFINITION: Definition = Definition {
    name: "build_bottom_level_nv",
    title: "Build NV BLAS",
    code: Code::Own(2),
    record: BuildInfoNv::LAYOUT,
    limits: LimitsStruct::None,
    parts: &[TrianglesNv::LAYOUT, BuffersNv::LAYOUT, GeometryNv::LAYOUT],
    content: Content::Meshes(read_geometry),
    source: None,
    array: NO_ARRAYS,
    set_named_objects: names_no_objects,
    compared_as: Operation::BuildMeshes,
    is_compared: only_flags,
};

fn read_geometry(structs: &[&[u8]]) -> MeshInput {
    MeshInput::of_nv(
        &TrianglesNv::read(structs[0]),
        &BuffersNv::read(structs[1]),
        &GeometryNv::read(structs[2]),
    )
}

impl MeshInput {
    pub fn of_nv(info: &TrianglesNv, buffers: &BuffersNv, geometry: &GeometryNv) -> Self {
        let at = |buffer: Address, offset| buffer.non_null().map_or(buffer, |it| it.offset(offset));
        let corners =
            if info.index_type == NO_INDICES { info.vertex_count } else { info.index_count };
        let as_khr = TrianglesInfo {
            kind: geometry.kind,
            is_extended: false,
            vertex_format: info.vertex_format,
            vertices: at(buffers.vertices, info.vertex_offset),
            vertex_stride: info.vertex_stride,
            max_vertex: info.vertex_count.saturating_sub(1),
            index_type: info.index_type,
            indices: at(buffers.indices, info.index_offset),
            transform: at(buffers.transform, info.transform_offset),
            flags: geometry.flags,
        };
        Self::of_khr(&as_khr, &RangeInfo { count: corners / 3, ..RangeInfo::default() })
    }
}
