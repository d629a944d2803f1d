//! The index: what can be said of a trace without reading its commands.

use std::ops::RangeInclusive;

use cluster::{CommandHeader, Device, DeviceId, Event, Frame, Gap, Operation, Pipeline, SizeQuery};

use crate::convert::{event_from_wire, input_from_wire};
use crate::wire;

/// How many size queries, pipelines and gaps the index lists in full.
const LISTED: u64 = 256;

impl wire::Index {
    /// Accounts for an event. Writing and scanning both go through here, so that they agree.
    pub(crate) fn add(&mut self, event: &wire::Event) {
        let notable = match event {
            wire::Event::Device(_) | wire::Event::DeviceLost { .. } => true,
            wire::Event::SizeQuery(_) => {
                self.size_queries += 1;
                self.size_queries <= LISTED
            }
            wire::Event::Pipeline { .. } => {
                self.pipelines += 1;
                self.pipelines <= LISTED
            }
            wire::Event::Gap(_) => {
                self.gaps += 1;
                self.gaps <= LISTED
            }
            wire::Event::Command(command) => {
                self.add_command(command);
                command.header.in_flight
            }
            _ => false,
        };
        if notable {
            self.notable.push(event.clone());
        }
    }

    fn add_command(&mut self, wire::Command { header, records, input_bytes, .. }: &wire::Command) {
        let Some(input) = input_from_wire(header.input.clone()) else { return };
        let records = u64::from(*records);
        if header.carried {
            self.carried_records = self.carried_records.saturating_add(records);
            return;
        }
        let (commands, all_records, bytes) = &mut self.operations[input.operation as usize];
        *commands += 1;
        *all_records = all_records.saturating_add(records);
        *bytes = bytes.saturating_add(*input_bytes);
        self.add_frame(header.frame);
    }

    fn add_frame(&mut self, frame: u64) {
        let runs = &mut self.frames;
        let at = runs.partition_point(|&(_, last)| last.saturating_add(1) < frame);
        match runs.get_mut(at) {
            Some((first, last)) if *first <= frame.saturating_add(1) => {
                (*first, *last) = (frame.min(*first), frame.max(*last));
            }
            _ => runs.insert(at, (frame, frame)),
        }
        if runs.get(at + 1).is_some_and(|next| next.0 <= runs[at].1.saturating_add(1)) {
            runs[at].1 = runs.remove(at + 1).1;
        }
    }
}

/// The commands of one operation, added up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    pub commands: u64,
    pub records: u64,
    /// The records and the data behind them, before compression.
    pub input_bytes: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    pub devices: Vec<Device>,
    /// The frames that have a command, as ascending runs.
    pub frames: Vec<RangeInclusive<Frame>>,
    operations: [Totals; Operation::ALL.len()],
    /// Records from frames outside the trace that make the objects its frames need.
    pub carried_records: u64,
    pub size_query_count: u64,
    /// The first 256.
    pub size_queries: Vec<SizeQuery>,
    pub pipeline_count: u64,
    /// The first 256.
    pub pipelines: Vec<Pipeline>,
    pub gap_count: u64,
    /// The first 256.
    pub gaps: Vec<Gap>,
    pub in_flight: Vec<CommandHeader>,
    /// Each device that was lost, with its driver's account of the fault.
    pub lost: Vec<(DeviceId, Option<String>)>,
}

impl Summary {
    pub(crate) fn new(index: &wire::Index) -> Self {
        let totals = |(commands, records, input_bytes)| Totals { commands, records, input_bytes };
        let mut summary = Self {
            frames: index.frames.iter().map(|&(first, last)| Frame(first)..=Frame(last)).collect(),
            operations: index.operations.map(totals),
            carried_records: index.carried_records,
            size_query_count: index.size_queries,
            pipeline_count: index.pipelines,
            gap_count: index.gaps,
            ..Self::default()
        };
        for event in index.notable.iter().filter_map(|event| event_from_wire(event.clone(), 0)) {
            match event {
                Event::Device(device) => summary.devices.push(device),
                Event::SizeQuery(query) => summary.size_queries.push(query),
                Event::Pipeline(pipeline) => summary.pipelines.push(pipeline),
                Event::Gap(gap) => summary.gaps.push(gap),
                Event::Command(command) => summary.in_flight.push(command.header),
                Event::DeviceLost { device, fault } => summary.lost.push((device, fault)),
                _ => {}
            }
        }
        summary
    }

    pub fn operation(&self, operation: Operation) -> Totals {
        self.operations[operation as usize]
    }

    pub fn total(&self) -> Totals {
        self.operations.iter().fold(Totals::default(), |sum, totals| Totals {
            commands: sum.commands.saturating_add(totals.commands),
            records: sum.records.saturating_add(totals.records),
            input_bytes: sum.input_bytes.saturating_add(totals.input_bytes),
        })
    }

    /// A line for each thing that every reader shows: lost devices, commands that did not finish,
    /// and kinds of build that were left out.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let lost = self.lost.iter().map(|(device, fault)| match fault {
            Some(fault) if !fault.is_empty() => {
                format!("device {device} was lost: {}", cluster::printable(fault))
            }
            _ => format!("device {device} was lost"),
        });
        let in_flight = self.in_flight.iter().map(|CommandHeader { frame, index, parameters, .. }| {
            let operation = parameters.input.operation;
            format!("frame {frame}, command {index} ({operation}) was in flight; its inputs are salvaged")
        });
        lost.chain(in_flight).chain(self.devices.iter().flat_map(Device::omissions))
    }

    pub fn frame_count(&self) -> u64 {
        let length = |run: &RangeInclusive<Frame>| {
            run.end().0.saturating_sub(run.start().0).saturating_add(1)
        };
        self.frames.iter().map(length).fold(0, u64::saturating_add)
    }

    /// The first of the last `count` frames that have a command.
    pub fn start_of_last_frames(&self, count: u64) -> Frame {
        let frames = self.frames.iter().rev().flat_map(|run| (run.start().0..=run.end().0).rev());
        Frame(frames.take(count as usize).last().unwrap_or(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_out_of_order_join_into_runs() {
        let mut index = wire::Index::default();
        [5, 1, 7, 2, 9, 6, 6, 4].into_iter().for_each(|frame| index.add_frame(frame));
        assert_eq!(index.frames, [(1, 2), (4, 7), (9, 9)]);
        let summary = Summary::new(&index);
        assert_eq!(summary.frame_count(), 7);
        assert_eq!(summary.start_of_last_frames(3), Frame(6));
        assert_eq!(summary.start_of_last_frames(30), Frame(1));
    }
}
