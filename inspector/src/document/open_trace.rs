//! A trace that is open: its list of commands, grouped by frame.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use cluster::stats::Stats;
use cluster::{Buffers, Event, Frame, Outcome, Resolved, counted, json, printable};
use traces::{Depth, Entry, Outline, Role, Summary, Trace, UnknownPart};

use super::stats_reader::StatsReader;
use crate::navigation::{Location, RecordRef, Screen, Tab};
use crate::task::{Failure, TaskMonitor};

/// The commands and gaps of one frame, with those that are carried in for it.
pub struct FrameItems {
    pub number: Frame,
    /// Places in [`Document::listed`].
    pub listed: Range<usize>,
}

pub struct Document {
    pub path: PathBuf,
    pub name: String,
    pub outline: Outline,
    /// The items of the outline that are commands or gaps.
    pub listed: Vec<usize>,
    pub frames: Vec<FrameItems>,
    pub warnings: Vec<String>,
    /// Never read from; each task takes a reader of its own.
    original: Trace,
    /// It remembers the frame before, which makes the next one quick to read.
    pub(super) frame_reader: Mutex<Trace>,
    stats_reader: Mutex<StatsReader>,
}

impl Document {
    /// Reads the list of commands, and none of their records.
    pub fn open(path: PathBuf, monitor: &TaskMonitor) -> Result<Self, Failure> {
        let failure = |error| format!("{} {error}", printable(&path.to_string_lossy()));
        let mut trace = Trace::open(&path).map_err(failure)?;
        let mut outline = Outline::default();
        let progress = trace.progress();
        while let Some(item) = Outline::next_item(&mut trace).map_err(failure)? {
            outline.items.push(item);
            monitor.report_progress(progress.fraction())?;
        }
        let summary = trace.summary();
        let gaps = (summary.gap_count > 0)
            .then(|| format!("{} could not be captured", counted(summary.gap_count, "command")));
        let unknown = trace.unknown_parts().map(UnknownPart::warning);
        let of_file = trace.condition().warning().into_iter().chain(unknown);
        let listed = outline.choose(|_, _| true);
        Ok(Self {
            name: printable(&path.file_name().unwrap_or_default().to_string_lossy()),
            path,
            frames: group_by_frame(&outline, &listed),
            listed,
            outline,
            warnings: summary.warnings().chain(gaps).chain(of_file).collect(),
            original: trace.another_reader(),
            stats_reader: Mutex::new(StatsReader::new(trace.another_reader())),
            frame_reader: Mutex::new(trace),
        })
    }

    pub fn summary(&self) -> &Summary {
        self.original.summary()
    }

    pub fn file_size(&self) -> u64 {
        self.original.file_size()
    }

    pub fn reader(&self) -> Trace {
        self.original.another_reader()
    }

    pub fn unreadable(&self, error: traces::Error) -> Failure {
        format!("{} {error}", self.name)
    }

    pub fn entry(&self, item: usize) -> Option<&Entry> {
        self.outline.items.get(item)?.entry()
    }

    pub fn record_count(&self, item: usize) -> usize {
        self.entry(item).map_or(0, |entry| entry.records as usize)
    }

    /// Where the user starts: on the command in flight, if there is one.
    pub fn start(&self) -> Location {
        let first_with = |test: fn(&Entry) -> bool| {
            self.listed.iter().copied().find(|&item| self.entry(item).is_some_and(test))
        };
        let in_flight = first_with(|entry| entry.outcome == Outcome::InFlight);
        let item =
            in_flight.or(first_with(|entry| !entry.carried)).or(self.listed.first().copied());
        let screen = if in_flight.is_some() { Screen::Records } else { Screen::Overview };
        Location { screen, record_ref: RecordRef::first_of(item.unwrap_or(0)), tab: Tab::Record }
    }

    /// A place in [`frames`](Self::frames).
    pub fn frame_of(&self, item: usize) -> Option<usize> {
        let place = self.listed.binary_search(&item).ok()?;
        Some(self.frames.partition_point(|frame| frame.listed.end <= place))
    }

    pub fn items_of(&self, frame: usize) -> &[usize] {
        &self.listed[self.frames[frame].listed.clone()]
    }

    /// The objects that are alive after the last command of a frame.
    pub fn stats(&self, frame: usize, monitor: &TaskMonitor) -> Result<Arc<Stats>, Failure> {
        let last_item = self.listed[self.frames[frame].listed.end - 1];
        let mut reader = self.stats_reader.lock().unwrap_or_else(PoisonError::into_inner);
        reader.after(last_item, monitor, |error| self.unreadable(error))
    }

    /// The record with the same index in the like command some frames on, or the nearest thing to it.
    pub fn corresponding_record(&self, record_ref: RecordRef, frames: isize) -> RecordRef {
        let Some(from) = self.frame_of(record_ref.item) else { return record_ref };
        let to = from.saturating_add_signed(frames).min(self.frames.len() - 1);
        let kind =
            |item: usize| self.entry(item).map(|it| (it.operation, it.placed_kind, it.carried));
        let alike =
            |frame| self.items_of(frame).iter().filter(|&&it| kind(it) == kind(record_ref.item));
        let ordinal = alike(from).take_while(|&&item| item < record_ref.item).count();
        match alike(to).take(ordinal + 1).last() {
            Some(&item) => RecordRef {
                item,
                position: record_ref.position.min(self.record_count(item).saturating_sub(1)),
            },
            None => RecordRef::first_of(self.items_of(to)[0]),
        }
    }

    /// The record, or on the tab of parameters its command.
    pub fn json(&self, Location { record_ref, tab, .. }: Location) -> Result<String, Failure> {
        let mut names = Buffers::default();
        let mut line = None;
        let chosen = self.entry(record_ref.item).map(|_| record_ref.item);
        let wanted = (chosen.as_slice(), Depth::Names);
        let read =
            self.outline.linked_records(&mut self.reader(), wanted, |(_, role), event, history| {
                names.observe(event);
                let Event::Command(command) = event else { return };
                if role != Role::Chosen {
                    return;
                }
                line = Some(match record_ref.position {
                    position if position < command.len() && tab != Tab::Parameters => {
                        json::record(&Resolved { command, position, history, names: &names })
                    }
                    _ => json::command(command),
                });
            });
        read.map_err(|error| self.unreadable(error))?;
        line.map(|line| line.to_string()).ok_or("There is no record here to copy.".to_owned())
    }
}

fn group_by_frame(outline: &Outline, listed: &[usize]) -> Vec<FrameItems> {
    let mut runs: Vec<FrameItems> = Vec::new();
    for (place, item) in listed.iter().map(|&item| &outline.items[item]).enumerate() {
        let is_carried = item.entry().is_some_and(|entry| entry.carried);
        let Some((number, _)) = item.place().filter(|_| !is_carried || place + 1 == listed.len())
        else {
            continue;
        };
        match runs.last_mut() {
            Some(run) if run.number == number || is_carried => run.listed.end = place + 1,
            last => {
                let start = last.map_or(0, |run| run.listed.end);
                runs.push(FrameItems { number, listed: start..place + 1 });
            }
        }
    }
    runs
}
