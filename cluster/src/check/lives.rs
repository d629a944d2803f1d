//! The life of each object: where it came from, what it stands on, and how it ended.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::rc::Rc;

use super::instantiations::TemplateFacts;
use super::memory::Memory;
use super::{Review, Rule};
use crate::excerpt::is_parked_for_a_gap;
use crate::{
    Address, AddressField, AddressRange, Command, CommandIndex, Ending, Event, History, Mode,
    Object, ObjectId, ObjectKind, Operation, Problem, Record,
};

/// About how many of the latest endings can explain a missing object.
const REMEMBERED_ENDINGS: usize = 1 << 17;

/// What later checks need of the record that made an object.
#[derive(Clone, Default)]
pub enum Origin {
    #[default]
    Plain,
    Template(Rc<TemplateFacts>),
    /// The CLAS of a BLAS.
    Clusters(Rc<[Rc<Life>]>),
    /// The cluster BLAS of a TLAS.
    BottomLevels(Rc<[Rc<Life>]>),
}

#[derive(Clone, Copy)]
enum End {
    Overwritten(ObjectId),
    Freed {
        before: CommandIndex,
    },
    /// An excerpt says only that it is gone.
    Unseen,
}

#[derive(Clone, Copy)]
pub struct Story {
    id: ObjectId,
    kind: ObjectKind,
    /// The last command that moved it away, and where to.
    moved: Option<(CommandIndex, Address)>,
    end: Option<End>,
}

/// An object's time at one address.
pub struct Life {
    pub origin: Origin,
    pub story: Cell<Story>,
}

impl Story {
    pub fn has_ended(&self) -> bool {
        self.end.is_some()
    }

    pub fn is_disturbed(&self) -> bool {
        self.has_ended() || self.moved.is_some()
    }

    pub fn tell(&self) -> String {
        let mut parts = vec![format!("{} built by {}", self.kind, self.id)];
        parts.extend(self.moved.map(|(by, to)| format!("moved to {to} by command {by}")));
        parts.extend(self.end.map(|end| match end {
            End::Overwritten(by) => format!("overwritten by {by}"),
            End::Freed { before } => format!("freed before command {before}"),
            End::Unseen => "overwritten or freed in a frame that the trace leaves out".to_owned(),
        }));
        parts.join("; ")
    }
}

/// The latest objects to end. They are indexed only when asked for, which a sound trace never does.
#[derive(Default)]
struct Graves {
    fresh: VecDeque<(Address, Story)>,
    indexed: HashMap<Address, Story>,
}

impl Graves {
    fn add(&mut self, address: Address, story: Story) {
        if self.fresh.len() == REMEMBERED_ENDINGS {
            self.fresh.pop_front();
            // What is indexed may have been succeeded by the one that is forgotten here.
            self.indexed.clear();
        }
        self.fresh.push_back((address, story));
    }

    fn find(&mut self, address: Address) -> Option<Story> {
        if self.indexed.len() > 2 * REMEMBERED_ENDINGS {
            self.indexed.clear();
        }
        self.indexed.extend(self.fresh.drain(..));
        self.indexed.get(&address).copied()
    }
}

#[derive(Default)]
pub struct Lives {
    pub history: History<Rc<Life>>,
    pub top_levels: BTreeMap<Address, Rc<Life>>,
    /// Counts the endings and moves of CLAS, which is all that can spoil a BLAS.
    pub disturbances: u64,
    graves: RefCell<Graves>,
    /// Memory into which a command put objects without saying where.
    blind_spots: Vec<AddressRange>,
}

impl Lives {
    pub fn observe(&mut self, event: &Event, next: CommandIndex) {
        let mut history = std::mem::take(&mut self.history);
        // No allocation is one byte long, or parked: those ranges are an excerpt's.
        let end = match event {
            Event::Released { range, .. }
                if range.size > 1 && !crate::excerpt::is_parked(range.start) =>
            {
                End::Freed { before: next }
            }
            _ => End::Unseen,
        };
        history.observe_with(event, |ending| self.end(&ending, end, false));
        self.history = history;
    }

    /// `is_succeeded` says that its like takes its address, so that nobody will miss it there.
    fn end(
        &mut self,
        Ending { address, object, .. }: &Ending<Rc<Life>>,
        end: End,
        is_succeeded: bool,
    ) {
        if is_parked_for_a_gap(*address) {
            return;
        }
        let story = Story { end: Some(end), ..object.payload.story.get() };
        object.payload.story.set(story);
        if !is_succeeded {
            self.graves.get_mut().add(*address, story);
        }
        self.disturbances += u64::from(object.kind == ObjectKind::Cluster);
        if object.kind == ObjectKind::TopLevel {
            self.top_levels.remove(address);
        }
    }

