//! Follows each object from the record that makes it to its end.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::rc::Rc;

use super::memory::Memory;
use super::{CheckedRecord, End, Lifetime, Milestones, Spoiler};
use crate::identities::{Address, AddressRange, CommandIndex};
use crate::objects::placeholders;
use crate::objects::{Ending, History, Object};
use crate::record::Operation;
use crate::trace::{AddressField, Command, Event, Outcome};
use crate::vk::{Mode, ObjectKind};

/// About how many of the latest endings can explain a missing object.
const REMEMBERED_ENDINGS: usize = 1 << 17;

/// The latest objects to end. They are indexed only when asked for, which a sound trace never does.
#[derive(Default)]
struct EndedObjects {
    fresh: VecDeque<(Address, Milestones)>,
    indexed: HashMap<Address, Milestones>,
}

impl EndedObjects {
    fn add(&mut self, address: Address, milestones: Milestones) {
        if self.fresh.len() == REMEMBERED_ENDINGS {
            self.fresh.pop_front();
            // What is indexed may have been replaced by the one that is forgotten here.
            self.indexed.clear();
        }
        self.fresh.push_back((address, milestones));
    }

    fn find(&mut self, address: Address) -> Option<Milestones> {
        if self.indexed.len() > 2 * REMEMBERED_ENDINGS {
            self.indexed.clear();
        }
        self.indexed.extend(self.fresh.drain(..));
        self.indexed.get(&address).copied()
    }
}

#[derive(Default)]
pub struct ObjectLifetimes {
    pub history: History<Rc<Lifetime>>,
    pub top_levels: BTreeMap<Address, Rc<Lifetime>>,
    /// The latest TLAS to end without another taking its place.
    pub last_lost_top_level: Option<Milestones>,
    /// Counts the endings of objects and the moves of CLAS, which is all that can make a TLAS stale.
    pub changes: u64,
    /// Whether any object has had a flaw, or been spoiled.
    pub has_flaws_or_spoils: bool,
    ended: RefCell<EndedObjects>,
    /// Memory into which a command put objects without saying where.
    pub unlocated: Vec<AddressRange>,
}

impl ObjectLifetimes {
    /// The last object that ended at this address, if that is still remembered.
    pub fn ended_at(&self, address: Address) -> Option<Milestones> {
        self.ended.borrow_mut().find(address)
    }

    pub fn observe(&mut self, event: &Event, next: CommandIndex) {
        let mut history = std::mem::take(&mut self.history);
        // No allocation is one byte long, or at a placeholder: those ranges are an excerpt's.
        let end = match event {
            Event::Released { range, .. }
                if range.size > 1 && !placeholders::is_placeholder(range.start) =>
            {
                End::Freed { before: next }
            }
            _ => End::Unseen,
        };
        history.observe_with(event, |ending| self.end(&ending, end, false));
        self.history = history;
    }

    /// `is_replaced` says that an object of the same kind takes its address, so that it need not be remembered.
    fn end(
        &mut self,
        Ending { address, object, .. }: &Ending<Rc<Lifetime>>,
        end: End,
        is_replaced: bool,
    ) {
        if placeholders::is_for_a_gap(*address) {
            return;
        }
        let milestones = Milestones { end: Some(end), ..object.payload.milestones.get() };
        object.payload.milestones.set(milestones);
        if !is_replaced {
            self.ended.get_mut().add(*address, milestones);
        }
        self.changes += 1;
        if object.kind == ObjectKind::TopLevel {
            self.top_levels.remove(address);
            self.last_lost_top_level = (!is_replaced).then_some(milestones);
        }
    }

    /// Ends the objects in a range that a command has used for something else. They stay in the history,
    /// which all readers of a trace have to agree on. Programs reuse the memory of objects that they no
    /// longer need, so this becomes a finding only when one is used.
    pub fn spoil(&mut self, command: &Command, range: AddressRange, spoiler: Spoiler) {
        if command.header.outcome == Outcome::InFlight {
            return;
        }
        let end = Some(End::Spoiled(command.header.index, spoiler));
        for (address, object) in self.history.within(command.header.device, range) {
            let milestones = object.payload.milestones.get();
            let is_replaced = matches!(spoiler, Spoiler::Structure) && address == range.start;
            if milestones.has_ended() || is_replaced {
                continue;
            }
            let milestones = Milestones { end, ..milestones };
            object.payload.milestones.set(milestones);
            self.changes += 1;
            self.has_flaws_or_spoils = true;
            if self.top_levels.remove(&address).is_some() {
                self.last_lost_top_level = Some(milestones);
            }
        }
    }

    pub fn apply(&mut self, command: &Command, mut records: Vec<CheckedRecord>, memory: &Memory) {
        let input = &command.header.parameters.input;
        let Some(kind) = input.placed_kind() else { return };
        let moves = input.operation == Operation::Move;
        let stays = |position: usize| {
            let source = command.record(position).source_object().map(|source| source.0);
            moves && source == command.addresses.get(position).copied()
        };
        self.has_flaws_or_spoils |= records.iter().any(|record| record.flaw.is_some());
        let mut top_levels = Vec::new();
        let lifetime = |history: &History<Rc<Lifetime>>, position: usize| {
            let mut id = command.object_id(position);
            let CheckedRecord { mut facts, flaw } = std::mem::take(&mut records[position]);
            let mut range = command.destination(position).unwrap_or_default();
            let to = command.addresses[position];
            let source = history.source_of_move(command, position);
            if let Some(Ok(Object { id: first, payload, .. })) = source {
                if stays(position) {
                    return Rc::clone(payload);
                }
                id = *first;
                facts = payload.facts.clone();
                range.size = range.size.max(payload.range.size);
                let moved = moves.then_some((command.header.index, to));
                payload.milestones.set(Milestones { moved, ..payload.milestones.get() });
            }
            let milestones = Cell::new(Milestones { id, kind, moved: None, end: None });
            let lifetime = Rc::new(Lifetime { facts, milestones, range, flaw });
            if kind == ObjectKind::TopLevel {
                top_levels.push((to, Rc::clone(&lifetime)));
            }
            lifetime
        };
        let mut history = std::mem::take(&mut self.history);
        history.apply_with(command, lifetime, |ending| {
            let by = ending.by.unwrap_or_default();
            let is_in_place = command.addresses[by] == ending.address;
            if !(is_in_place && stays(by)) {
                let is_replaced =
                    is_in_place && ending.object.kind == kind && !input.operation.duplicates();
                self.end(&ending, End::Overwritten(command.object_id(by)), is_replaced);
            }
        });
        self.history = history;
        self.top_levels.extend(top_levels);
        self.changes += u64::from(moves && kind == ObjectKind::Cluster);

        if input.mode == Mode::Implicit && command.addresses.len() < command.len() {
            let start = command.header.resolved.get(AddressField::ImplicitData);
            self.unlocated
                .extend(start.and_then(|it| memory.locate(it)).map(|location| location.room));
            self.unlocated = AddressRange::merge(std::mem::take(&mut self.unlocated));
        }
    }
}
