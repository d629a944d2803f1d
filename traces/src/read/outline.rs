//! A list of a trace's events without their records, for reading a late part without all before it.

use cluster::{
    AddressRange, CommandIndex, DeviceId, Event, Frame, Gap, ObjectKind, Operation, Outcome,
};

use super::trace::{Bookmark, Trace};
use crate::error::Error;
use crate::format::command::StoredCommand;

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
    pub(super) sizes_are_inherited: bool,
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

/// An event in an outline.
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

/// A trace's events without their records, for reading a late part without all before it.
#[derive(Default)]
pub struct Outline {
    pub items: Vec<Item>,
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
            Item::Other(event) => {
                trace.context = None;
                Ok(Event::clone(event))
            }
        }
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
