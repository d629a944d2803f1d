//! Building an ordinary BLAS through `VK_KHR_acceleration_structure`.

use super::definition::{
    Code, Content, Definition, LimitsStruct, NO_ARRAYS, names_no_objects, only_flags,
};
use super::mesh_input::MeshInput;
use crate::record::Operation;
use crate::vk::layout::Struct;
use crate::vk::scene_structs::{BuildInfo, RangeInfo, TrianglesInfo};

pub(super) static DEFINITION: Definition = Definition {
    name: "build_bottom_level",
    title: "Build KHR BLAS",
    code: Code::Own(1),
    record: BuildInfo::LAYOUT,
    limits: LimitsStruct::None,
    parts: &[TrianglesInfo::LAYOUT, RangeInfo::LAYOUT],
    content: Content::Meshes(read_geometry),
    source: None,
    array: NO_ARRAYS,
    set_named_objects: names_no_objects,
    compared_as: Operation::BuildMeshes,
    is_compared: only_flags,
};

fn read_geometry(structs: &[&[u8]]) -> MeshInput {
    MeshInput::of_khr(&TrianglesInfo::read(structs[0]), &RangeInfo::read(structs[1]))
}
