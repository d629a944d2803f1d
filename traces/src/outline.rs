//! A list of a trace's events without their records, for reading a late part without all before it.

use std::collections::BTreeSet;
use std::sync::Arc;

use cluster::model::{Maker, Makers};
use cluster::{
    Address, AddressRange, Command, CommandIndex, DeviceId, Event, Frame, Gap, ObjectKind,
    Operation, Outcome,
};

use crate::reader::Bookmark;
use crate::{Error, StoredCommand, Trace};

/// What an outline has of a command.
#[derive(Clone, Debug)]
pub struct Entry {
    pub index: CommandIndex,
    pub frame: Frame,
    pub device: DeviceId,
    pub operation: Operation,
    pub placed_kind: Option<ObjectKind>,
    pub outcome: Outcome,
    pub carried: bool,
    pub labels: Box<[String]>,
    pub records: u32,
    pub input_bytes: u64,
    /// A range that holds all of its objects.
    pub written: AddressRange,
    /// It moves objects without saying how large they are.
    sizes_are_inherited: bool,
    bookmark: Bookmark,
}

impl Entry {
    fn new(stored: StoredCommand, bookmark: Bookmark) -> Self {
        let StoredCommand { header, records, input_bytes, written, has_sizes, .. } = stored;
        let input = header.parameters.input;
        Self {
            index: header.index,
            frame: header.frame,
            device: header.device,
            operation: input.operation,
            placed_kind: input.placed_kind(),
            outcome: header.outcome,
            carried: header.carried,
            labels: header.labels.into(),
            records,
            input_bytes,
            written,
            sizes_are_inherited: input.operation.duplicates() && !has_sizes && written.size > 0,
            bookmark,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Item {
    Command(Entry),
    Other(Box<Event>),
}

impl Item {
    pub fn entry(&self) -> Option<&Entry> {
        if let Self::Command(entry) = self { Some(entry) } else { None }
    }

    pub fn gap(&self) -> Option<&Gap> {
        let Self::Other(event) = self else { return None };
        if let Event::Gap(gap) = &**event { Some(gap) } else { None }
    }

    /// The frame and number of a command or a gap.
    pub fn place(&self) -> Option<(Frame, CommandIndex)> {
        let of_gap = || self.gap().map(|gap| (gap.frame, gap.command));
        self.entry().map(|entry| (entry.frame, entry.index)).or_else(of_gap)
    }
}

/// How much is wanted of the objects that the chosen commands name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// Which they are, and what templates hold.
    Names,
    /// All that they are made from.
    Contents,
}

/// Why a command has to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// It only has a say in which object is where, so it comes without its vertices.
    Placing,
    /// It made an object whose contents are wanted.
    Making,
    Chosen,
}

#[derive(Default)]
pub struct Outline {
    pub items: Vec<Item>,
}

/// Disjoint ranges that can be added to.
#[derive(Default)]
struct Covered(std::collections::BTreeMap<(DeviceId, Address), Address>);

impl Covered {
    fn add(&mut self, device: DeviceId, mut range: AddressRange) {
        while let Some((start, other)) = self.overlapping(device, range) {
            self.0.remove(&(device, start));
            range = range.hull(other);
        }
        self.0.insert((device, range.start), range.end());
    }

    fn overlapping(
        &self,
        device: DeviceId,
        range: AddressRange,
    ) -> Option<(Address, AddressRange)> {
        let (&(_, start), end) =
            self.0.range((device, Address::NULL)..(device, range.end())).next_back()?;
        Some((start, start.range(end.bytes_after(start)))).filter(|it| it.1.overlaps(range))
    }
}

impl Outline {
    pub fn read(trace: &mut Trace) -> Result<Self, Error> {
        trace.rewind();
        let items = std::iter::from_fn(|| Self::next_item(trace).transpose());
        Ok(Self { items: items.collect::<Result<_, _>>()? })
    }

    /// For making an outline bit by bit.
    pub fn next_item(trace: &mut Trace) -> Result<Option<Item>, Error> {
        let Some(event) = trace.next_event()? else { return Ok(None) };
        Ok(Some(match event.try_map(Err) {
            Ok(other) => Item::Other(Box::new(other)),
            Err(stored) => Item::Command(Entry::new(stored, trace.bookmark())),
        }))
    }

    /// The event of an item. A command that is damaged in the file comes as a gap.
    pub fn load(&self, trace: &mut Trace, item: usize, role: Role) -> Result<Event, Error> {
        match &self.items[item] {
            Item::Command(entry) => trace.load_at(entry.bookmark, role != Role::Placing),
            Item::Other(event) => Ok(Event::clone(event)),
        }
    }

