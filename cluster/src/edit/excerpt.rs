//! Keeping only some commands of a session, in a trace that still stands alone.
//!
//! Just before a kept command, the objects that it needs from dropped ones are *carried* in: their
//! records are repeated with today's address as the destination, so past moves cost nothing.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use crate::identities::{Address, AddressRange, CommandIndex, DeviceId, ObjectId, RecordIndex};
use crate::objects::placeholders;
use crate::objects::{History, Object};
use crate::record::{Arrays, EditedRecord, Problem, Record, Source};
use crate::trace::context::CommandContext;
use crate::trace::{Batch, Command, CommandHeader, Event, Gap};
use crate::vk::ObjectKind;
use crate::vk::layout::Struct;
use crate::vk::scene_structs::BuildInfo;

/// What it takes to make one object again.
struct Recipe {
    header: Arc<CommandHeader>,
    index: RecordIndex,
    /// The record, then each of its arrays.
    bytes: Box<[u8]>,
    lengths: Arrays<u32>,
    size: Option<u32>,
    template_was_unknown: bool,
    /// One for each address that [`crate::Record::named_objects`] gives, where that led to an object.
    dependencies: Box<[Dependency]>,
}

/// The address that a record names, and the recipe of the object that was there.
type Dependency = (Address, Option<Arc<Recipe>>);

impl Recipe {
    fn new(
        history: &History<Arc<Self>>,
        command: &Command,
        header: &Arc<CommandHeader>,
        position: usize,
    ) -> Self {
        let record = command.record(position);
        let index = command.record_index(position);
        let dependency = |(address, kind)| {
            match history.resolve(header.device, address, kind) {
                Ok(object) => (address, Some(Arc::clone(&object.payload))),
                Err(_) if address.is_null() => (address, None),
                // It must not turn into whatever has that address when the record is carried.
                Err(problem) => (
                    if problem.is_gap() {
                        placeholders::HIDDEN_BY_GAP
                    } else {
                        placeholders::FIRST
                    },
                    None,
                ),
            }
        };
        let mut parts = [record.bytes; 1 + Source::ALL.len()];
        parts[1..].copy_from_slice(&record.arrays.0);
        Self {
            header: Arc::clone(header),
            index,
            bytes: parts.concat().into(),
            lengths: Arrays(record.arrays.0.map(|array| array.len() as u32)),
            size: command.sizes.get(position).copied(),
            template_was_unknown: command.template_was_unknown(position),
            dependencies: record.named_objects().map(dependency).collect(),
        }
    }

    fn id(&self) -> ObjectId {
        ObjectId { command: self.header.index, record: self.index }
    }

    /// Adds the record to `batch`, naming the objects that it needs by where they are now.
    fn push_to(&self, batch: &mut Batch, dependencies: &[Address]) {
        let input = &self.header.parameters.input;
        let (bytes, mut rest) = self.bytes.split_at(input.operation.record_layout().size);
        let arrays = Arrays(
            self.lengths.0.map(|length| rest.split_off(..length as usize).unwrap_or_default()),
        );
        let mut record = EditedRecord::of(&Record { input, bytes, arrays });
        (input.operation.definition().set_named_objects)(&mut record, dependencies);
        batch.push(&record.bytes, record.borrowed_arrays());
    }
}

/// Follows a whole session, and says what has to be written before each command that is kept.
#[derive(Default)]
pub struct Excerpt {
    session: History<Arc<Recipe>>,
    /// What a reader of the excerpt knows.
    written: History,
    /// The last gap that hides objects of each kind.
    last_gaps: HashMap<(DeviceId, ObjectKind), Gap>,
}

impl Excerpt {
    /// Follows an event, and notes whether it was written to the excerpt.
    pub fn follow(&mut self, event: &Event, written: bool) {
        if written {
            self.note_written(event);
        }
        self.session.observe(event);
        match event {
            Event::Command(command) => self.skip_command(command, AddressRange::default(), []),
            Event::Gap(gap) => {
                let hidden = gap.hidden_kinds().map(|kind| ((gap.device, kind), gap.clone()));
                self.last_gaps.extend(hidden);
            }
            _ => {}
        }
    }

