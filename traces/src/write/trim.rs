//! Writes some of a trace as a new one that stands alone.

use std::fs::File;
use std::io;

use cluster::{
    Command, CommandContext, CommandIndex, Event, Frame, Frames, Gap, Numbers, RecordIndex,
};

use super::causes::{CauseFinder, Causes};
use super::excerpt_writer::ExcerptWriter;
use super::writer::Writer;
use crate::error::Error;
use crate::format::command::StoredCommand;
use crate::read::condition::Condition;
use crate::read::trace::Trace;

/// How much of a command is kept for its own sake. What that depends on is carried in.
pub enum Keep {
    Nothing,
    All,
    /// The records at these positions, which ascend.
    Records(Vec<usize>),
}

/// Tells [`trim`] what to keep.
pub trait Choice {
    /// May change the command too. It is asked about carried ones, which are never kept for their own sake.
    fn command(&mut self, command: &mut Command) -> Keep;

    fn gap(&self, _: &Gap) -> bool {
        false
    }

    /// Sees every other event, before the next command.
    fn observe(&mut self, _: &Event) {}

    /// Whether it would keep every command and gap of this trace unchanged. If so, [`trim`] copies all
    /// events as they are, and asks about none.
    fn keeps_all_of(&self, _: &mut Trace) -> Result<bool, Error> {
        Ok(false)
    }

    /// Another choice that will decide and change all as this one will. [`trim`] goes through the trace with it
    /// first, to find the causes of the mistakes that are kept. Without one, causes are left out.
    fn fresh_copy(&self) -> Option<Box<dyn Choice + '_>> {
        None
    }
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
        if !self.has(command.header.frame, command.header.index) {
            return Keep::Nothing;
        }
        let Some(records) = &self.records else { return Keep::All };
        let is_chosen = |&position: &usize| records.contains(command.record_index(position));
        Keep::Records((0..command.len()).filter(is_chosen).collect())
    }

    fn gap(&self, gap: &Gap) -> bool {
        self.has(gap.frame, gap.command)
    }

    fn keeps_all_of(&self, trace: &mut Trace) -> Result<bool, Error> {
        if self.records.is_some() {
            return Ok(false);
        }
        trace.rewind();
        while let Some(event) = trace.next_event()? {
            let is_kept = match event {
                Event::Command(StoredCommand { header, .. }) => {
                    header.carried || self.has(header.frame, header.index)
                }
                Event::Gap(gap) => self.gap(&gap),
                _ => true,
            };
            if !is_kept {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn fresh_copy(&self) -> Option<Box<dyn Choice + '_>> {
        Some(Box::new(self.clone()))
    }
}

/// Says which of the two files is at fault.
#[derive(Debug, thiserror::Error)]
pub enum TrimError {
    #[error(transparent)]
    Reading(#[from] Error),
    #[error("cannot be written: {0}")]
    Writing(#[from] io::Error),
}

/// Writes every event of a trace again, in the latest version of the format.
///
/// The copy has the [`Condition`] of the original: it still says that it is incomplete or damaged.
/// [Unknown parts](Trace::unknown_parts) are left out.
pub fn rewrite(trace: &mut Trace, output: File) -> Result<(), TrimError> {
    let mut writer = Writer::like(trace.summary(), output, u64::MAX)?;
    copy_events(trace, &mut writer)?;
    match trace.condition() {
        Condition::Complete => writer.finish()?,
        Condition::CutShort => writer.flush()?,
        Condition::Damaged { offset, .. } => writer.finish_as_damaged(offset)?,
    }
    Ok(())
}

/// Gives the number of commands that are not carried.
fn copy_events(trace: &mut Trace, writer: &mut Writer) -> Result<u64, TrimError> {
    let mut commands = 0;
    trace.rewind();
    while let Some(event) = trace.next_whole_event()? {
        if matches!(&event, Event::Command(command) if !command.header.carried) {
            commands += 1;
        }
        writer.write_in_context(&event, trace.context())?;
    }
    Ok(commands)
}

/// Asks about a command, and gives the simplest form of the answer.
fn decide(choice: &mut dyn Choice, command: &mut Command) -> Keep {
    match choice.command(command) {
        _ if command.header.carried => Keep::Nothing,
        Keep::Records(positions) if positions.is_empty() => Keep::Nothing,
        Keep::Records(positions) if positions.len() == command.len() => Keep::All,
        keep => keep,
    }
}

fn find_causes(trace: &mut Trace, choice: &mut dyn Choice) -> Result<Causes, Error> {
    let mut finder = CauseFinder::default();
    trace.rewind();
    while let Some(event) = trace.next_whole_event()? {
        let Event::Command(mut command) = event else {
            choice.observe(&event);
            finder.observe(&event);
            continue;
        };
        let kept = match decide(choice, &mut command) {
            Keep::Nothing => Vec::new(),
            Keep::All => (0..command.len()).collect(),
            Keep::Records(positions) => positions,
        };
        finder.apply(&command, &kept);
    }
    Ok(finder.finish())
}

/// Writes what `choice` keeps as a complete trace that stands alone, in the latest version of the format.
/// [Unknown parts](Trace::unknown_parts) are left out.
///
/// If a kept record names an object or memory that is gone, the events that took it away are carried in, so that
/// the checker explains the mistake as it does in the whole trace. That needs [`Choice::fresh_copy`].
///
/// Gives the number of commands that were kept for their own sake.
pub fn trim(trace: &mut Trace, output: File, choice: &mut impl Choice) -> Result<u64, TrimError> {
    let mut writer = Writer::like(trace.summary(), output, u64::MAX)?;
    if choice.keeps_all_of(trace)? {
        let commands = copy_events(trace, &mut writer)?;
        writer.finish()?;
        return Ok(commands);
    }
    let mut causes = match choice.fresh_copy() {
        Some(mut copy) => find_causes(trace, &mut *copy)?,
        None => Causes::default(),
    };
    let mut excerpt = ExcerptWriter::new(writer);
    let mut commands = 0;
    let mut latest_is_kept = false;
    trace.rewind();
    while let Some(event) = trace.next_whole_event()? {
        let cause_positions = causes.in_next_event();
        let Event::Command(mut command) = event else {
            choice.observe(&event);
            match &event {
                _ if !cause_positions.is_empty() => excerpt.keep_loss_of_memory(&event)?,
                Event::Gap(gap) => excerpt.follow(&event, choice.gap(gap))?,
                // A device loss stays with the command before it.
                Event::DeviceLost { .. } => excerpt.follow(&event, latest_is_kept)?,
                _ => excerpt.follow(&event, false)?,
            }
            continue;
        };
        let keep = decide(choice, &mut command);
        latest_is_kept = !matches!(keep, Keep::Nothing);
        commands += u64::from(latest_is_kept);
        match keep {
            Keep::All => excerpt.keep(command, trace.context())?,
            Keep::Records(mut positions) => {
                positions.extend(cause_positions);
                positions.sort_unstable();
                positions.dedup();
                excerpt.keep_records(command, trace.context(), &positions)?;
            }
            Keep::Nothing if cause_positions.is_empty() => excerpt.skip(command),
            Keep::Nothing => {
                command.header.carried = true;
                excerpt.keep_records(command, CommandContext::NONE, &cause_positions)?;
            }
        }
    }
    excerpt.finish()?;
    Ok(commands)
}
