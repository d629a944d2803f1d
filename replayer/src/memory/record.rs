//! A captured record, with the objects that it names looked up in the new run.

use cluster::{
    Address, AddressRange, Command, History, ObjectKind, Problem, Record, Source, Strided,
};

use crate::operations::ClusterOperation;

/// An object that knows where it is in the new run.
pub trait Located {
    fn address(&self) -> Option<Address>;

    /// For a micromap array.
    fn micromap_address(&self) -> Option<Address>;
}

/// A record that is replayed, with the objects that it names already looked up.
pub struct ReplayedRecord<'a, P> {
    pub operation: ClusterOperation,
    pub position: usize,
    pub record: Record<'a>,
    /// The arrays with data in the trace, but for references.
    pub arrays: Vec<(Source, Strided)>,
    /// The object that the record moves or instantiates, and where that was when it was captured.
    pub source: Option<&'a P>,
    pub captured_source: Option<AddressRange>,
    /// What the record gives in place of a source, if no object is there.
    pub missing_source: Option<Address>,
    pub references: Vec<Address>,
    /// The positions of the references that name no object.
    missing_references: Vec<usize>,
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

impl<'a, P: Located> Found<'a, P> {
    fn of(object: &'a P) -> Self {
        object.address().map_or(Self::Lost, |now| Self::Placed(object, now))
    }
}

impl<'a, P: Located> ReplayedRecord<'a, P> {
    /// `None` for a record that cannot be replayed because of a gap.
    pub fn new(
        operation: ClusterOperation,
        command: &'a Command,
        position: usize,
        history: &'a History<P>,
    ) -> Option<Self> {
        let record = command.record(position);
        let resolve = |address, kind| history.resolve(command.header.device, address, kind);
        let find = |address, kind| {
            let object = match resolve(address, kind) {
                Err(Problem::WrongKind { found, .. }) => resolve(address, found),
                resolved => resolved,
            };
            match object.map(|object| &object.payload) {
                Ok(payload) => Found::of(payload),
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
        let has_data =
            |&source: &Source| source != Source::References && !record.arrays[source].is_empty();
        let arrays = Source::ALL.into_iter().filter(has_data).filter_map(array).collect();
        let mut missing_source = None;
        let source_object = record.source_object();
        let found = match named {
            Some(object) => Some(Found::of(&object.payload)),
            None => source_object.map(|(address, kind)| find(address, kind)),
        };
        let source = match found {
            Some(Found::Placed(placed, _)) => Some(placed),
            Some(Found::Lost) => return None,
            Some(Found::Invalid) => {
                missing_source = source_object.map(|(address, _)| address);
                None
            }
            None => None,
        };
        let captured_source = named.zip(source_object).map(|(object, (at, _))| object.range(at));

        let mut references = Vec::new();
        let mut missing_references = Vec::new();
        let mut uses = Vec::new();
        for address in record.references() {
            match find(address, ObjectKind::Cluster) {
                Found::Placed(placed, now) => {
                    references.push(now);
                    uses.push(placed);
                }
                Found::Lost => {}
                Found::Invalid => {
                    missing_references.push(references.len());
                    references.push(address);
                }
            }
        }
        let micromaps = history.micromaps(command, position).map(|it| &it.payload);
        Some(Self {
            operation,
            position,
            record,
            arrays,
            source,
            captured_source,
            missing_source,
            references,
            missing_references,
            uses,
            micromaps,
        })
    }

    /// The addresses at which the record expects an object and finds none. They start as captured. In
    /// a kept layout they should lead to the same place in the new run.
    pub fn missing_objects(&mut self) -> impl Iterator<Item = &mut Address> {
        let missing = &self.missing_references;
        let references = self.references.iter_mut().enumerate();
        let references = references.filter(|(at, _)| missing.binary_search(at).is_ok());
        self.missing_source.iter_mut().chain(references.map(|(_, address)| address))
    }
}
