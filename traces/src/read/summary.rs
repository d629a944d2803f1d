//! What can be said of a trace without reading its commands.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use cluster::{CommandHeader, Device, DeviceId, Event, Frame, Gap, Operation, Pipeline, SizeQuery};

use crate::format::index::{self, Index, Totals};

/// What a trace's index says about it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// The file name of the captured program. Format 1 does not have it.
    pub executable: Option<String>,
    pub devices: Vec<Device>,
    /// The frames that have a command, as ascending runs.
    pub frames: Vec<RangeInclusive<Frame>>,
    operations: BTreeMap<Operation, Totals>,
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
    pub(crate) fn new(index: Index) -> Self {
        let mut summary = Self {
            frames: index.frames,
            operations: index.operations,
            carried_records: index.carried_records,
            size_query_count: index.size_queries,
            pipeline_count: index.pipelines,
            gap_count: index.gaps,
            ..Self::default()
        };
        for event in index.notable {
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
        self.operations.get(&operation).copied().unwrap_or_default()
    }

    pub fn total(&self) -> Totals {
        self.operations.values().copied().fold(Totals::default(), Totals::plus)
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
        index::frame_count(&self.frames)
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
        let mut index = Index::default();
        for frame in [5, 1, 7, 2, 9, 6, 6, 4] {
            index.add_frame(Frame(frame));
        }
        assert_eq!(index.frames, [Frame(1)..=Frame(2), Frame(4)..=Frame(7), Frame(9)..=Frame(9)]);
        let summary = Summary::new(index);
        assert_eq!(summary.frame_count(), 7);
        assert_eq!(summary.start_of_last_frames(3), Frame(6));
        assert_eq!(summary.start_of_last_frames(30), Frame(1));
    }
}
