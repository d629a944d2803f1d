//! Asking for the indices of a template.

use super::definition::{
    Code, Content, Definition, LimitsStruct, NO_ARRAYS, SourceObject, every_member,
};
use crate::identities::Address;
use crate::record::{EditedRecord, Operation};
use crate::vk::ObjectKind;
use crate::vk::layout::Struct;
use crate::vk::records::TemplateIndicesInfo;

pub(super) static DEFINITION: Definition = Definition {
    name: "get_cluster_template_indices",
    title: "Get indices",
    code: Code::Vulkan(5),
    record: TemplateIndicesInfo::LAYOUT,
    limits: LimitsStruct::Triangles,
    parts: &[],
    content: Content::Nothing,
    source: Some(SourceObject {
        member: "clusterTemplateAddress",
        read: |record| Some((record.info::<TemplateIndicesInfo>().template, ObjectKind::Template)),
    }),
    array: NO_ARRAYS,
    set_named_objects: set_template,
    compared_as: Operation::GetTemplateIndices,
    is_compared: every_member,
};

fn set_template(record: &mut EditedRecord<'_>, addresses: &[Address]) {
    if let &[template] = addresses {
        record.change(|info: &mut TemplateIndicesInfo| info.template = template);
    }
}
