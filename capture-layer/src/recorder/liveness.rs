//! Finds the records of commands that are not kept, and that a kept command could still need.
//!
//! A record is needed if its object may outlive the known events, or if a needed record names the object
//! before it is overwritten. So the events are gone through backwards. Where in doubt, a record is needed.

use cluster::{Address, AddressRange, DeviceId, Event, ObjectKind};
use foldhash::{HashMap, HashSet};

use super::destinations::{Destinations, Fingerprint};
use super::held_command::HeldCommand;

/// How many later events are looked at for each command, and how many more for each of its records. Beyond
/// that, keeping the records is cheaper than proving them dead.
const SEARCH_STEPS: usize = 256;
const SEARCH_STEPS_PER_RECORD: usize = 16;

/// A later command whose records may name objects.
struct Reader<'a> {
    position: usize,
    command: &'a HeldCommand,
    reads: Reads,
}

enum Reads {
    /// The objects that these records name. Absent for all.
    Named(Option<Vec<usize>>),
    UpdateSources,
}

enum Overwrite<'a> {
    Objects(&'a HeldCommand, &'a Destinations),
    Released(AddressRange),
}

/// What the events after some position do. Each list has the nearest event last.
#[derive(Default)]
pub struct LaterEvents<'a> {
    readers: HashMap<(DeviceId, ObjectKind), Vec<Reader<'a>>>,
    overwrites: HashMap<DeviceId, Vec<(usize, Overwrite<'a>)>>,
    same_destinations: HashMap<Fingerprint, usize>,
}

impl<'a> LaterEvents<'a> {
    /// Adds the event before those that were added so far. `needed` is absent if all records are.
    pub fn prepend(
        &mut self,
        position: usize,
        event: &'a Event<HeldCommand>,
        needed: Option<&[usize]>,
    ) {
        if let Event::Released { device, range } = *event {
            self.overwrites.entry(device).or_default().push((position, Overwrite::Released(range)));
        }
        let Event::Command(command) = event else { return };
        let device = command.header().device;
        if let Some(destinations) = command.destinations() {
            let overwrite = Overwrite::Objects(command, destinations);
            self.overwrites.entry(device).or_default().push((position, overwrite));
            self.same_destinations.insert(destinations.fingerprint, position);
        }
        if let Some(kind) = command.header().parameters.input.named_kind()
            && needed.is_none_or(|needed| !needed.is_empty())
        {
            let reader =
                Reader { position, command, reads: Reads::Named(needed.map(<[usize]>::to_vec)) };
            self.readers.entry((device, kind)).or_default().push(reader);
        }
    }

    /// Notes that the command which was added last is kept. Only then is the source of an update needed,
    /// since a carried update becomes a build.
    pub fn keep_update_sources(&mut self, position: usize, command: &'a HeldCommand) {
        let header = command.header();
        if let Some(kind) = header.parameters.input.placed_kind()
            && command.update_sources().next().is_some()
        {
            let reader = Reader { position, command, reads: Reads::UpdateSources };
            self.readers.entry((header.device, kind)).or_default().push(reader);
        }
    }

    /// The positions of the needed records of the command that comes just before these events.
    /// `has_future` says whether its device may run more commands after them.
    pub fn needed_records(&self, command: &HeldCommand, has_future: bool) -> Vec<usize> {
        let Some(destinations) = command.destinations() else { return Vec::new() };
        let header = command.header();
        let all = || (0..destinations.count).collect();
        // Only its sources say how much a move without sizes overwrites.
        if header.parameters.input.operation.duplicates()
            && header.parameters.input.operation.is_of_clusters()
            && !destinations.has_all_sizes
        {
            return all();
        }
        let readers = self.readers.get(&(header.device, destinations.kind));
        let mut readers = readers.into_iter().flatten().rev().peekable();
        let mut search = Search { command, destinations, alive: None, needed: Vec::new() };
        let mut steps = SEARCH_STEPS + SEARCH_STEPS_PER_RECORD * destinations.count;
        let mut read_up_to = |end: usize, search: &mut Search<'_>, steps: &mut usize| {
            // A command reads before it writes.
            while *steps > 0
                && let Some(reader) = readers.next_if(|reader| reader.position <= end)
            {
                search.keep_named_by(reader);
                *steps -= 1;
            }
        };

        if let Some(&end) = self.same_destinations.get(&destinations.fingerprint) {
            read_up_to(end, &mut search, &mut steps);
            return search.finish(steps == 0);
        }
        for (position, overwrite) in self.overwrites.get(&header.device).into_iter().flatten().rev()
        {
            read_up_to(*position, &mut search, &mut steps);
            if steps == 0 {
                break;
            }
            steps -= 1;
            search.end_overwritten_by(overwrite);
            if search.alive.as_ref().is_some_and(Vec::is_empty) {
                return search.finish(false);
            }
        }
        read_up_to(usize::MAX, &mut search, &mut steps);
        search.finish(has_future || steps == 0)
    }
}

/// Follows the objects of one command through later events.
struct Search<'a> {
    command: &'a HeldCommand,
    destinations: &'a Destinations,
    /// The records whose objects are neither overwritten nor known to be needed. Absent while that is all.
    alive: Option<Vec<usize>>,
    needed: Vec<usize>,
}

impl Search<'_> {
    fn alive(&mut self) -> &mut Vec<usize> {
        self.alive.get_or_insert_with(|| (0..self.destinations.count).collect())
    }

    fn keep_named_by(&mut self, reader: &Reader<'_>) {
        let named = match &reader.reads {
            Reads::Named(records) => {
                reader.command.named_within(self.destinations.hull, records.as_deref())
            }
            Reads::UpdateSources => reader.command.update_sources().collect(),
        };
        if !named.is_empty() {
            let addresses = self.command.addresses();
            let named: HashSet<_> = named.into_iter().collect();
            let is_named = |position: &mut usize| named.contains(&addresses[*position]);
            let found: Vec<_> = self.alive().extract_if(.., is_named).collect();
            self.needed.extend(found);
        }
    }

    fn end_overwritten_by(&mut self, overwrite: &Overwrite<'_>) {
        let hull = self.destinations.hull;
        match *overwrite {
            Overwrite::Released(range) if range.overlaps(hull) => {
                self.end_where(|address| range.contains(address.range(1)));
            }
            Overwrite::Objects(_, later) if later.fills_hull && later.hull.contains(hull) => {
                self.alive = Some(Vec::new());
            }
            Overwrite::Objects(command, later) if later.hull.overlaps(hull) => {
                self.end_where(|address| command.overwrites(address));
            }
            Overwrite::Released(_) | Overwrite::Objects(..) => {}
        }
    }

    fn end_where(&mut self, is_gone: impl Fn(Address) -> bool) {
        let addresses = self.command.addresses();
        self.alive().retain(|&position| !is_gone(addresses[position]));
    }

    fn finish(mut self, alive_are_needed: bool) -> Vec<usize> {
        if alive_are_needed {
            let alive = std::mem::take(self.alive());
            self.needed.extend(alive);
        }
        self.needed.sort_unstable();
        self.needed
    }
}
