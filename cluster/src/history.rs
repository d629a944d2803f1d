//! Which object is at which address as a trace goes on. Every reader resolves addresses here.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use foldhash::quality::RandomState;

use crate::records::{BottomLevelInfo, InstantiateInfo};
use crate::scene::{Mesh, Micromaps};
use crate::{
    Address, AddressRange, Cluster, Command, DeviceId, Event, Mode, ObjectId, ObjectKind,
    Operation, Outcome, Problem, Source, Template,
};

/// An object at one address. A move that leaves its source intact makes a second one with the same `id`.
#[derive(Clone, Debug)]
pub struct Object<T> {
    pub id: ObjectId,
    pub kind: ObjectKind,
    /// Known only if the program asked the driver for it.
    pub size: Option<u32>,
    /// What a template holds, if its record was valid.
    pub template: Option<Arc<Template>>,
    /// Whatever the reader keeps for as long as the object lives.
    pub payload: T,
    gaps_before: u64,
}

impl<T> Object<T> {
    /// The bytes that it is known to take. One of unknown size counts as its first byte.
    pub fn range(&self, start: Address) -> AddressRange {
        start.range(self.size.unwrap_or(1).max(1).into())
    }
}

/// What a record does, in terms of objects instead of addresses.
#[derive(Clone, Debug, PartialEq)]
pub enum Decoded {
    Cluster(Cluster),
    Template(Template),
    /// The CLAS of a BLAS, without its null references.
    BottomLevel(Vec<ObjectId>),
    /// Moved or copied.
    Moved(ObjectId),
    /// The geometries of an ordinary BLAS.
    Meshes(Vec<Mesh>),
    /// The BLAS of each instance that is active.
    TopLevel(Vec<Option<ObjectId>>),
    Micromaps(Micromaps),
    /// The record makes nothing: it asks for sizes or indices, or traces rays.
    Query,
}

/// An object that has just lost its place.
pub struct Ending<T> {
    pub address: Address,
    pub object: Object<T>,
    /// The position of the record whose object overwrote it, unless its memory was released.
    pub by: Option<usize>,
}

struct Space<T> {
    objects: HashMap<Address, Object<T>, RandomState>,
    /// The same addresses in order. A frame has far more look-ups than changes to these.
    starts: BTreeSet<Address>,
    /// For each [`ObjectKind`], how many gaps may have put objects of that kind somewhere.
    gaps: [u64; ObjectKind::ALL.len()],
}

impl<T> Default for Space<T> {
    fn default() -> Self {
        Self { objects: HashMap::default(), starts: BTreeSet::new(), gaps: Default::default() }
    }
}

impl<T> Space<T> {
    fn containing(&self, address: Address) -> Option<(Address, &Object<T>)> {
        let (&start, object) =
            self.objects.get_key_value(self.starts.range(..=address).next_back()?)?;
        object.range(start).contains(address.range(1)).then_some((start, object))
    }

    /// Ends the objects that have a byte in the range.
    fn clear(&mut self, range: AddressRange, by: Option<usize>, mut ended: impl FnMut(Ending<T>)) {
        let first = self.containing(range.start).map_or(range.start, |it| it.0);
        for address in self.starts.extract_if(first..range.end(), |_| true) {
            self.objects
                .remove(&address)
                .into_iter()
                .for_each(|object| ended(Ending { address, object, by }));
        }
    }

    /// Without an object, the range is only overwritten.
    fn put(
        &mut self,
        range: AddressRange,
        object: Option<Object<T>>,
        by: usize,
        mut ended: impl FnMut(Ending<T>),
    ) {
        let (address, by) = (range.start, Some(by));
        match (object.filter(|_| !address.is_null()), self.objects.get_mut(&address)) {
            // Most objects take the place of last frame's, and can then touch no other.
            (Some(object), Some(former)) if former.range(address).size >= range.size => {
                ended(Ending { address, object: std::mem::replace(former, object), by });
            }
            (object, _) => {
                self.clear(range, by, ended);
                self.starts.extend(object.as_ref().map(|_| address));
                self.objects.extend(object.map(|object| (address, object)));
            }
        }
    }
}

