//! The index: what reading all the events of a file would find.

use std::collections::BTreeMap;
use std::mem::discriminant;
use std::ops::RangeInclusive;

use cluster::{Event, Frame, Operation, Outcome};

use super::command::{StoredCommand, StoredEvent};

/// How many size queries, pipelines and gaps the index lists in full.
const LISTED: u64 = 256;

/// The commands of one operation, added up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    pub commands: u64,
    pub records: u64,
    /// The records and the data behind them, before compression.
    pub input_bytes: u64,
}

impl Totals {
    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            commands: self.commands.saturating_add(other.commands),
            records: self.records.saturating_add(other.records),
            input_bytes: self.input_bytes.saturating_add(other.input_bytes),
        }
    }
}

#[derive(Default)]
pub struct Index {
    pub event_blocks: Vec<u64>,
    /// The frames that have a command, as ascending runs.
    pub frames: Vec<RangeInclusive<Frame>>,
    /// Only operations that have a command. Carried commands do not count, here or in `frames`.
    pub operations: BTreeMap<Operation, Totals>,
    pub carried_records: u64,
    pub size_queries: u64,
    pub pipelines: u64,
    pub gaps: u64,
    /// The devices, device losses and commands in flight, and the first size queries, pipelines and gaps.
    pub notable: Vec<StoredEvent>,
    /// The first event of each kind. From these a reader learns on opening what it does not know.
    pub first_events: Vec<StoredEvent>,
    /// The offset of the first block of each kind, for the same purpose.
    pub first_blocks: Vec<u64>,
    /// In the copy of a damaged file, the offset of the first damage in that one.
    pub inherited_damage: Option<u64>,
}

impl Index {
    /// Accounts for an event. Writing and scanning both go through here, so that they agree.
    pub fn add(&mut self, event: &StoredEvent) {
        let count_and_list = |count: &mut u64| {
            *count += 1;
            *count <= LISTED
        };
        let is_notable = match event {
            Event::Device(_) | Event::DeviceLost { .. } => true,
            Event::SizeQuery(_) => count_and_list(&mut self.size_queries),
            Event::Pipeline(_) => count_and_list(&mut self.pipelines),
            Event::Gap(_) => count_and_list(&mut self.gaps),
            Event::Command(command) => {
                self.add_command(command);
                command.header.outcome == Outcome::InFlight
            }
            _ => false,
        };
        if is_notable {
            self.notable.push(event.clone());
        }
        if self.first_events.iter().all(|first| discriminant(first) != discriminant(event)) {
            self.first_events.push(event.clone());
        }
    }

    pub fn add_totals(&mut self, operation: Operation, totals: Totals) {
        if totals != Totals::default() {
            let sum = self.operations.entry(operation).or_default();
            *sum = sum.plus(totals);
        }
    }

    fn add_command(&mut self, command: &StoredCommand) {
        let records = u64::from(command.records);
        if command.header.carried {
            self.carried_records = self.carried_records.saturating_add(records);
            return;
        }
        let totals = Totals { commands: 1, records, input_bytes: command.input_bytes };
        self.add_totals(command.header.parameters.input.operation, totals);
        self.add_frame(command.header.frame);
    }

    pub fn add_frame(&mut self, frame: Frame) {
        let after = |frame: Frame| Frame(frame.0.saturating_add(1));
        // The runs that have the frame or touch it become one.
        let start = self.frames.partition_point(|run| after(*run.end()) < frame);
        let end = self.frames.partition_point(|run| *run.start() <= after(frame));
        let joined = self.frames[start..end].iter().fold(frame..=frame, |joined, run| {
            *joined.start().min(run.start())..=*joined.end().max(run.end())
        });
        self.frames.splice(start..end, [joined]);
    }
}

/// How many frames these runs have.
pub fn frame_count(runs: &[RangeInclusive<Frame>]) -> u64 {
    let lengths =
        runs.iter().map(|run| run.end().0.saturating_sub(run.start().0).saturating_add(1));
    lengths.fold(0, u64::saturating_add)
}
