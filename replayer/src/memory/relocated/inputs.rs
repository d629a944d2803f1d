//! Rewrites the addresses in a command's records for another run, and lays out the data behind them.

use cluster::layout::Struct;
use cluster::records::{
    BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo, TriangleInfo,
};
use cluster::{Address, AddressRange, Source};

use super::arena::{ArenaImage, ArenaPlan, Offset, RangeMap};
use crate::error::Error;
use crate::memory::record::{Located, ReplayedRecord};
use crate::operations::ClusterOperation;

impl<P: Located> ReplayedRecord<'_, P> {
    /// The step between the references of a BLAS record.
    fn reference_stride(&self) -> u64 {
        self.record
            .array(Source::References, None)
            .ok()
            .flatten()
            .map_or(8, |array| array.stride.into())
    }

    /// Whether its references ran off the end of their buffer.
    fn has_short_references(&self) -> bool {
        !self.references.is_empty() && self.record.check_array(Source::References, None).is_err()
    }

    /// The part that could be read of an array that ran off the end of its buffer.
    fn short_array(&self) -> Option<AddressRange> {
        self.arrays.iter().find_map(|(source, array)| {
            let packed = self.record.arrays[*source];
            (array.count_in(packed) < array.count()).then(|| array.span(packed))?
        })
    }

    /// Puts the record's data into the image, and the new addresses into `bytes`, a copy of the record.
    /// `references` is where its references go.
    fn rewrite(
        &self,
        image: &mut ArenaImage,
        range_map: &RangeMap,
        references: Offset,
        bytes: &mut [u8],
    ) {
        if !self.references.is_empty() {
            let stride = self.reference_stride();
            for (at, address) in (0..).zip(&self.references) {
                image.put(Offset(references.0 + at * stride), &address.0.to_le_bytes());
            }
        }
        let references = image.address_of(references);
        let mut relocate = |source: Source, address: &mut Address| {
            let array = self.arrays.iter().find(|(known, _)| *known == source);
            *address = array
                .and_then(|(_, array)| image.scatter(range_map, array, self.record.arrays[source]))
                .unwrap_or(*address);
        };
        let source = |captured: Address| {
            self.source.and_then(P::address).or(self.missing_source).unwrap_or(captured)
        };
        match self.operation {
            ClusterOperation::BuildCluster | ClusterOperation::BuildTemplate => {
                change(bytes, |info: &mut TriangleInfo| {
                    relocate(Source::Indices, &mut info.index_buffer);
                    relocate(Source::Vertices, &mut info.vertex_buffer);
                    relocate(Source::GeometryWords, &mut info.geometry_buffer);
                    relocate(Source::MicromapIndices, &mut info.micromap_index_buffer);
                    info.micromap_array =
                        self.micromaps.and_then(P::micromap_address).unwrap_or_default();
                });
                if self.operation.builds_templates() {
                    change(bytes, |info: &mut TemplateInfo| {
                        relocate(Source::Bounds, &mut info.bounds_limit)
                    });
                }
            }
            ClusterOperation::Instantiate => change(bytes, |info: &mut InstantiateInfo| {
                info.template = source(info.template);
                relocate(Source::Vertices, &mut info.vertex_buffer);
            }),
            ClusterOperation::BuildBottomLevel => {
                change(bytes, |info: &mut BottomLevelInfo| {
                    let captured = self.record.references().count();
                    if captured > 0 {
                        info.references = references;
                        // Those that a gap hides are left out.
                        let left_out = (captured - self.references.len()) as u32;
                        info.reference_count = info.reference_count.saturating_sub(left_out);
                    }
                })
            }
            ClusterOperation::Move => {
                change(bytes, |info: &mut MoveInfo| info.source = source(info.source))
            }
            ClusterOperation::GetTemplateIndices => {
                change(bytes, |info: &mut TemplateIndicesInfo| {
                    info.template = source(info.template)
                });
            }
        }
    }
}

fn change<T: Struct>(bytes: &mut [u8], change: impl FnOnce(&mut T)) {
    let mut info = T::read(bytes);
    change(&mut info);
    info.write(bytes);
}

/// Where the data of a command's records goes in an arena.
pub struct Inputs {
    /// For each record of a BLAS build.
    references: Vec<Offset>,
    range_map: RangeMap,
    /// An array ran off the end of its buffer. It comes last, so that it runs off the arena's end too.
    pub ends_short: bool,
}

impl Inputs {
    pub fn new<P: Located>(
        records: &[ReplayedRecord<'_, P>],
        plan: &mut ArenaPlan,
    ) -> Result<Self, Error> {
        let room_for_references = |record: &ReplayedRecord<'_, P>, plan: &mut ArenaPlan| {
            plan.array(record.references.len(), record.reference_stride(), 8)
        };
        let short_references = records.iter().position(ReplayedRecord::has_short_references);
        let mut references = Vec::new();
        for record in records.iter().filter(|it| it.operation.has_references()) {
            references.push(room_for_references(record, plan)?);
        }
        let spans = records.iter().flat_map(|it| {
            it.arrays.iter().filter_map(|(source, array)| array.span(it.record.arrays[*source]))
        });
        let short_array = records.iter().find_map(ReplayedRecord::short_array);
        let range_map = plan.ranges(spans.collect(), short_array)?;
        if let Some(index) = short_references {
            references[index] = room_for_references(&records[index], plan)?;
        }
        let ends_short = short_array.is_some() || short_references.is_some();
        Ok(Self { references, range_map, ends_short })
    }

    /// Puts the data of the record with this index into the image, and makes `bytes` the record with its
    /// new addresses.
    pub fn place<P: Located>(
        &self,
        records: &[ReplayedRecord<'_, P>],
        index: usize,
        image: &mut ArenaImage,
        bytes: &mut Vec<u8>,
    ) {
        records[index].record.bytes.clone_into(bytes);
        let references = self.references.get(index).copied().unwrap_or_default();
        records[index].rewrite(image, &self.range_map, references, bytes);
    }
}
