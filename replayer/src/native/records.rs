//! Rewrites the addresses in a command's records for the replay device.

use std::sync::Arc;

use cluster::layout::Struct;
use cluster::records::{
    BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo, TriangleInfo,
};
use cluster::{Address, Command, History, ObjectKind, Operation, Problem, Record, Source, Strided};
use gpu::Buffer;

use super::Placed;
use super::arena::{Image, Mirror};

/// A record that is replayed, with the objects that it names already looked up.
pub struct Replayed<'a> {
    pub position: usize,
    pub record: Record<'a>,
    /// The arrays with data in the trace, but for references.
    pub arrays: Vec<(Source, Strided)>,
    /// Where the object that the record moves or instantiates is now.
    source: Option<Address>,
    pub moved: Option<&'a Placed>,
    pub references: Vec<Address>,
    /// The memory of the CLAS that a BLAS is made of.
    pub uses: Vec<Arc<Buffer>>,
}

enum Found<'a> {
    Placed(&'a Placed),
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
        history: &'a History<Option<Placed>>,
    ) -> Option<Self> {
        let record = command.record(position);
        let resolve = |address, kind| history.resolve(command.header.device, address, kind);
        let find = |address, kind| {
            let object = match resolve(address, kind) {
                Err(Problem::WrongKind { found, .. }) => resolve(address, found),
                resolved => resolved,
            };
            match object {
                Ok(object) => object.payload.as_ref().map_or(Found::Lost, Found::Placed),
                Err(problem) if problem.is_gap() => Found::Lost,
                Err(_) => Found::Invalid,
            }
        };

        let template = history
            .source(command, position)
            .and_then(Result::ok)
            .and_then(|it| it.template.as_deref());
        if template.is_some() && command.template_was_unknown(position) {
            return None;
        }
        let array = |source| Some((source, record.array(source, template).ok()??));
        let arrays = Source::ALL
            .into_iter()
            .filter(|&source| source != Source::References)
            .filter_map(array)
            .collect();
        let (references, uses) = Default::default();
        let mut replayed =
            Self { position, record, arrays, source: None, moved: None, references, uses };

        match record.source_object().map(|(address, kind)| find(address, kind)) {
            Some(Found::Placed(placed)) => {
                replayed.source = Some(placed.address);
                replayed.moved = Some(placed).filter(|_| record.input.operation == Operation::Move);
            }
            Some(Found::Lost) => return None,
            Some(Found::Invalid) | None => {}
        }
        for address in record.references() {
            match find(address, ObjectKind::Cluster) {
                Found::Placed(placed) => {
                    replayed.references.push(placed.address);
                    replayed.uses.push(Arc::clone(&placed.memory));
                }
                Found::Lost => {}
                Found::Invalid => replayed.references.push(address),
            }
        }
        replayed.uses.sort_by_key(Arc::as_ptr);
        replayed.uses.dedup_by_key(|memory| Arc::as_ptr(memory));
        Some(replayed)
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
    /// `references` is where its references went.
    pub fn rewrite(
        &self,
        image: &mut Image,
        mirror: &Mirror,
        references: Address,
        omit: impl FnOnce(&str),
    ) -> Vec<u8> {
        let mut relocate = |source: Source, address: &mut Address| {
            let array = self.arrays.iter().find(|(known, _)| *known == source);
            *address = array
                .and_then(|(_, array)| image.scatter(mirror, array, self.record.arrays[source]))
                .unwrap_or(*address);
        };
        let source = |captured: Address| self.source.unwrap_or(captured);
        let mut bytes = self.record.bytes.to_vec();
        match self.record.input.operation {
            Operation::BuildCluster | Operation::BuildTemplate => {
                change(&mut bytes, |info: &mut TriangleInfo| {
                    relocate(Source::Indices, &mut info.index_buffer);
                    relocate(Source::Vertices, &mut info.vertex_buffer);
                    relocate(Source::GeometryWords, &mut info.geometry_buffer);
                    relocate(Source::MicromapIndices, &mut info.micromap_index_buffer);
                    if !std::mem::take(&mut info.micromap_array).is_null() {
                        omit("it is built without its opacity micromaps, which traces do not hold");
                    }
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