    /// Follows a command that is not written, given only the records whose objects a later command may need.
    /// The whole command has written the ranges in `overwritten`, which all lie within `hull`.
    pub fn skip_command(
        &mut self,
        needed: &Command,
        hull: AddressRange,
        overwritten: impl IntoIterator<Item = AddressRange>,
    ) {
        let header = Arc::new(needed.header.clone());
        let recipe = |history: &History<Arc<Recipe>>, position| match history
            .source_of_move(needed, position)
        {
            Some(Ok(moved)) => Arc::clone(&moved.payload),
            _ => Arc::new(Recipe::new(history, needed, &header, position)),
        };
        self.session.apply_over(needed, (hull, overwritten), recipe, drop);
    }

    /// Notes an event that was written in place of one of the session's.
    pub fn note_written(&mut self, event: &Event) {
        self.written.observe(event);
        if let Event::Command(command) = event {
            self.written.apply(command, |_, _| ());
        }
    }

    /// Goes on with another trace, of which `other` knows what it holds.
    pub fn continue_in(&mut self, other: Self) {
        self.written = other.written;
    }

    /// The events to write so that `command`, which comes next, can be read without the dropped ones.
    pub fn carry_for(&mut self, command: &Command) -> Vec<Event> {
        self.carry_for_in_context(command, CommandContext::NONE)
    }

    /// As [`carry_for`](Self::carry_for). Only the context says what an update starts from.
    pub fn carry_for_in_context(
        &mut self,
        command: &Command,
        context: &CommandContext,
    ) -> Vec<Event> {
        let device = command.header.device;
        let needed = || command.named_objects().chain(sources_of_updates(command, context));

        // A gap hides what was written before it, so gaps go first.
        let mut events = Vec::new();
        for (address, kind) in needed() {
            if let Some(gap) = self.last_gaps.get(&(device, kind))
                && is_hidden(&self.session, device, address, kind)
                && !is_hidden(&self.written, device, address, kind)
            {
                let gap = Event::Gap(gap.clone());
                self.note_written(&gap);
                events.push(gap);
            }
        }

        let mut carry = Carry {
            excerpt: self,
            device,
            seen: HashSet::new(),
            without_address: HashMap::new(),
            records: BTreeMap::new(),
            stale: Vec::new(),
        };
        needed().for_each(|(address, kind)| carry.provide(address, kind));
        let carried = carry.into_events();
        carried.iter().for_each(|event| self.note_written(event));
        events.extend(carried);
        events
    }
}

/// Format 1 does not name them, and readers then take the destination. A carried update needs none, since it
/// is only there for its result.
fn sources_of_updates(
    command: &Command,
    context: &CommandContext,
) -> impl Iterator<Item = (Address, ObjectKind)> {
    const UPDATE: u32 = 1;
    let input = &command.header.parameters.input;
    let has_mode = input.operation.record_layout().name == BuildInfo::LAYOUT.name;
    let source = move |position| match context.build(command.record_index(position)) {
        Some(build) => build.update_source,
        None if has_mode && command.record(position).info::<BuildInfo>().mode == UPDATE => {
            command.addresses.get(position).copied()
        }
        None => None,
    };
    let may_update = !input.operation.is_of_clusters() && !command.header.carried;
    let positions = 0..if may_update { command.len() } else { 0 };
    positions.filter_map(move |position| source(position)?.non_null().zip(input.placed_kind()))
}

fn is_hidden<T>(
    history: &History<T>,
    device: DeviceId,
    address: Address,
    kind: ObjectKind,
) -> bool {
    history.resolve(device, address, kind).is_err_and(|problem| problem.is_gap())
}

struct CarriedRecord {
    recipe: Arc<Recipe>,
    address: Address,
    size: Option<u32>,
    dependencies: Vec<Address>,
}

