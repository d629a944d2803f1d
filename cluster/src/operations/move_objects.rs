//! Moving or copying CLAS, templates or cluster BLAS.

use super::definition::{
    Code, Content, Definition, LimitsStruct, NO_ARRAYS, SourceObject, every_member,
};
use crate::identities::Address;
use crate::record::{EditedRecord, Operation};
use crate::vk::ObjectKind;
use crate::vk::layout::Struct;
use crate::vk::records::MoveInfo;

pub(super) static DEFINITION: Definition = Definition {
    name: "move_objects",
    title: "Move",
    code: Code::Vulkan(0),
    record: MoveInfo::LAYOUT,
    limits: LimitsStruct::Move(&[
        ObjectKind::BottomLevel,
        ObjectKind::Cluster,
        ObjectKind::Template,
    ]),
    parts: &[],
    content: Content::Duplicate,
    source: Some(MOVED_OBJECT),
    array: NO_ARRAYS,
    set_named_objects: set_moved_object,
    compared_as: Operation::Move,
    is_compared: every_member,
};

pub(super) const MOVED_OBJECT: SourceObject = SourceObject {
    member: "srcAccelerationStructure",
    read: |record| Some((record.info::<MoveInfo>().source, record.input.limits.moved_kind()?)),
};

pub(super) fn set_moved_object(record: &mut EditedRecord<'_>, addresses: &[Address]) {
    if let &[source] = addresses {
        record.change(|info: &mut MoveInfo| info.source = source);
    }
}
