//! Numbers the commands, and hands each event to the writer with the decision whether it is kept.

use std::time::{Duration, Instant};

use cluster::{CommandIndex, DeviceId, Event, Frame};
use gpu::tell_once;

use super::frame_choice::FrameChoice;
use super::signals;
use super::writer_link::WriterLink;
use crate::copy::RawCommand;
use crate::failure;
use crate::protocol::{Claim, Keep, Milestone, Request};
use crate::settings::Config;

/// How long a save waits for the frame of its trigger to end. A program that has stalled never ends it.
const FRAME_END_PATIENCE: Duration = Duration::from_secs(1);

/// Why capture ends.
pub enum Stop {
    /// Every frame that was asked for has been handed to the writer.
    Done,
    Exiting,
    /// The trace can still be told why it ends here.
    Failed(String),
    /// The user has been told why.
    WriterEnded,
}

/// How far the writer has been told about the command that is running.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RunningState {
    Unknown,
    Announced,
    Written,
}

pub struct Sink {
    link: &'static WriterLink,
    pub choice: FrameChoice,
    quit: bool,
    /// There is no file until the program uses the extension.
    is_open: bool,
    has_saved: bool,
    next_command: CommandIndex,
    running: RunningState,
    running_is_kept: bool,
    awaits_frame_end_since: Option<Instant>,
}

impl Sink {
    pub fn new(config: &Config, link: &'static WriterLink) -> Self {
        Self {
            link,
            choice: FrameChoice::new(config),
            quit: config.quit,
            is_open: false,
            has_saved: false,
            next_command: CommandIndex(0),
            running: RunningState::Unknown,
            running_is_kept: false,
            awaits_frame_end_since: None,
        }
    }

    /// Whether the program has used the extension.
    pub fn has_begun_a_trace(&self) -> bool {
        self.is_open || self.has_saved
    }

    fn open(&mut self) {
        if !std::mem::replace(&mut self.is_open, true) {
            self.link.push(&Request::Open);
            signals::catch_interruptions();
        }
    }

    /// Gives a command or gap the next index, and returns its frame.
    fn number(&self, event: &mut Event<RawCommand>) -> Option<Frame> {
        let (index, frame) = match event {
            Event::Command(command) => (&mut command.header.index, command.header.frame),
            Event::Gap(gap) => (&mut gap.command, gap.frame),
            _ => return None,
        };
        *index = self.next_command;
        Some(frame)
    }

    fn push_numbered(&mut self, event: Event<RawCommand>, keep: Keep, claim: Option<Claim>) {
        self.open();
        self.next_command.0 += 1;
        self.running = RunningState::Unknown;
        self.link.push(&Request::Add { event, keep, claim });
    }

    pub fn add_all(&mut self, events: Vec<Event<RawCommand>>) -> Result<(), Stop> {
        events.into_iter().try_for_each(|event| self.add(event, None))
    }

    /// A command comes with the claim on its block.
    pub fn add(&mut self, mut event: Event<RawCommand>, claim: Option<Claim>) -> Result<(), Stop> {
        let Some(frame) = self.number(&mut event) else {
            if matches!(event, Event::SizeQuery(_)) && !self.has_saved {
                self.open();
            }
            self.link.push(&Request::Add { event, keep: Keep::Yes, claim });
            return Ok(());
        };
        if self.choice.save_before().is_some_and(|first| frame >= first) {
            self.save()?;
        }
        if let Event::Gap(gap) = &event {
            tell_once!("{gap}; `clastrace info` lists all gaps");
        }
        let keep = self.choice.keep(frame);
        self.push_numbered(event, keep, claim);
        Ok(())
    }

    /// A command that the trace ends during. The one that lost the device is kept whatever its frame.
    pub fn add_in_flight(&mut self, mut event: Event<RawCommand>, device_lost: bool) {
        let frame = self.number(&mut event);
        if frame.is_some_and(|frame| device_lost || self.choice.keep(frame) != Keep::No) {
            self.push_numbered(event, Keep::Yes, None);
        }
    }

    pub fn flush(&self) {
        self.link.flush();
    }

    pub fn running_state(&self) -> RunningState {
        self.running
    }

    /// Tells the writer of a command that is taking a while, in case the program is killed during it.
    pub fn announce_running(&mut self, mut event: Event<RawCommand>) {
        self.running = RunningState::Announced;
        let frame = self.number(&mut event);
        self.running_is_kept = frame.is_some_and(|frame| self.choice.keep(frame) != Keep::No);
        if self.running_is_kept {
            self.open();
            self.link.push(&Request::Running { event });
        }
    }

    /// Has the announced command written to disk, with the frames before it.
    pub fn write_running(&mut self) {
        self.running = RunningState::Written;
        if self.running_is_kept {
            self.link.push(&Request::WriteRecent);
        }
    }

    /// Puts all that is known on disk, and waits for that.
    pub fn write_recent(&mut self) {
        self.link.push(&Request::WriteRecent);
        self.link.wait_until(Milestone::Written);
    }

    /// Makes the file a complete trace. More can still be added.
    pub fn remove_device(&mut self, device: DeviceId) {
        self.running = RunningState::Unknown;
        self.link.push(&Request::RemoveDevice(device));
    }

    /// A flight recorder must not record over the loss, should the program make a new device.
    pub fn finish_after_loss(&mut self, device: DeviceId) {
        self.remove_device(device);
        if matches!(self.choice, FrameChoice::Last { .. }) {
            self.begin_next_file();
        }
        self.link.wait_until(Milestone::Written);
    }

    /// Whether a save has waited long enough for its frame to end. The first call starts the wait.
    pub fn gives_up_on_frame_end(&mut self) -> bool {
        self.awaits_frame_end_since.get_or_insert_with(Instant::now).elapsed() > FRAME_END_PATIENCE
    }

    pub fn save(&mut self) -> Result<(), Stop> {
        self.begin_next_file();
        if self.quit { Err(Stop::Done) } else { Ok(()) }
    }

    fn begin_next_file(&mut self) {
        self.link.push(&Request::Save);
        self.choice.note_saved();
        self.awaits_frame_end_since = None;
        self.running = RunningState::Unknown;
        self.has_saved |= std::mem::take(&mut self.is_open);
    }

    /// Has the writer finish the trace and end. This does not wait for it.
    pub fn close(&mut self, stop: &Stop, frame: Frame) {
        if let Stop::Failed(reason) = stop {
            let gap = failure::last_gap(frame, self.next_command, reason);
            self.link.push(&Request::Add { event: Event::Gap(gap), keep: Keep::Yes, claim: None });
        }
        self.link.push(&Request::Close);
        self.link.flush();
    }
}