/// The objects being carried in for one command.
struct Carry<'a> {
    excerpt: &'a Excerpt,
    device: DeviceId,
    seen: HashSet<Address>,
    /// The placeholder of each object that is needed and no longer lives anywhere.
    without_address: HashMap<ObjectId, Address>,
    /// By command, which puts every object after those it is made from.
    records: BTreeMap<CommandIndex, Vec<CarriedRecord>>,
    /// Addresses at which the excerpt still shows an object that has since died.
    stale: Vec<Address>,
}

impl Carry<'_> {
    fn provide(&mut self, address: Address, kind: ObjectKind) {
        let Excerpt { session, written, .. } = self.excerpt;
        let known = written.resolve(self.device, address, kind).ok().map(|object| object.id);
        let actual = match session.resolve(self.device, address, kind) {
            Err(Problem::WrongKind { found, .. }) => return self.provide(address, found),
            resolved => resolved.ok(),
        };
        // The excerpt may also show the address as inside an object that has since died.
        let is_covered_by_dead_object = || {
            actual.is_none()
                && written.containing(self.device, address).is_some()
                && session.containing(self.device, address).is_none()
        };
        let agrees = known == actual.map(|object| object.id) && !is_covered_by_dead_object();
        if agrees || !self.seen.insert(address) {
            return;
        }
        match actual {
            Some(Object { payload, size, .. }) => self.add(payload, address, *size),
            None => self.stale.push(address),
        }
    }

    fn add(&mut self, recipe: &Arc<Recipe>, address: Address, size: Option<u32>) {
        let dependencies =
            recipe.dependencies.iter().map(|dependency| self.locate(dependency)).collect();
        let record = CarriedRecord { recipe: Arc::clone(recipe), address, size, dependencies };
        self.records.entry(recipe.header.index).or_default().push(record);
    }

    /// Provides an object that a recipe needs, at its old address if it is still there.
    fn locate(&mut self, (address, recipe): &Dependency) -> Address {
        let Some(recipe) = recipe else { return *address };
        let kind = recipe.header.parameters.input.object_kind().unwrap_or(ObjectKind::Cluster);
        let there = self.excerpt.session.resolve(self.device, *address, kind);
        let area = if there.as_ref().is_err_and(Problem::is_gap) {
            placeholders::HIDDEN_BY_GAP
        } else {
            placeholders::FIRST
        };
        if there.is_ok_and(|object| object.id == recipe.id()) {
            self.provide(*address, kind);
            return *address;
        }
        if let Some(&placeholder) = self.without_address.get(&recipe.id()) {
            return placeholder;
        }
        let placeholder = area.offset((self.without_address.len() as u64 + 1) * placeholders::STEP);
        self.without_address.insert(recipe.id(), placeholder);
        self.add(recipe, placeholder, recipe.size);
        placeholder
    }

    fn into_events(self) -> Vec<Event> {
        let device = self.device;
        let release = |start: Address, size| Event::Released { device, range: start.range(size) };
        let mut events: Vec<_> = self.stale.iter().map(|&address| release(address, 1)).collect();
        events.extend(self.records.into_values().map(carried_command).map(Event::Command));
        if !self.without_address.is_empty() {
            events.push(release(
                placeholders::FIRST,
                (self.without_address.len() as u64 + 1) * placeholders::STEP,
            ));
        }
        events
    }
}

fn carried_command(mut records: Vec<CarriedRecord>) -> Command {
    records.sort_by_key(|record| record.recipe.index);
    let mut batch = Batch::default();
    records.iter().for_each(|record| record.recipe.push_to(&mut batch, &record.dependencies));
    let recipes = || records.iter().map(|record| &record.recipe);
    Command {
        header: CommandHeader { carried: true, ..CommandHeader::clone(&records[0].recipe.header) },
        batch,
        addresses: records.iter().map(|record| record.address).collect(),
        sizes: records.iter().map(|record| record.size).collect::<Option<_>>().unwrap_or_default(),
        unknown_templates: recipes()
            .filter(|recipe| recipe.template_was_unknown)
            .map(|recipe| recipe.index)
            .collect(),
        kept: recipes().map(|recipe| recipe.index).collect(),
    }
}
