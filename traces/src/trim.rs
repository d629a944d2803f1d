//! Writes some of a trace as a new one that stands alone.

use std::fs::File;
use std::io;

use cluster::{Command, CommandIndex, Event, Frame, Frames, Gap, Numbers, RecordIndex};

use crate::{Error, Recording, Trace, Writer};

/// How much of a command is kept for its own sake. What that depends on is carried in.
pub enum Keep {
    Nothing,
    All,
    /// The records at these positions, which ascend.
    Records(Vec<usize>),
}

pub trait Choice {
    /// May change the command too. It is asked about carried ones, which are never kept for their own sake.
    fn command(&mut self, command: &mut Command) -> Keep;

    fn gap(&self, _: &Gap) -> bool {
        false
    }

    /// Sees every other event, before the next command.
    fn observe(&mut self, _: &Event) {}
}

/// What is in all of the lists that are given.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub frames: Option<Frames>,
    pub commands: Option<Numbers<CommandIndex>>,
    pub records: Option<Numbers<RecordIndex>>,
}

impl Selection {
    pub fn has(&self, frame: Frame, command: CommandIndex) -> bool {
        self.frames.as_ref().is_none_or(|it| it.contains(frame))
            && self.commands.as_ref().is_none_or(|it| it.contains(command))
    }
}

impl Choice for Selection {
    fn command(&mut self, command: &mut Command) -> Keep {
        match &self.records {
            _ if !self.has(command.header.frame, command.header.index) => Keep::Nothing,
            None => Keep::All,
            Some(records) => Keep::Records(
                (0..command.len())
                    .filter(|&it| records.contains(command.record_index(it)))
                    .collect(),
            ),
        }
    }

    fn gap(&self, gap: &Gap) -> bool {
        self.has(gap.frame, gap.command)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum TrimError {
    #[error(transparent)]
    Reading(#[from] Error),
    #[error("cannot be written: {0}")]
    Writing(#[from] io::Error),
}

/// Gives the number of commands that were kept for their own sake.
pub fn trim(trace: &mut Trace, output: File, choice: &mut impl Choice) -> Result<u64, TrimError> {
    let mut recording = Recording::of_some_frames();
    recording.start_over(Some(Writer::new(output, u64::MAX)?));
    let (mut commands, mut latest_is_kept) = (0, false);
    trace.rewind();
    while let Some(event) = trace.next_whole_event()? {
        let Event::Command(mut command) = event else {
            choice.observe(&event);
            // A device loss stays with the command before it.
            let kept = if let Event::Gap(gap) = &event { choice.gap(gap) } else { latest_is_kept };
            recording.follow(&event, kept)?;
            continue;
        };
        let keep = match choice.command(&mut command) {
            _ if command.header.carried => Keep::Nothing,
            Keep::Records(positions) if positions.is_empty() => Keep::Nothing,
            Keep::Records(positions) if positions.len() == command.len() => Keep::All,
            keep => keep,
        };
        latest_is_kept = !matches!(keep, Keep::Nothing);
        commands += u64::from(latest_is_kept);
        match keep {
            Keep::Records(positions) => recording.follow_in_part(command, &positions)?,
            _ => recording.follow(&Event::Command(command), latest_is_kept)?,
        }
    }
    recording.finish()?;
    Ok(commands)
}
