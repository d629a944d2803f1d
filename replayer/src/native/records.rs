//! Rewrites the addresses in a command's records for the replay device.

use std::sync::Arc;

use cluster::layout::Struct;
use cluster::records::{
    BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo, TriangleInfo,
};
use cluster::{
    Address, AddressRange, Command, History, ObjectKind, Operation, Problem, Record, Source,
    Strided,
};
use gpu::Micromap;

use super::arena::{Image, Mirror, Offset};
use super::{Placed, Spot};
use crate::backend::Live;

/// A record that is replayed, with the objects that it names already looked up.
pub struct Replayed<'a> {
    pub position: usize,
    pub record: Record<'a>,
    /// The arrays with data in the trace, but for references.
    pub arrays: Vec<(Source, Strided)>,
    /// The object that the record moves or instantiates, and where that was when it was captured.
    pub source: Option<&'a Arc<Placed>>,
    pub captured_source: Option<AddressRange>,
    pub references: Vec<Address>,
    /// The CLAS that a BLAS is made of.
    pub uses: Vec<Arc<Placed>>,
    pub micromaps: Option<&'a Arc<Micromap>>,
}

enum Found<'a> {
    Placed(&'a Arc<Placed>, Address),
    /// The trace lacks it, so whatever names it is left out.
    Lost,
    /// The program named nothing valid. Its address stays as captured, since that is the repro.
    Invalid,
}

impl<'a> Replayed<'a> {
    /// `None` for a record that cannot be replayed because of a gap.
    pub fn new(
        command: &'a Command,
        position: usize,
        history: &'a History<Live<Arc<Placed>>>,
    ) -> Option<Self> {
        let record = command.record(position);
        let resolve = |address, kind| history.resolve(command.header.device, address, kind);
        let find = |address, kind| {
            let object = match resolve(address, kind) {
                Err(Problem::WrongKind { found, .. }) => resolve(address, found),
                resolved => resolved,
            };
            match object.map(|object| object.payload.built.as_ref()) {
                Ok(Some(placed)) => placed
                    .spot
                    .get()
                    .map_or(Found::Lost, |spot| Found::Placed(placed, spot.address)),
                Err(problem) if !problem.is_gap() => Found::Invalid,
                _ => Found::Lost,
            }
        };

        let named = history.source(command, position).and_then(Result::ok);
        let template = named.and_then(|object| object.template.as_deref());
        if template.is_some() && command.template_was_unknown(position) {
            return None;
        }
        let array = |source| Some((source, record.array(source, template).ok()??));
        let arrays = Source::ALL
            .into_iter()
            .filter(|&source| source != Source::References)
            .filter_map(array)
            .collect();
        let source = match record.source_object().map(|(address, kind)| find(address, kind)) {
            Some(Found::Placed(placed, _)) => Some(placed),
            Some(Found::Lost) => return None,
            Some(Found::Invalid) | None => None,
        };
        let captured_source = named
            .zip(record.source_object())
            .map(|(object, (at, _))| at.range(object.size.unwrap_or(1).into()));

        let (mut references, mut uses) = (Vec::new(), Vec::new());
        for address in record.references() {
            match find(address, ObjectKind::Cluster) {
                Found::Placed(placed, now) => {
                    references.push(now);
                    uses.push(Arc::clone(placed));
                }
                Found::Lost => {}
                Found::Invalid => references.push(address),
            }
        }
        let micromaps =
            history.micromaps(command, position).and_then(|it| it.payload.micromaps.as_ref());
        Some(Self {
            position,
            record,
            arrays,
            source,
            captured_source,
            references,
            uses,
            micromaps,
        })
    }

    /// The object that a move record moves, and where it is.
    pub fn moved(&self) -> Option<(&'a Placed, Spot)> {
        let placed = self.source.filter(|_| self.record.input.operation == Operation::Move)?;
        Some((placed, *placed.spot.get()?))
    }

    /// The step between the references of a BLAS record.
    pub fn reference_stride(&self) -> u64 {
        self.record
            .array(Source::References, None)
            .ok()
            .flatten()
            .map_or(8, |array| array.stride.into())
    }

    /// Puts the record's data into the image, and returns the record with its new addresses.
    /// `references` is where its references go.
    pub fn rewrite(&self, image: &mut Image, mirror: &Mirror, references: Offset) -> Vec<u8> {
        let stride = self.reference_stride();
        for (at, address) in (0..).zip(&self.references) {
            image.put(Offset(references.0 + at * stride), &address.0.to_le_bytes());
        }
        let references = image.address_of(references);
        let mut relocate = |source: Source, address: &mut Address| {
            let array = self.arrays.iter().find(|(known, _)| *known == source);
            *address = array
                .and_then(|(_, array)| image.scatter(mirror, array, self.record.arrays[source]))
                .unwrap_or(*address);
        };
        let source = |captured: Address| {
            self.source.and_then(|it| it.spot.get()).map_or(captured, |spot| spot.address)
        };
        let mut bytes = self.record.bytes.to_vec();
        match self.record.input.operation {
            Operation::BuildCluster | Operation::BuildTemplate => {
                change(&mut bytes, |info: &mut TriangleInfo| {
                    relocate(Source::Indices, &mut info.index_buffer);
                    relocate(Source::Vertices, &mut info.vertex_buffer);
                    relocate(Source::GeometryWords, &mut info.geometry_buffer);
                    relocate(Source::MicromapIndices, &mut info.micromap_index_buffer);
                    info.micromap_array = self.micromaps.map_or(Address::NULL, |it| it.address());
                })
            }
            Operation::Instantiate => change(&mut bytes, |info: &mut InstantiateInfo| {
                info.template = source(info.template);
                relocate(Source::Vertices, &mut info.vertex_buffer);
            }),
            Operation::BuildBottomLevel => change(&mut bytes, |info: &mut BottomLevelInfo| {
                if self.record.references().next().is_some() {
                    (info.references, info.reference_count) =
                        (references, self.references.len() as u32);
                }
            }),
            Operation::Move => {
                change(&mut bytes, |info: &mut MoveInfo| info.source = source(info.source))
            }
            Operation::GetTemplateIndices => {
                change(&mut bytes, |info: &mut TemplateIndicesInfo| {
                    info.template = source(info.template)
                });
            }
            _ => {}
        }
        if self.record.input.operation == Operation::BuildTemplate {
            change(&mut bytes, |info: &mut TemplateInfo| {
                relocate(Source::Bounds, &mut info.bounds_limit)
            });
        }
        bytes
    }
}

fn change<T: Struct>(bytes: &mut [u8], change: impl FnOnce(&mut T)) {
    let mut info = T::read(bytes);
    change(&mut info);
    info.write(bytes);
}
