//! Cloning or compacting an ordinary BLAS or a micromap array. Its record starts like a move's.

use super::definition::{Code, Content, Definition, LimitsStruct, NO_ARRAYS, every_member};
use super::move_objects::{MOVED_OBJECT, set_moved_object};
use crate::record::Operation;
use crate::vk::ObjectKind;
use crate::vk::layout::Struct;
use crate::vk::scene_structs::CopyInfo;

pub(super) static DEFINITION: Definition = Definition {
    name: "copy",
    title: "Copy",
    code: Code::Own(4),
    record: CopyInfo::LAYOUT,
    limits: LimitsStruct::Move(ObjectKind::ALL),
    parts: &[],
    content: Content::Duplicate,
    source: Some(MOVED_OBJECT),
    array: NO_ARRAYS,
    set_named_objects: set_moved_object,
    compared_as: Operation::Copy,
    is_compared: every_member,
};
