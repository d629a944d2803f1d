//! An open trace, and all that is read from it. Nothing here draws.

mod biography;
mod page;
mod saving;
mod search;
mod survey;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Mutex;

pub use biography::{Biography, Deed};
use cluster::{Buffers, Event, Frame, Outcome, Resolved, counted, json, printable};
pub use page::{Loaded, Page, Selected};
pub use saving::save;
pub use search::find;
pub use survey::{Found, FrameTotals, Group, Survey, gravest};
use traces::{Depth, Entry, Outline, Role, Summary, Trace};

use crate::location::{Location, Screen, Spot, Tab};
use crate::task::{Failure, Watch};

/// The commands and gaps of one frame, with those that are carried in for it.
pub struct FrameRun {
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
    pub frames: Vec<FrameRun>,
    pub warnings: Vec<String>,
    /// Never read from; each task takes a reader of its own.
    original: Trace,
    /// It remembers the frame before, which makes the next one quick to read.
    pager: Mutex<Trace>,
}

impl Document {
    /// Reads the list of commands, and none of their records.
    pub fn open(path: PathBuf, watch: &Watch) -> Result<Self, Failure> {
        let failure = |error| format!("{} {error}", printable(&path.to_string_lossy()));
        let mut trace = Trace::open(&path).map_err(failure)?;
        let (mut outline, progress) = (Outline::default(), trace.progress());
        while let Some(item) = Outline::next_item(&mut trace).map_err(failure)? {
            outline.items.push(item);
            watch.reached(progress.fraction())?;
        }
        let summary = trace.summary();
        let gaps = (summary.gap_count > 0)
            .then(|| format!("{} could not be captured", counted(summary.gap_count, "command")));
        let listed = outline.choose(|_, _| true);
        Ok(Self {
            name: printable(&path.file_name().unwrap_or_default().to_string_lossy()),
            path,
            frames: frame_runs(&outline, &listed),
            listed,
            outline,
            warnings: summary.warnings().chain(gaps).chain(trace.condition().warning()).collect(),
            original: trace.another_reader(),
            pager: Mutex::new(trace),
        })
    }

    pub fn summary(&self) -> &Summary {
        self.original.summary()
    }

    pub fn file_size(&self) -> u64 {
        self.original.file_size()
    }

    fn reader(&self) -> Trace {
        self.original.another_reader()
    }

    fn unreadable(&self, error: traces::Error) -> Failure {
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
        Location { screen, spot: Spot::first_of(item.unwrap_or(0)), tab: Tab::Record }
    }

    /// A place in [`frames`](Self::frames).
    pub fn frame_of(&self, item: usize) -> Option<usize> {
        let place = self.listed.binary_search(&item).ok()?;
        Some(self.frames.partition_point(|frame| frame.listed.end <= place))
    }

    pub fn items_of(&self, frame: usize) -> &[usize] {
        &self.listed[self.frames[frame].listed.clone()]
    }

    /// The record that plays the same part some frames on, or the nearest thing to it.
    pub fn counterpart(&self, spot: Spot, frames: isize) -> Spot {
        let Some(from) = self.frame_of(spot.item) else { return spot };
        let to = from.saturating_add_signed(frames).min(self.frames.len() - 1);
        let kind =
            |item: usize| self.entry(item).map(|it| (it.operation, it.placed_kind, it.carried));
        let alike = |frame| self.items_of(frame).iter().filter(|&&it| kind(it) == kind(spot.item));
        let ordinal = alike(from).take_while(|&&item| item < spot.item).count();
        match alike(to).take(ordinal + 1).last() {
            Some(&item) => Spot {
                item,
                position: spot.position.min(self.record_count(item).saturating_sub(1)),
            },
            None => Spot::first_of(self.items_of(to)[0]),
        }
    }

    /// The record, or on the tab of parameters its command.
    pub fn json(&self, Location { spot, tab, .. }: Location) -> Result<String, Failure> {
        let (mut names, mut line) = (Buffers::default(), None);
        let chosen = self.entry(spot.item).map(|_| spot.item);
        let wanted = (chosen.as_slice(), Depth::Names);
        let read = self.outline.makers(&mut self.reader(), wanted, |(_, role), event, history| {
            names.observe(event);
            let (Event::Command(command), Role::Chosen) = (event, role) else { return };
            line = Some(match spot.position {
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

fn frame_runs(outline: &Outline, listed: &[usize]) -> Vec<FrameRun> {
    let mut runs: Vec<FrameRun> = Vec::new();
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
                runs.push(FrameRun { number, listed: start..place + 1 });
            }
        }
    }
    runs
}
