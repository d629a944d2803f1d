//! The messages of a replay, and their sum.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use cluster::{CommandHeader, CommandIndex, Frame, RecordIndex};
use serde::{Deserialize, Serialize};

use crate::options::BackendKind;

/// A command of the trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    pub command: CommandIndex,
    pub frame: Frame,
}

impl Place {
    pub(crate) fn of(header: &CommandHeader) -> Self {
        Self { command: header.index, frame: header.frame }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}, command {}", self.frame, self.command)
    }
}

/// What kind of thing a [`Note`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The program's input was invalid.
    Error,
    /// The driver got something wrong.
    Mismatch,
    /// The validation layer objected.
    Validation,
    /// Something was not reproduced, through no fault of the program or the driver.
    Omission,
}

/// Something that went wrong or was left out, and where.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    pub severity: Severity,
    #[serde(flatten)]
    pub place: Place,
    #[serde(rename = "index")]
    pub record: Option<RecordIndex>,
    pub triangle: Option<u32>,
    /// The origin, then the direction.
    pub ray: Option<[f32; 6]>,
    pub message: String,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Mismatch => "mismatch",
            Severity::Validation => "validation",
            Severity::Omission => "not reproduced",
        };
        write!(f, "{severity}: {}", self.place)?;
        if let Some(record) = self.record {
            write!(f, ", record {record}")?;
        }
        write!(f, ": {}", cluster::printable(&self.message))
    }
}

/// Totals for the replay so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Counts {
    pub commands: u64,
    pub records: u64,
    pub clusters: u64,
    pub triangles: u64,
    pub templates: u64,
    pub bottom_levels: u64,
    pub top_levels: u64,
    /// Records that move or copy an object.
    pub moves: u64,
    pub rays: u64,
    /// CLAS with no triangle that a ray can be sure to hit.
    pub untestable_clusters: u64,
    pub errors: u64,
    pub mismatches: u64,
    pub validation_messages: u64,
    pub omissions: u64,
}

/// The back end and the device that a replay runs on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Start {
    pub backend: BackendKind,
    pub device: Option<String>,
    pub emulated: bool,
    /// What verification would compare, and this device cannot report.
    pub not_compared: Vec<String>,
}

/// The GPU time of one command.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    pub place: Place,
    pub operation: String,
    pub records: u64,
    pub runs: u32,
    pub total: Duration,
    pub fastest: Duration,
}

/// The ways in which a replay can stop early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Ending {
    BadTrace,
    Unsupported,
    NoDevice,
    DeviceLost,
    Crash,
    Hang,
}

/// Why a replay did not get to the end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stop {
    pub ending: Ending,
    pub reason: String,
}

/// One thing that a replay says as it runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Message {
    Started(Start),
    /// The driver is about to be given these commands, or to be asked about them.
    Working {
        first: Place,
        last: Place,
        counts: Counts,
    },
    Note(Note),
    Timing(Timing),
    /// A part of the file could not be read.
    Damage,
    Ended {
        counts: Counts,
        stop: Option<Stop>,
    },
}

/// The sum of the messages of one replay.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub start: Option<Start>,
    pub counts: Counts,
    pub notes: Vec<Note>,
    pub timings: BTreeMap<Place, Timing>,
    /// The first and the last of the commands that were with the driver most recently.
    pub working: Option<(Place, Place)>,
    pub met_damage: bool,
    pub has_ended: bool,
    pub stop: Option<Stop>,
}

impl Report {
    /// Takes in the next message of a replay.
    pub fn add(&mut self, message: Message) {
        match message {
            Message::Started(start) => self.start = Some(start),
            Message::Working { first, last, counts } => {
                self.working = Some((first, last));
                self.counts = counts;
            }
            Message::Damage => self.met_damage = true,
            Message::Note(note) => self.notes.push(note),
            Message::Timing(new) => {
                let again = |known: &mut Timing| {
                    known.runs += new.runs;
                    known.total += new.total;
                    known.fastest = known.fastest.min(new.fastest);
                };
                self.timings.entry(new.place).and_modify(again).or_insert(new);
            }
            Message::Ended { counts, stop } => {
                self.counts = counts;
                self.stop = stop;
                self.has_ended = true;
            }
        }
    }

    /// Whether there was invalid input, a mismatch or a validation message. See also [`stop`](Self::stop).
    pub fn found_faults(&self) -> bool {
        self.counts.errors + self.counts.mismatches + self.counts.validation_messages > 0
    }
}
