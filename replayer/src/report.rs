//! What a replay did, and what it could not reproduce.

use std::fmt;
use std::time::Duration;

use cluster::{Command, CommandIndex, Decoded, Frame, Gap, Problem, RecordIndex};

/// One bad shader makes every record bad, so only this many notes are kept.
const KEPT_NOTES: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    pub frame: Frame,
    pub command: CommandIndex,
    pub record: Option<RecordIndex>,
    /// The program's input was invalid, as opposed to the trace or the replayer lacking something.
    pub is_error: bool,
    pub message: String,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}, command {}", self.frame, self.command)?;
        if let Some(record) = self.record {
            write!(f, ", record {record}")?;
        }
        write!(f, ": {}", self.message)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Report {
    pub commands: u64,
    pub records: u64,
    pub clusters: u64,
    pub triangles: u64,
    pub templates: u64,
    pub bottom_levels: u64,
    pub moves: u64,
    pub errors: u64,
    /// Things that were not reproduced, through no fault of the program.
    pub omissions: u64,
    /// The first of the errors and omissions.
    pub notes: Vec<Note>,
    pub time: Duration,
}

impl Report {
    fn add(&mut self, note: Note) {
        *(if note.is_error { &mut self.errors } else { &mut self.omissions }) += 1;
        if self.notes.len() < KEPT_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    fn add_about(
        &mut self,
        command: &Command,
        position: Option<usize>,
        is_error: bool,
        message: String,
    ) {
        let record = position.map(|position| command.record_index(position));
        self.add(Note {
            frame: command.header.frame,
            command: command.header.index,
            record,
            is_error,
            message,
        });
    }

    pub(crate) fn add_omission(&mut self, command: &Command, position: usize, message: &str) {
        self.add_about(command, Some(position), false, message.to_owned());
    }

    pub(crate) fn add_gap(&mut self, gap: &Gap) {
        let message = format!("it was not captured: {}", gap.reason);
        self.add(Note {
            frame: gap.frame,
            command: gap.command,
            record: None,
            is_error: false,
            message,
        });
    }

    pub(crate) fn add_command(&mut self, command: &Command, decoded: &[Result<Decoded, Problem>]) {
        self.commands += 1;
        self.records += decoded.len() as u64;
        for problem in command.problems() {
            self.add_about(command, None, true, problem.to_string());
        }
        for (position, decoded) in decoded.iter().enumerate() {
            match decoded {
                Ok(Decoded::Cluster(cluster)) => {
                    self.clusters += 1;
                    self.triangles += cluster.corners.len() as u64;
                }
                Ok(Decoded::Template(_)) => self.templates += 1,
                Ok(Decoded::BottomLevel(_)) => self.bottom_levels += 1,
                Ok(Decoded::Moved(_)) => self.moves += 1,
                Ok(Decoded::Query) => {}
                Err(problem) => {
                    self.add_about(command, Some(position), !problem.is_gap(), problem.to_string())
                }
            }
        }
    }
}
