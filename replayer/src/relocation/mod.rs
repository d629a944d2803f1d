//! Rewrites the addresses in a command's records for another run: a replay, or an exported program.

pub mod arena;

use std::collections::BTreeMap;

use cluster::layout::Struct;
use cluster::records::{
    BottomLevelInfo, InstantiateInfo, MoveInfo, TemplateIndicesInfo, TemplateInfo, TriangleInfo,
};
use cluster::{
    Address, AddressField, AddressRange, Command, History, Limits, Mode, ObjectKind, Operation,
    Parameters, Problem, Record, Source, Strided,
};

use self::arena::{Image, Mirror, Offset, Plan};
use crate::Error;

/// What the history has of an object, as far as it says where the object is in the new run.
pub trait Located {
    fn address(&self) -> Option<Address>;

    /// For a micromap array.
    fn micromap_address(&self) -> Option<Address>;
}

/// A record that is replayed, with the objects that it names already looked up.
pub struct Replayed<'a, P> {
    pub position: usize,
    pub record: Record<'a>,
    /// The arrays with data in the trace, but for references.
    pub arrays: Vec<(Source, Strided)>,
    /// The object that the record moves or instantiates, and where that was when it was captured.
    pub source: Option<&'a P>,
    pub captured_source: Option<AddressRange>,
    pub references: Vec<Address>,
    /// The CLAS that a BLAS is made of.
    pub uses: Vec<&'a P>,
    pub micromaps: Option<&'a P>,
}

enum Found<'a, P> {
    Placed(&'a P, Address),
    /// The trace lacks it, so whatever names it is left out.
    Lost,
    /// The program named nothing valid. Its address stays as captured, since that is the repro.
    Invalid,
}

impl<'a, P: Located> Replayed<'a, P> {
    /// `None` for a record that cannot be replayed because of a gap.
    pub fn new(command: &'a Command, position: usize, history: &'a History<P>) -> Option<Self> {
        let record = command.record(position);
        let resolve = |address, kind| history.resolve(command.header.device, address, kind);
        let find = |address, kind| {
            let object = match resolve(address, kind) {
                Err(Problem::WrongKind { found, .. }) => resolve(address, found),
                resolved => resolved,
            };
            match object.map(|object| &object.payload) {
                Ok(payload) => {
                    payload.address().map_or(Found::Lost, |now| Found::Placed(payload, now))
                }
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
                    uses.push(placed);
                }
                Found::Lost => {}
                Found::Invalid => references.push(address),
            }
        }
        let micromaps = history.micromaps(command, position).map(|it| &it.payload);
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

    /// The step between the references of a BLAS record.
    fn reference_stride(&self) -> u64 {
        self.record
            .array(Source::References, None)
            .ok()
            .flatten()
            .map_or(8, |array| array.stride.into())
    }

    /// Puts the record's data into the image, and returns the record with its new addresses.
    /// `references` is where its references go.
    fn rewrite(&self, image: &mut Image, mirror: &Mirror, references: Offset) -> Vec<u8> {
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
        let source = |captured: Address| self.source.and_then(P::address).unwrap_or(captured);
        let mut bytes = self.record.bytes.to_vec();
        match self.record.input.operation {
            Operation::BuildCluster | Operation::BuildTemplate => {
                change(&mut bytes, |info: &mut TriangleInfo| {
                    relocate(Source::Indices, &mut info.index_buffer);
                    relocate(Source::Vertices, &mut info.vertex_buffer);
                    relocate(Source::GeometryWords, &mut info.geometry_buffer);
                    relocate(Source::MicromapIndices, &mut info.micromap_index_buffer);
                    info.micromap_array =
                        self.micromaps.and_then(P::micromap_address).unwrap_or_default();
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

/// Where the data of a command's records goes in an arena.
pub struct Inputs {
    /// For each record of a BLAS build.
    references: Vec<Offset>,
    mirror: Mirror,
}

impl Inputs {
    pub fn new<P: Located>(records: &[Replayed<'_, P>], plan: &mut Plan) -> Result<Self, Error> {
        let of_references =
            records.iter().filter(|it| it.record.input.operation == Operation::BuildBottomLevel);
        let references =
            of_references.map(|it| plan.array(it.references.len(), it.reference_stride(), 8));
        let references = references.collect::<Result<_, _>>()?;
        let spans = records.iter().flat_map(|it| {
            it.arrays.iter().filter_map(|(source, array)| array.span(it.record.arrays[*source]))
        });
        Ok(Self { references, mirror: plan.mirror(spans.collect())? })
    }

    /// Puts the data of the record with this index into the image, and gives the record with its new addresses.
    pub fn place<P: Located>(
        &self,
        records: &[Replayed<'_, P>],
        index: usize,
        image: &mut Image,
    ) -> Vec<u8> {
        records[index].rewrite(
            image,
            &self.mirror,
            self.references.get(index).copied().unwrap_or_default(),
        )
    }
}

/// For each record of an explicit move, the index of the record whose source it is moved onto.
///
/// A destination that overwrote a source of the same command when it was captured takes that source's
/// place again, where it `fits` there: such moves are the hard case for a driver.
pub fn overlaps<P>(
    command: &Command,
    records: &[Replayed<'_, P>],
    fits: impl Fn(usize, usize) -> bool,
) -> Vec<Option<usize>> {
    let input = &command.header.parameters.input;
    if input.mode != Mode::Explicit
        || !matches!(input.limits, Limits::Move(limits) if !limits.no_overlap)
    {
        return vec![None; records.len()];
    }
    let source = |(index, record): (usize, &Replayed<'_, P>)| {
        Some((record.source.and(record.captured_source)?.start, index))
    };
    let mut free: BTreeMap<Address, usize> =
        records.iter().enumerate().filter_map(source).collect();
    let overlap = |(index, record): (usize, &Replayed<'_, P>)| {
        // The same extent that the history gives it, so that only an object which dies is overwritten.
        let size = command
            .sizes
            .get(record.position)
            .map(|&size| u64::from(size))
            .or(record.captured_source.map(|it| it.size));
        let destination = command.addresses.get(record.position)?.range(size?.max(1));
        let (&start, &onto) = free.range(..destination.end()).next_back()?;
        (records[onto].captured_source?.end() > destination.start && fits(index, onto))
            .then(|| free.remove(&start))?
    };
    records.iter().enumerate().map(overlap).collect()
}

/// A command's parameters for this many of its records, with null for each address that it does not use,
/// and the value for its count.
pub fn parameters(command: &Command, records: usize) -> (Parameters, u32) {
    let header = &command.header;
    let mut parameters = header.parameters;
    let mut count = records as u32;
    match header.stored_count {
        // A count above the maximum is part of the repro.
        Some(stored) if count == header.count => count = stored,
        Some(_) => {}
        None => (parameters.info.count, parameters.input.max_count) = (Address::NULL, count),
    }
    for field in AddressField::ALL {
        // What the command ignores, or finds null behind a pointer, is passed as null.
        let unused = parameters.address(field).is_null()
            || header.resolved.get(field).is_none_or(Address::is_null);
        if unused && field != AddressField::Scratch {
            *field.in_info(&mut parameters.info) = Address::NULL;
        }
    }
    (parameters, count)
}