/// The live objects of every device. `T` is a payload of the reader's choosing.
pub struct History<T = ()> {
    spaces: BTreeMap<DeviceId, Space<T>>,
}

impl<T> Default for History<T> {
    fn default() -> Self {
        Self { spaces: BTreeMap::new() }
    }
}

impl<T> History<T> {
    /// The object at `address`, which has to be of the kind `expected`.
    pub fn resolve(
        &self,
        device: DeviceId,
        address: Address,
        expected: ObjectKind,
    ) -> Result<&Object<T>, Problem> {
        let space = self.spaces.get(&device);
        let gaps = space.map_or(0, |space| space.gaps[expected as usize]);
        match space.and_then(|space| space.objects.get(&address)) {
            Some(object) if object.kind == expected && object.gaps_before == gaps => Ok(object),
            _ if gaps > 0 || address == crate::excerpt::HIDDEN => {
                Err(Problem::HiddenByGap { expected, address })
            }
            Some(object) => Err(Problem::WrongKind { expected, found: object.kind, address }),
            None => Err(Problem::NoObject { expected, address }),
        }
    }

    /// The object that has a byte at this address, and where it starts. A gap may have replaced it.
    pub fn containing(&self, device: DeviceId, address: Address) -> Option<(Address, &Object<T>)> {
        self.spaces.get(&device)?.containing(address)
    }

    /// The object that a record moves, instantiates or asks about. Other records have none.
    pub fn source(
        &self,
        command: &Command,
        position: usize,
    ) -> Option<Result<&Object<T>, Problem>> {
        let (address, kind) = command.record(position).source_object()?;
        Some(self.resolve(command.header.device, address, kind))
    }

    /// Decodes a record of the command that comes next, before that command is applied.
    pub fn decode(&self, command: &Command, position: usize) -> Result<Decoded, Problem> {
        let record = command.record(position);
        let source = self.source(command, position).transpose()?;
        match (record.input.operation, source) {
            _ if record.input.mode == Mode::ComputeSizes => Ok(Decoded::Query),
            (Operation::BuildCluster, _) => Cluster::decode(&record).map(Decoded::Cluster),
            (Operation::BuildTemplate, _) => Template::decode(&record).map(Decoded::Template),
            (Operation::Instantiate, Some(object)) => {
                let template = object.template.as_ref().ok_or(Problem::InvalidObject {
                    expected: ObjectKind::Template,
                    address: record.info::<InstantiateInfo>().template,
                })?;
                if command.template_was_unknown(position) {
                    return Err(Problem::VerticesNotCaptured);
                }
                template.instantiate(&record).map(Decoded::Cluster)
            }
            (Operation::BuildBottomLevel, _) => {
                let clusters = self.clusters(command, position)?;
                Ok(Decoded::BottomLevel(clusters.iter().map(|object| object.id).collect()))
            }
            (Operation::Move | Operation::Copy, Some(object)) => Ok(Decoded::Moved(object.id)),
            (Operation::BuildMeshes | Operation::BuildMeshesNv, _) => {
                record.meshes().map(Decoded::Meshes)
            }
            (Operation::BuildMicromaps, _) => record.micromaps().map(Decoded::Micromaps),
            (Operation::BuildTopLevel, _) => {
                record.check_instances()?;
                let id = |(index, found): (usize, Option<Result<&Object<T>, Problem>>)| {
                    found
                        .map(|found| {
                            found.map(|it| it.id).map_err(|it| it.within("instance", index))
                        })
                        .transpose()
                };
                self.bottom_levels(command, position)
                    .enumerate()
                    .map(id)
                    .collect::<Result<_, _>>()
                    .map(Decoded::TopLevel)
            }
            _ => Ok(Decoded::Query),
        }
    }

