//! Building a CLAS from triangles.

use std::sync::Arc;

use super::definition::{Code, Content, Definition, LimitsStruct, every_member};
use crate::identities::Address;
use crate::record::{
    EditedRecord, Operation, Problem, Record, Selection, Source, Strided, distinct, integers,
};
use crate::vk::layout::Struct;
use crate::vk::records::TriangleInfo;

pub(super) static DEFINITION: Definition = Definition {
    name: "build_triangle_cluster",
    title: "Build CLAS",
    code: Code::Vulkan(2),
    record: TriangleInfo::LAYOUT,
    limits: LimitsStruct::Triangles,
    parts: &[],
    content: Content::Cluster,
    source: None,
    array: |record, source, _| triangle_array(record, source),
    set_named_objects: set_micromap_array,
    compared_as: Operation::BuildCluster,
    is_compared: every_member,
};

pub(super) fn triangle_array(
    record: &Record<'_>,
    source: Source,
) -> Result<Option<Strided>, Problem> {
    let info: TriangleInfo = record.info();
    let indices = |base: Address, stride, field, value, count| match value {
        _ if base.is_null() => Ok(None),
        1 | 2 | 4 => Ok(Some(Strided::first(base, stride, value, count))),
        _ => Err(Problem::IndexType { field, value }),
    };
    let triangles = info.triangle_count;
    match source {
        Source::Indices => indices(
            info.index_buffer,
            info.index_stride,
            "indexType",
            info.index_type,
            3 * triangles,
        ),
        Source::Vertices => vertex_array(record, info.vertex_buffer, info.vertex_stride, || {
            Some(distinct(&record.indices()).into())
        }),
        Source::GeometryWords => {
            Ok(Some(Strided::first(info.geometry_buffer, info.geometry_stride, 4, triangles)))
        }
        Source::MicromapIndices => indices(
            info.micromap_index_buffer,
            info.micromap_index_stride,
            "opacityMicromapIndexType",
            info.micromap_index_type,
            triangles,
        ),
        Source::Bounds | Source::References | Source::Structs | Source::Contents => Ok(None),
    }
}

/// The vertices with these indices. They are only asked for if there is a vertex buffer.
pub(super) fn vertex_array(
    record: &Record<'_>,
    base: Address,
    stride: u32,
    indices: impl FnOnce() -> Option<Arc<[u32]>>,
) -> Result<Option<Strided>, Problem> {
    let Some(indices) = base.non_null().and_then(|_| indices()) else { return Ok(None) };
    let format = record.input.vertex_format()?;
    Ok(Some(Strided {
        base,
        stride: if stride == 0 { format.size() } else { stride },
        element_size: format.position_size(),
        selection: Selection::Listed(indices),
    }))
}

pub(super) fn set_micromap_array(record: &mut EditedRecord<'_>, addresses: &[Address]) {
    if let &[micromap_array] = addresses {
        record.change(|info: &mut TriangleInfo| info.micromap_array = micromap_array);
    }
}

impl Record<'_> {
    /// The index values of a CLAS or template record, as far as they could be read.
    pub fn indices(&self) -> Vec<u32> {
        let info: TriangleInfo = self.info();
        let values = integers(self.arrays[Source::Indices], info.index_type);
        values.take(3 * info.triangle_count as usize).collect()
    }

    /// The micromap index of each triangle. The five special indices are negative.
    pub fn micromap_indices(&self) -> Vec<i64> {
        let size = self.info::<TriangleInfo>().micromap_index_type;
        let signed = |value: u32| match i64::from(value) - (1 << (8 * size)) {
            special @ -5.. => special,
            _ => value.into(),
        };
        integers(self.arrays[Source::MicromapIndices], size).map(signed).collect()
    }
}
