//! Building a CLAS from a template and positions.

use std::sync::Arc;

use super::build_triangle_cluster::vertex_array;
use super::definition::{Code, Content, Definition, LimitsStruct, SourceObject, every_member};
use crate::identities::Address;
use crate::record::{EditedRecord, Operation, Problem, Record, Source, Strided};
use crate::vk::ObjectKind;
use crate::vk::layout::Struct;
use crate::vk::records::InstantiateInfo;

pub(super) static DEFINITION: Definition = Definition {
    name: "instantiate_triangle_cluster",
    title: "Instantiate",
    code: Code::Vulkan(4),
    record: InstantiateInfo::LAYOUT,
    limits: LimitsStruct::Triangles,
    parts: &[],
    content: Content::Instantiation,
    source: Some(SourceObject {
        member: "clusterTemplateAddress",
        read: |record| Some((record.info::<InstantiateInfo>().template, ObjectKind::Template)),
    }),
    array,
    set_named_objects: set_template,
    compared_as: Operation::Instantiate,
    is_compared: every_member,
};

fn array(
    record: &Record<'_>,
    source: Source,
    template_indices: Option<&Arc<[u32]>>,
) -> Result<Option<Strided>, Problem> {
    if source != Source::Vertices {
        return Ok(None);
    }
    let info: InstantiateInfo = record.info();
    let stride = info.vertex_stride as u32;
    vertex_array(record, info.vertex_buffer, stride, || template_indices.cloned())
}

fn set_template(record: &mut EditedRecord<'_>, addresses: &[Address]) {
    if let &[template] = addresses {
        record.change(|info: &mut InstantiateInfo| info.template = template);
    }
}
