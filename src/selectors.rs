//! The flags that choose a part of a trace. They mean the same in every verb.

use std::path::Path;

use cluster::check::Place;
use cluster::{CommandIndex, Frames, Numbers, ObjectId, RecordIndex};
use tempfile::NamedTempFile;
use traces::{Selection, Trace, TrimError};

use crate::outcome::Failure;
use crate::trace_file;

pub const NOTHING_CHOSEN: &str =
    "has no command in that selection; `clastrace info` shows what it has";

/// A verb declares `--frames` itself, since what it does with the other frames differs.
#[derive(clap::Args, Clone, Default)]
pub struct Selectors {
    /// Only these commands, such as 4,10-12, counting from 0
    #[arg(long, alias = "command")]
    pub commands: Option<Numbers<CommandIndex>>,
    /// Only these records of each command, such as 0,7-9
    #[arg(long, alias = "record")]
    pub records: Option<Numbers<RecordIndex>>,
}

impl Selectors {
    pub fn are_given(&self) -> bool {
        self.commands.is_some() || self.records.is_some()
    }

    pub fn in_frames(&self, frames: Option<&Frames>) -> Selection {
        let Self { commands, records } = self.clone();
        Selection { frames: frames.cloned(), commands, records }
    }

    pub fn has_command(&self, command: CommandIndex) -> bool {
        self.commands.as_ref().is_none_or(|it| it.contains(command))
    }

    pub fn has_record(&self, id: ObjectId) -> bool {
        self.has_command(id.command)
            && self.records.as_ref().is_none_or(|it| it.contains(id.record))
    }

    /// A command's own parameters go with any of its records.
    pub fn has_place(&self, Place { command, record, .. }: Place) -> bool {
        record.map_or(self.has_command(command), |record| {
            self.has_record(ObjectId { command, record })
        })
    }

    /// Fails unless the trace has a chosen command with a chosen record, or no choice was made. A verb
    /// that judges would otherwise pass a mistyped number as fine.
    pub fn require_match(
        &self,
        path: &Path,
        trace: &Trace,
        frames: Option<&Frames>,
    ) -> Result<(), Failure> {
        if !self.are_given() {
            return Ok(());
        }
        let selection = self.in_frames(frames);
        let first_record = self.records.as_ref().and_then(|it| it.ranges().first());
        let mut reader = trace.another_reader();
        while let Some(event) = reader.next_event().map_err(|it| Failure::of_file(path, it))? {
            if let cluster::Event::Command(traces::StoredCommand { header, .. }) = event
                && selection.has(header.frame, header.index)
                && first_record.is_none_or(|it| it.start().0 < header.count)
            {
                return Ok(());
            }
        }
        Err(trace_file::lacks(path, &reader, NOTHING_CHOSEN))
    }

    /// A temporary trace with what is chosen and all that it needs, unless no choice was made.
    pub fn excerpt(
        &self,
        path: &Path,
        trace: &mut Trace,
        frames: Option<&Frames>,
    ) -> Result<Option<NamedTempFile>, Failure> {
        if !self.are_given() {
            return Ok(None);
        }
        self.require_match(path, trace, frames)?;
        let unwritable = |error| {
            Failure::of_file(&std::env::temp_dir(), format!("cannot take the selection: {error}"))
        };
        let excerpt = NamedTempFile::new().map_err(unwritable)?;
        let file = excerpt.reopen().map_err(unwritable)?;
        match traces::trim(trace, file, &mut self.in_frames(frames)) {
            Ok(_) => Ok(Some(excerpt)),
            Err(TrimError::Reading(error)) => Err(Failure::of_file(path, error)),
            Err(TrimError::Writing(error)) => Err(unwritable(error)),
        }
    }
}
