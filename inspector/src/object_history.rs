//! What happens to one object, from the record that builds it until nothing is left of it.

use std::collections::{HashMap, HashSet};

use cluster::{
    Address, Command, CommandIndex, Ending, Event, Frame, History, ObjectId, ObjectKind, Operation,
};
use traces::Role;

use crate::document::open_trace::Document;
use crate::navigation::RecordRef;
use crate::operations;
use crate::operations::presentation::ObjectUse;
use crate::task::{Failure, TaskMonitor};

/// A template may be used in every frame for hours.
const LISTED_USES: usize = 10_000;

#[derive(Clone, Copy)]
pub enum ObjectEventKind {
    Built(Option<Address>),
    Moved {
        from: Address,
        to: Option<Address>,
    },
    Used(Operation),
    /// By this instance of a TLAS, through this BLAS unless it is that itself.
    Instanced(usize, Option<ObjectId>),
    Overwritten(Address),
    Freed(Address),
    /// A command that is not in the trace may have overwritten it.
    Hidden,
}

pub struct ObjectEvent {
    /// For memory that is freed, those of the command before.
    pub when: (Frame, CommandIndex),
    pub kind: ObjectEventKind,
    pub by: Option<(RecordRef, ObjectId)>,
}

pub struct ObjectHistory {
    pub events: Vec<ObjectEvent>,
    pub unlisted_uses: u64,
    /// Where it is when the trace ends.
    pub places: HashSet<Address>,
    id: ObjectId,
    when: (Frame, CommandIndex),
    /// The live BLAS that it is part of, by place.
    parents: HashMap<Address, ObjectId>,
}

impl ObjectHistory {
    pub fn read(
        document: &Document,
        built_by: RecordRef,
        id: ObjectId,
        kind: ObjectKind,
        monitor: &TaskMonitor,
    ) -> Result<Self, Failure> {
        let mut trace = document.reader();
        let mut history = History::default();
        let mut object_history = Self {
            events: Vec::new(),
            unlisted_uses: 0,
            places: HashSet::new(),
            id,
            when: Default::default(),
            parents: HashMap::new(),
        };
        let items = built_by.item..document.outline.items.len();
        let device = document.entry(built_by.item).map(|it| it.device);
        for item in items.clone() {
            monitor.report_progress((item - items.start) as f64 / items.len() as f64)?;
            let event = document.outline.load(&mut trace, item, Role::Placing);
            let event = event.map_err(|error| document.unreadable(error))?;
            if Some(event.device()) != device {
                continue;
            }
            object_history.when =
                document.outline.items[item].place().unwrap_or(object_history.when);
            match &event {
                Event::Command(command) => {
                    let built_at = (item == built_by.item).then_some(built_by.position);
                    object_history.follow(&mut history, item, command, built_at);
                }
                Event::Gap(gap)
                    if gap.hidden_kinds().any(|it| it == kind)
                        && !object_history.places.is_empty() =>
                {
                    object_history.add(ObjectEventKind::Hidden, None);
                    object_history.places.clear();
                }
                other => history.observe_with(other, |ending| object_history.end(&ending, None)),
            }
            if object_history.places.is_empty() && object_history.parents.is_empty() {
                break;
            }
        }
        Ok(object_history)
    }

    fn add(&mut self, kind: ObjectEventKind, by: Option<(RecordRef, ObjectId)>) {
        if matches!(kind, ObjectEventKind::Used(_) | ObjectEventKind::Instanced(..))
            && self.events.len() >= LISTED_USES
        {
            self.unlisted_uses += 1;
        } else {
            self.events.push(ObjectEvent { when: self.when, kind, by });
        }
    }

    fn end(&mut self, ending: &Ending<()>, by: Option<(RecordRef, ObjectId)>) {
        let address = ending.address;
        self.parents.remove(&address);
        if ending.object.id == self.id && self.places.remove(&address) {
            self.add(
                if by.is_some() {
                    ObjectEventKind::Overwritten(address)
                } else {
                    ObjectEventKind::Freed(address)
                },
                by,
            );
        }
    }

    fn follow(
        &mut self,
        history: &mut History,
        item: usize,
        command: &Command,
        built_at: Option<usize>,
    ) {
        let by = |position| Some((RecordRef { item, position }, command.object_id(position)));
        let input = &command.header.parameters.input;
        let device = command.header.device;
        let mut places = Vec::new();
        let mut parents = Vec::new();
        for position in 0..command.len() {
            let to =
                command.addresses.get(position).copied().filter(|_| input.placed_kind().is_some());
            if built_at == Some(position) {
                self.add(ObjectEventKind::Built(to), by(position));
                places.extend(to);
            }
            for (number, (address, kind)) in command.record(position).named_objects().enumerate() {
                let is_own = self.places.contains(&address);
                let parent_blas = self.parents.get(&address).copied();
                if !is_own && parent_blas.is_none()
                    || history.resolve(device, address, kind).is_err()
                {
                    continue;
                }
                match operations::presentation(input.operation).object_use {
                    ObjectUse::Instances => {
                        self.add(ObjectEventKind::Instanced(number, parent_blas), by(position))
                    }
                    ObjectUse::Duplicates if is_own && input.placed_kind().is_some() => {
                        self.add(ObjectEventKind::Moved { from: address, to }, by(position));
                        places.extend(to);
                    }
                    // The record names a BLAS that the object is part of, and what it makes has the object too.
                    ObjectUse::Duplicates | ObjectUse::Contains | ObjectUse::Reads(_)
                        if !is_own =>
                    {
                        parents.extend(to.zip(parent_blas))
                    }
                    ObjectUse::Contains => {
                        self.add(ObjectEventKind::Used(input.operation), by(position));
                        if let Some(to) = to {
                            parents.push((to, command.object_id(position)));
                        }
                    }
                    ObjectUse::Duplicates | ObjectUse::Reads(_) => {
                        self.add(ObjectEventKind::Used(input.operation), by(position))
                    }
                }
            }
        }
        // A later record of the same command may overwrite it at once.
        let mut endings = Vec::new();
        history.apply_with(command, |_, _| (), |ending| endings.push(ending));
        self.places.extend(&places);
        let is_there = |address, id| {
            history
                .containing(device, address)
                .is_some_and(|(start, object)| start == address && object.id == id)
        };
        for ending in endings.iter().filter(|it| !is_there(it.address, it.object.id)) {
            self.end(ending, ending.by.and_then(by));
        }
        self.places.retain(|&address| is_there(address, self.id));
        self.parents.extend(parents.into_iter().filter(|&(address, id)| is_there(address, id)));
    }
}