    pub fn apply(&mut self, command: &Command, mut origins: Vec<Origin>, memory: &Memory) {
        let input = &command.header.parameters.input;
        let Some(kind) = input.placed_kind() else { return };
        let moves = input.operation == Operation::Move;
        let stays = |position: usize| {
            let source = command.record(position).source_object().map(|source| source.0);
            moves && source == command.addresses.get(position).copied()
        };
        let mut top_levels = Vec::new();
        let life = |history: &History<Rc<Life>>, position: usize| {
            let (mut id, mut origin) =
                (command.object_id(position), std::mem::take(&mut origins[position]));
            let to = command.addresses[position];
            let source = input.operation.duplicates().then(|| history.source(command, position));
            if let Some(Some(Ok(Object { id: first, payload, .. }))) = source {
                if stays(position) {
                    return Rc::clone(payload);
                }
                (id, origin) = (*first, payload.origin.clone());
                let moved = moves.then_some((command.header.index, to));
                payload.story.set(Story { moved, ..payload.story.get() });
            }
            let story = Cell::new(Story { id, kind, moved: None, end: None });
            let life = Rc::new(Life { origin, story });
            if kind == ObjectKind::TopLevel {
                top_levels.push((to, Rc::clone(&life)));
            }
            life
        };
        let mut history = std::mem::take(&mut self.history);
        history.apply_with(command, life, |ending| {
            let by = ending.by.unwrap_or_default();
            let is_in_place = command.addresses[by] == ending.address;
            if !(is_in_place && stays(by)) {
                let is_succeeded =
                    is_in_place && ending.object.kind == kind && !input.operation.duplicates();
                self.end(&ending, End::Overwritten(command.object_id(by)), is_succeeded);
            }
        });
        self.history = history;
        self.top_levels.extend(top_levels);
        self.disturbances += u64::from(moves && kind == ObjectKind::Cluster);

        if input.mode == Mode::Implicit && command.addresses.len() < command.len() {
            let start = command.header.resolved.get(AddressField::ImplicitData);
            self.blind_spots.extend(start.and_then(|it| memory.home(it)).map(|home| home.room));
            self.blind_spots = AddressRange::merge(std::mem::take(&mut self.blind_spots));
        }
    }
}

impl<'a> Review<'a> {
    /// The object that a record names, or else a finding under `rule` if there is one for it.
    /// `element` is its place in the field's array.
    pub(super) fn object(
        &mut self,
        rule: Option<Rule>,
        (field, element): (&'static str, Option<usize>),
        (address, kind): (Address, ObjectKind),
    ) -> Option<&'a Object<Rc<Life>>> {
        let (lives, device) = (&self.known.lives, self.command.header.device);
        let problem = match lives.history.resolve(device, address, kind) {
            Ok(object) => return Some(object),
            Err(problem) => problem,
        };
        if problem.is_gap() || address.range(1).position_in(&lives.blind_spots).is_some() {
            return None;
        }
        let former = lives.graves.borrow_mut().find(address).filter(|story| story.kind == kind);
        let present = lives.history.containing(device, address);
        let found = match present {
            _ if address.is_null() => "null".to_owned(),
            _ if crate::excerpt::is_parked(address) => format!("an address that had no {kind}"),
            Some((start, object)) if start == address => {
                format!("{address}, where a {} is", object.kind)
            }
            Some((start, object)) => format!("{address}, inside the {} at {start}", object.kind),
            None => format!("{address}, where no {kind} is"),
        };
        let story = former.or(present.map(|(_, object)| object.payload.story.get()));
        let history =
            story.map_or(format!("no {kind} is known to have been put there"), |it| it.tell());
        let unnamed = match problem {
            Problem::WrongKind { .. } if former.is_none() => Rule::WrongKind,
            _ => Rule::MissingObject,
        };
        let finding = self.flag(
            rule.unwrap_or(unnamed),
            field,
            found,
            format!("the address of a live {kind}"),
        );
        finding.subject = element.map(|element| format!("element {element} of {field}"));
        finding.after(address.non_null().map(|_| history));
        None
    }

    /// Checks a record that only names one object.
    pub(super) fn source(&mut self, record: &Record<'_>) -> Origin {
        let (rule, field) = match self.input.operation {
            Operation::Move => (Rule::MoveSource, "srcAccelerationStructure"),
            _ => (Rule::IndicesSource, "clusterTemplateAddress"),
        };
        if let Some(named) = record.source_object()
            && let Some(object) = self.object(Some(rule), (field, None), named)
        {
            self.object_not_written(field, object.range(named.0));
        }
        Origin::Plain
    }
}
