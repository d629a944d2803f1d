//! Building a BLAS from CLAS.

use std::sync::Arc;

use super::definition::{Code, Content, Definition, LimitsStruct, every_member};
use crate::identities::Address;
use crate::record::{EditedRecord, Operation, Problem, Record, Source, Strided};
use crate::vk::layout::Struct;
use crate::vk::records::BottomLevelInfo;

pub(super) static DEFINITION: Definition = Definition {
    name: "build_clusters_bottom_level",
    title: "Build BLAS",
    code: Code::Vulkan(1),
    record: BottomLevelInfo::LAYOUT,
    limits: LimitsStruct::BottomLevel,
    parts: &[],
    content: Content::ClusterReferences,
    source: None,
    array,
    set_named_objects: set_references,
    compared_as: Operation::BuildBottomLevel,
    is_compared: every_member,
};

fn array(
    record: &Record<'_>,
    source: Source,
    _: Option<&Arc<[u32]>>,
) -> Result<Option<Strided>, Problem> {
    if source != Source::References {
        return Ok(None);
    }
    let info: BottomLevelInfo = record.info();
    Ok(Some(Strided::first(info.references, info.reference_stride, 8, info.reference_count)))
}

fn set_references(record: &mut EditedRecord<'_>, addresses: &[Address]) {
    let bytes = addresses.iter().flat_map(|address| address.0.to_le_bytes());
    record.arrays[Source::References] = bytes.collect();
}

impl<'a> Record<'a> {
    /// The CLAS addresses of a BLAS record, as far as they could be read. Null ones are included.
    pub fn references(&self) -> impl Iterator<Item = Address> + use<'a> {
        let addresses: &'a [u8] = self.arrays[Source::References];
        addresses.as_chunks().0.iter().map(|&bytes| Address(u64::from_le_bytes(bytes)))
    }
}
