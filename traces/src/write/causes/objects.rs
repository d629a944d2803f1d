//! The steps that placed, moved and ended each object.

use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

use cluster::{Address, Command, DeviceId, Ending, Event, History, ObjectKind, Operation};

use super::step::{EventNumber, Step};

/// An object's time at one address.
pub struct Lifetime {
    placed: Step,
    /// The last move that took it to another address.
    moved: Cell<Option<Step>>,
    ended: Cell<Option<Step>>,
    /// The CLAS of a BLAS, or the BLAS of a TLAS.
    parts: Rc<[Rc<Lifetime>]>,
}

impl Lifetime {
    fn steps(&self) -> impl Iterator<Item = Step> + use<> {
        [Some(self.placed), self.moved.get(), self.ended.get()].into_iter().flatten()
    }

    /// The steps that left it stale, if any did. One part is enough, and it is the one that the checker names:
    /// the first that has ended, or else the first that has moved.
    fn staleness(&self) -> Option<Vec<Step>> {
        let ended = self.parts.iter().find(|part| part.ended.get().is_some());
        let changed = ended.or_else(|| self.parts.iter().find(|part| part.moved.get().is_some()));
        let mut steps = match changed {
            Some(part) => part.steps().collect(),
            None => self.parts.iter().find_map(|part| part.staleness())?,
        };
        steps.extend(self.steps());
        Some(steps)
    }
}

#[derive(Default)]
pub struct ObjectSteps {
    history: History<Rc<Lifetime>>,
    /// The steps of the last object that ended at each address.
    ended: HashMap<(DeviceId, Address), Vec<Step>>,
    /// A trace does not say which TLAS rays went through. This is the likeliest.
    latest_top_levels: HashMap<DeviceId, Rc<Lifetime>>,
}

impl ObjectSteps {
    pub fn history(&self) -> &History<Rc<Lifetime>> {
        &self.history
    }

    pub fn observe(&mut self, event: &Event, step: Step) {
        self.history.observe_with(event, |Ending { address, object, .. }| {
            object.payload.ended.set(Some(step));
            self.ended.insert((event.device(), address), object.payload.steps().collect());
        });
    }

    /// The steps that explain what is wrong with the objects that a record uses. `is_faulty` says whether an
    /// earlier record had any such steps.
    pub fn causes(
        &self,
        command: &Command,
        step: Step,
        is_faulty: impl Fn(Step) -> bool,
    ) -> Vec<Step> {
        let device = command.header.device;
        let mut causes = Vec::new();
        let of_live_object = |lifetime: &Lifetime| {
            let of_its_record = || is_faulty(lifetime.placed).then(|| lifetime.steps().collect());
            lifetime.staleness().or_else(of_its_record).unwrap_or_default()
        };
        for (address, kind) in named_objects(command, step.position) {
            match self.history.resolve(device, address, kind) {
                Ok(object) => causes.extend(of_live_object(&object.payload)),
                Err(problem) if problem.is_gap() || address.is_null() => {}
                // Micromaps can come from extensions that are not captured.
                Err(_) if kind == ObjectKind::Micromaps => {}
                Err(_) => {
                    // If nothing was ever there, the record's own time is the whole explanation.
                    causes.push(step);
                    causes.extend(self.ended.get(&(device, address)).into_iter().flatten());
                    if let Some((_, present)) = self.history.containing(device, address) {
                        causes.extend(present.payload.steps());
                    }
                }
            }
        }
        if command.header.parameters.input.operation == Operation::TraceRays
            && let Some(top_level) = self.latest_top_levels.get(&device)
        {
            causes.extend(of_live_object(top_level));
        }
        causes
    }

    pub fn apply(&mut self, command: &Command, event: EventNumber) {
        let device = command.header.device;
        let input = &command.header.parameters.input;
        let kind = input.placed_kind();
        // A copy leaves its source in use.
        let is_move = input.operation.duplicates() && input.operation.is_of_clusters();
        let stays = |position: usize| {
            let source = command.record(position).source_object().map(|(address, _)| address);
            is_move && source == command.addresses.get(position).copied()
        };
        let lifetime = |history: &History<Rc<Lifetime>>, position: usize| {
            let placed = event.record(position);
            let parts = match history.source_of_move(command, position) {
                Some(Ok(source)) if stays(position) => return Rc::clone(&source.payload),
                Some(Ok(source)) => {
                    if is_move {
                        source.payload.moved.set(Some(placed));
                    }
                    Rc::clone(&source.payload.parts)
                }
                _ => parts(history, command, position),
            };
            let lifetime =
                Rc::new(Lifetime { placed, moved: Cell::new(None), ended: Cell::new(None), parts });
            if kind == Some(ObjectKind::TopLevel) {
                self.latest_top_levels.insert(device, Rc::clone(&lifetime));
            }
            lifetime
        };
        self.history.apply_with(command, lifetime, |Ending { address, object, by }| {
            let by = by.unwrap_or_default();
            let is_in_place = command.addresses[by] == address;
            if is_in_place && stays(by) {
                return;
            }
            object.payload.ended.set(Some(event.record(by)));
            // Nothing goes missing when a build puts a new object of the same kind in an old one's place.
            if !(is_in_place && Some(object.kind) == kind && !input.operation.duplicates()) {
                self.ended.insert((device, address), object.payload.steps().collect());
            }
        });
    }
}

/// The objects that a record's own object goes on pointing at. A template is only read during the build.
fn parts(
    history: &History<Rc<Lifetime>>,
    command: &Command,
    position: usize,
) -> Rc<[Rc<Lifetime>]> {
    let mut named = named_objects(command, position);
    named.retain(|(_, kind)| matches!(kind, ObjectKind::Cluster | ObjectKind::BottomLevel));
    let resolve = |(address, kind)| history.resolve(command.header.device, address, kind).ok();
    named.into_iter().filter_map(resolve).map(|object| Rc::clone(&object.payload)).collect()
}

fn named_objects(command: &Command, position: usize) -> Vec<(Address, ObjectKind)> {
    let mut named: Vec<_> = command.record(position).named_objects().collect();
    // Many instances share a BLAS, and each look at one goes through all its CLAS.
    if command.header.parameters.input.object_kind() == Some(ObjectKind::TopLevel) {
        named.sort_unstable_by_key(|(address, _)| *address);
        named.dedup();
    }
    named
}