    /// The CLAS that a BLAS record names, without its null references.
    pub fn clusters(&self, command: &Command, position: usize) -> Result<Vec<&Object<T>>, Problem> {
        let record = command.record(position);
        let info: BottomLevelInfo = record.info();
        if info.reference_count > 0 && info.references.is_null() {
            return Err(Problem::Null { field: Source::References.name() });
        }
        record.check_array(Source::References, None)?;
        let resolve = |address| self.resolve(command.header.device, address, ObjectKind::Cluster);
        record.references().filter_map(Address::non_null).map(resolve).collect()
    }

    /// The BLAS that each instance of a TLAS record names. An inactive one names none.
    pub fn bottom_levels(
        &self,
        command: &Command,
        position: usize,
    ) -> impl Iterator<Item = Option<Result<&Object<T>, Problem>>> {
        let resolve =
            move |address| self.resolve(command.header.device, address, ObjectKind::BottomLevel);
        command
            .record(position)
            .instances()
            .map(move |it| it.info().reference.non_null().map(resolve))
    }

    /// The micromaps that a CLAS or template record names, if the trace has them.
    pub fn micromaps(&self, command: &Command, position: usize) -> Option<&Object<T>> {
        let address = command.record(position).micromap_array()?;
        self.resolve(command.header.device, address, ObjectKind::Micromaps).ok()
    }

    /// Applies any event but a command.
    pub fn observe<C>(&mut self, event: &Event<C>) {
        self.observe_with(event, drop);
    }

    /// As [`observe`](Self::observe), handing over the objects that end.
    pub fn observe_with<C>(&mut self, event: &Event<C>, ended: impl FnMut(Ending<T>)) {
        match event {
            Event::Released { device, range } => {
                self.spaces.entry(*device).or_default().clear(*range, None, ended)
            }
            Event::Gap(gap) => {
                let space = self.spaces.entry(gap.device).or_default();
                gap.hidden_kinds().for_each(|kind| space.gaps[kind as usize] += 1);
            }
            _ => {}
        }
    }

    /// Puts a command's objects at their addresses. `payload` is asked once for each, by position,
    /// and sees the history as it was before the command, since moves read before they write.
    pub fn apply(&mut self, command: &Command, payload: impl FnMut(&Self, usize) -> T) {
        self.apply_with(command, payload, drop);
    }

    /// As [`apply`](Self::apply), handing over the objects that end.
    pub fn apply_with(
        &mut self,
        command: &Command,
        mut payload: impl FnMut(&Self, usize) -> T,
        mut ended: impl FnMut(Ending<T>),
    ) {
        let input = &command.header.parameters.input;
        let Some(kind) = input.placed_kind() else { return };
        if command.header.outcome == Outcome::InFlight {
            return;
        }
        let gaps_before = self.spaces.entry(command.header.device).or_default().gaps[kind as usize];
        let mut placed = Vec::with_capacity(command.len());
        for (position, &address) in command.addresses.iter().enumerate().take(command.len()) {
            let written = command.sizes.get(position).copied();
            let source =
                input.operation.duplicates().then(|| self.source(command, position)).flatten();
            let made = match (input.operation, source) {
                (_, Some(source)) => source
                    .ok()
                    .map(|source| (source.id, written.or(source.size), source.template.clone())),
                (Operation::BuildTemplate, _) => {
                    let template = Template::decode(&command.record(position)).ok().map(Arc::new);
                    Some((command.object_id(position), written, template))
                }
                _ => Some((command.object_id(position), written, None)),
            };
            let object = made.map(|(id, size, template)| Object {
                id,
                kind,
                size,
                template,
                payload: payload(self, position),
                gaps_before,
            });
            let size = object.as_ref().map_or(written, |object| object.size);
            placed.push((address.range(size.unwrap_or(1).max(1).into()), object));
        }
        let space = self.spaces.entry(command.header.device).or_default();
        for (position, (range, object)) in placed.into_iter().enumerate() {
            space.put(range, object, position, &mut ended);
        }
    }
}
