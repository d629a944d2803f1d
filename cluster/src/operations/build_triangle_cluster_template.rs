//! Building a template. Its record is that of a CLAS, and then the address of a bounding box.

use std::sync::Arc;

use super::build_triangle_cluster::{set_micromap_array, triangle_array};
use super::definition::{Code, Content, Definition, LimitsStruct, every_member};
use crate::record::{Operation, Problem, Record, Source, Strided};
use crate::vk::layout::Struct;
use crate::vk::records::TemplateInfo;

pub(super) static DEFINITION: Definition = Definition {
    name: "build_triangle_cluster_template",
    title: "Build templates",
    code: Code::Vulkan(3),
    record: TemplateInfo::LAYOUT,
    limits: LimitsStruct::Triangles,
    parts: &[],
    content: Content::Template,
    source: None,
    array,
    set_named_objects: set_micromap_array,
    compared_as: Operation::BuildTemplate,
    is_compared: every_member,
};

fn array(
    record: &Record<'_>,
    source: Source,
    _: Option<&Arc<[u32]>>,
) -> Result<Option<Strided>, Problem> {
    if source == Source::Bounds {
        return Ok(Some(Strided::first(record.info::<TemplateInfo>().bounds_limit, 0, 24, 1)));
    }
    triangle_array(record, source)
}

impl Record<'_> {
    /// A template's bounding box limit: minimum x, y, z, then maximum.
    pub fn bounds(&self) -> Option<[f32; 6]> {
        let words: &[[u8; 4]; 6] = self.arrays[Source::Bounds].as_chunks().0.first_chunk()?;
        Some(words.map(f32::from_le_bytes))
    }
}