    /// The items to go through, in order, for a history to resolve what the `chosen` ones name just as it
    /// would after the whole trace up to there. `chosen` ascends.
    pub fn plan(
        &self,
        trace: &mut Trace,
        chosen: &[usize],
        depth: Depth,
    ) -> Result<Vec<(usize, Role)>, Error> {
        let end = chosen.last().map_or(0, |last| last + 1);
        let mut roles = vec![None; end];
        chosen.iter().for_each(|&item| roles[item] = Some(Role::Chosen));
        let births = self.find_births(trace, &mut roles, depth)?;

        // Whatever may have overwritten those objects since has a say too.
        let (mut covered, mut births) = (Covered::default(), births.into_iter().rev().peekable());
        let mut all_count_until = 0;
        for (item, role) in roles.iter_mut().enumerate() {
            let Some(entry) = self.items[item].entry() else {
                role.get_or_insert(Role::Placing);
                continue;
            };
            // The size of such an object is known only to a history that has seen everything.
            let written = if entry.sizes_are_inherited {
                entry.written.start.range(entry.written.size.saturating_add(u32::MAX.into()))
            } else {
                entry.written
            };
            if covered.overlapping(entry.device, written).is_some() {
                role.get_or_insert(Role::Placing);
            }
            if role.is_some() && entry.sizes_are_inherited {
                all_count_until = end;
                break;
            }
            while let Some((_, range)) = births.next_if(|birth| birth.0 == item) {
                covered.add(entry.device, range);
            }
        }
        roles[..all_count_until].iter_mut().for_each(|role| _ = role.get_or_insert(Role::Placing));
        Ok(roles.into_iter().enumerate().filter_map(|(item, role)| Some((item, role?))).collect())
    }

    /// Goes backwards to the command that last put something at each address that is named. Gives those
    /// items, last first, with the bytes that the objects took.
    fn find_births(
        &self,
        trace: &mut Trace,
        roles: &mut [Option<Role>],
        depth: Depth,
    ) -> Result<Vec<(usize, AddressRange)>, Error> {
        let (mut sought, mut births) = (BTreeSet::<(DeviceId, Address)>::new(), Vec::new());
        for (item, role) in roles.iter_mut().enumerate().rev() {
            let Some(&Entry { device, written, operation, .. }) = self.items[item].entry() else {
                continue;
            };
            let may_have_some =
                sought.range((device, written.start)..(device, written.end())).next().is_some();
            if !may_have_some && role.is_none() {
                continue;
            }
            let Event::Command(command) = self.load(trace, item, role.unwrap_or(Role::Placing))?
            else {
                role.get_or_insert(Role::Placing);
                continue;
            };
            let (mut named, mut ranges) = (Vec::new(), Vec::new());
            for position in (0..command.len()).rev() {
                let destination = command.destination(position).filter(|_| written.size > 0);
                let found = destination.filter(|it| sought.remove(&(device, it.start)));
                let is_followed =
                    found.is_some() && (depth == Depth::Contents || operation.duplicates());
                if is_followed || *role == Some(Role::Chosen) {
                    named.extend(
                        command
                            .record(position)
                            .named_objects()
                            .map(|(address, _)| (device, address)),
                    );
                }
                ranges.extend(found);
            }
            if !ranges.is_empty() {
                role.get_or_insert(if depth == Depth::Contents {
                    Role::Making
                } else {
                    Role::Placing
                });
            }
            births.extend(AddressRange::merge(ranges).into_iter().map(|range| (item, range)));
            sought.extend(named);
        }
        Ok(births)
    }

    /// The records of the `chosen` commands, each linked to all that it is made from. `before` sees every
    /// event on the way, with its item and with the history as it was just before.
    pub fn makers(
        &self,
        trace: &mut Trace,
        (chosen, depth): (&[usize], Depth),
        mut before: impl FnMut((usize, Role), &Event<Arc<Command>>, &Makers),
    ) -> Result<Vec<Arc<Maker>>, Error> {
        let (mut history, mut makers) = (Makers::default(), Vec::new());
        for (item, role) in self.plan(trace, chosen, depth)? {
            let Ok(event) = self
                .load(trace, item, role)?
                .try_map(|it| Ok::<_, std::convert::Infallible>(Arc::new(it)));
            before((item, role), &event, &history);
            history.observe(&event);
            let Event::Command(command) = event else { continue };
            if role == Role::Chosen {
                makers.extend(
                    (0..command.len()).map(|position| Maker::new(&history, &command, position)),
                );
            }
            let is_linked =
                role != Role::Placing || command.header.parameters.input.operation.duplicates();
            history.apply(&command, |history, position| {
                is_linked.then(|| Maker::of_object(history, &command, position))?
            });
        }
        Ok(makers)
    }

    /// The commands of a frame, without those that are only carried in from it.
    pub fn frame(&self, frame: Frame) -> Vec<usize> {
        let is_in = |item: &usize| {
            self.items[*item].entry().is_some_and(|it| it.frame == frame && !it.carried)
        };
        (0..self.items.len()).filter(is_in).collect()
    }

    /// The commands and gaps that `is_chosen` picks by their frame and number.
    pub fn choose(&self, is_chosen: impl Fn(Frame, CommandIndex) -> bool) -> Vec<usize> {
        let picks = |item: &usize| {
            self.items[*item].place().is_some_and(|(frame, index)| is_chosen(frame, index))
        };
        (0..self.items.len()).filter(picks).collect()
    }
}
