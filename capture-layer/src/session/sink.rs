//! Numbers the commands, decides which frames are kept, and sees to the trace file.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use cluster::{CommandIndex, DeviceId, Event, Frame, Frames, Gap, GapReason};
use gpu::layer::tell;
use gpu::tell_once;
use traces::{Recording, Writer};

use super::{output, signals};
use crate::settings::Config;

/// A flight recorder's file is not worth shortening below this size.
const SMALL_FILE: u64 = 256 << 10;

/// Why capture ends.
pub enum Stop {
    /// Every frame that was asked for is written.
    Done,
    Exiting,
    /// The trace can still be told why it ends here.
    Failed(String),
    Unwritable(String),
}

enum Keep {
    All,
    Chosen {
        frames: Option<Frames>,
        triggered: Vec<RangeInclusive<Frame>>,
        per_trigger: u64,
        can_trigger: bool,
    },
    /// The flight recorder. `save_before` is the first frame after a trigger.
    Last {
        count: u64,
        save_before: Option<Frame>,
        size_when_shortened: u64,
    },
}

impl Keep {
    fn contains(&self, frame: Frame) -> bool {
        let Self::Chosen { frames, triggered, .. } = self else { return true };
        frames.as_ref().is_some_and(|it| it.contains(frame))
            || triggered.iter().any(|it| it.contains(&frame))
    }
}

pub struct Sink {
    recording: Recording,
    keep: Keep,
    quit: bool,
    wanted_path: Option<PathBuf>,
    size_limit: u64,
    /// The file being written. There is none until the program uses the extension.
    path: Option<PathBuf>,
    has_saved: bool,
    next_command: CommandIndex,
    has_provisional: bool,
}

impl Sink {
    pub fn new(config: &Config) -> Self {
        let can_trigger = !config.triggers.is_empty();
        let keep = match (config.last, config.frames.clone()) {
            (Some(count), _) => {
                Keep::Last { count: count.get(), save_before: None, size_when_shortened: 0 }
            }
            (None, None) if !can_trigger => Keep::All,
            (None, frames) => Keep::Chosen {
                frames,
                triggered: Vec::new(),
                per_trigger: config.trigger_frames.get(),
                can_trigger,
            },
        };
        Self {
            recording: if matches!(keep, Keep::All) {
                Recording::of_all_frames()
            } else {
                Recording::of_some_frames()
            },
            keep,
            quit: config.quit,
            wanted_path: config.output.clone(),
            size_limit: config.max_file_bytes.min(signals::file_size_limit()),
            path: None,
            has_saved: false,
            next_command: CommandIndex(0),
            has_provisional: false,
        }
    }

    fn unwritable(&self, error: impl std::fmt::Display) -> Stop {
        let path = self.path.as_ref().map_or("the trace".into(), |path| path.to_string_lossy());
        Stop::Unwritable(format!("{} cannot be written: {error}", cluster::printable(&path)))
    }

    fn open(&mut self) -> Result<(), Stop> {
        if self.path.is_none() {
            let (path, file) = output::claim(self.wanted_path.as_deref(), self.has_saved);
            self.path = Some(path);
            let writer = file.and_then(|file| Writer::new(file, self.size_limit));
            let writer = writer.map_err(|error| self.unwritable(error))?;
            self.recording.start_over(Some(writer));
            signals::catch_interruptions();
        }
        Ok(())
    }

    /// Takes note of triggers, each given by the first frame that had not begun when it fired.
    pub fn arm(&mut self, fired: Vec<Frame>) {
        for first in fired {
            match &mut self.keep {
                Keep::All => {}
                Keep::Chosen { triggered, per_trigger, .. } => {
                    tell(format!(
                        "triggered: keeping {} from frame {first}",
                        cluster::counted(*per_trigger, "frame")
                    ));
                    triggered.push(first..=Frame(first.0.saturating_add(*per_trigger - 1)));
                }
                Keep::Last { save_before, .. } => *save_before = save_before.or(Some(first)),
            }
        }
    }

    pub fn add_all(&mut self, mut events: impl AsMut<[Event]>) -> Result<(), Stop> {
        for event in events.as_mut() {
            if let Some(frame) = self.number(event) {
                if matches!(self.keep, Keep::Last { save_before: Some(first), .. } if frame >= first)
                {
                    self.save()?;
                }
                self.open()?;
                self.next_command.0 += 1;
                self.has_provisional = false;
            } else if matches!(event, Event::SizeQuery(_)) && !self.has_saved {
                self.open()?;
            }
            if let Event::Gap(gap) = &event {
                tell_once!("{gap}; `clastrace info` lists all gaps");
            }
            self.recording
                .add(event, |frame| self.keep.contains(frame))
                .map_err(|error| self.unwritable(error))?;
        }
        Ok(())
    }

    /// Gives a command or gap the next index, and returns its frame.
    fn number(&self, event: &mut Event) -> Option<Frame> {
        let (index, frame) = match event {
            Event::Command(command) => (&mut command.header.index, command.header.frame),
            Event::Gap(gap) => (&mut gap.command, gap.frame),
            _ => return None,
        };
        *index = self.next_command;
        Some(frame)
    }

    /// A command that has not finished. The one that lost the device is kept whatever its frame.
    pub fn add_in_flight(&mut self, mut event: Event, device_lost: bool) -> Result<(), Stop> {
        if self.number(&mut event).is_some_and(|frame| device_lost || self.keep.contains(frame)) {
            self.open()?;
            self.next_command.0 += 1;
            self.recording.add(&event, |_| true).map_err(|error| self.unwritable(error))?;
        }
        Ok(())
    }

    pub fn has_provisional(&self) -> bool {
        self.has_provisional
    }

    pub fn add_provisionally(&mut self, mut event: Event) -> Result<(), Stop> {
        if !self.has_provisional
            && self.number(&mut event).is_some_and(|frame| self.keep.contains(frame))
        {
            self.open()?;
            self.recording.add_provisionally(&event).map_err(|error| self.unwritable(error))?;
        }
        self.has_provisional = true;
        Ok(())
    }

    pub fn flush(&mut self) -> Result<(), Stop> {
        self.recording.flush().map_err(|error| self.unwritable(error))?;
        // Shortening rewrites the file, so it waits until that at most doubles the work done.
        let Keep::Last { count, size_when_shortened, .. } = self.keep else { return Ok(()) };
        let has_grown = self.recording.writer().is_some_and(|writer| {
            writer.size() >= SMALL_FILE.max(2 * size_when_shortened)
                && writer.frame_count() >= count.saturating_mul(2)
        });
        if has_grown && !self.has_provisional { self.shorten() } else { Ok(()) }
    }

    fn shorten(&mut self) -> Result<(), Stop> {
        let (Keep::Last { count, size_when_shortened, .. }, Some(path)) =
            (&mut self.keep, &self.path)
        else {
            return Ok(());
        };
        if self.recording.writer().is_some_and(|writer| writer.frame_count() > *count) {
            let shortened = self.recording.shorten(path, *count, self.size_limit);
            *size_when_shortened = self.recording.writer().map_or(0, Writer::size);
            shortened.map_err(|error| self.unwritable(error))?;
        }
        Ok(())
    }

    /// Makes the file a complete trace. More can still be added.
    pub fn finish(&mut self) -> Result<(), Stop> {
        self.has_provisional = false;
        self.shorten()?;
        self.recording.finish().map_err(|error| self.unwritable(error))
    }

    /// A flight recorder must not record over the loss, should the program make a new device.
    pub fn finish_after_loss(&mut self) -> Result<(), Stop> {
        if matches!(self.keep, Keep::Last { .. }) { self.put_aside() } else { self.finish() }
    }

    /// Whether a trigger waits for the flight recorder, and its frames are in or will never be.
    pub fn wants_saving(&self, outstanding: Option<Frame>, stuck: bool) -> bool {
        let Keep::Last { save_before: Some(first), .. } = self.keep else { return false };
        stuck || outstanding.is_none_or(|frame| frame >= first)
    }

    pub fn save(&mut self) -> Result<(), Stop> {
        self.put_aside()?;
        if self.quit { Err(Stop::Done) } else { Ok(()) }
    }

    /// Finishes the flight recorder's file. Later frames go to a new one.
    fn put_aside(&mut self) -> Result<(), Stop> {
        self.finish()?;
        if let Keep::Last { save_before, size_when_shortened, .. } = &mut self.keep {
            (*save_before, *size_when_shortened) = (None, 0);
        }
        if let Some(path) = self.path.take() {
            tell(format!(
                "the last frames are saved in {}",
                cluster::printable(&path.to_string_lossy())
            ));
            self.has_saved = true;
        }
        self.recording.start_over(None);
        Ok(())
    }

    /// Says that every frame before this one has been added, which may end the capture.
    pub fn frames_over(&mut self, unfinished: Frame) -> Result<(), Stop> {
        let Keep::Chosen { frames, triggered, can_trigger, .. } = &self.keep else { return Ok(()) };
        let last =
            triggered.iter().map(|it| *it.end()).chain(frames.as_ref().map(Frames::last)).max();
        let done = last.is_some_and(|last| last < unfinished) && (self.quit || !can_trigger);
        if done { Err(Stop::Done) } else { Ok(()) }
    }

    /// Leaves the file as whole as the reason for stopping allows.
    pub fn close(&mut self, stop: &Stop, frame: Frame) {
        let closed = match stop {
            // Whole blocks of events may still fit, and without an index the trace shows as cut short.
            Stop::Unwritable(_) => return drop(self.recording.flush()),
            Stop::Failed(reason) => {
                let reason =
                    GapReason::Unsupported(format!("capture stopped here for good: {reason}"));
                let gap = Gap {
                    device: DeviceId::default(),
                    frame,
                    command: self.next_command,
                    input: None,
                    reason,
                };
                let added = self.recording.add(&Event::Gap(gap), |_| true);
                added.map_err(|error| self.unwritable(error)).and_then(|()| self.finish())
            }
            Stop::Done | Stop::Exiting => self.finish(),
        };
        if let Err(Stop::Unwritable(reason)) = closed {
            tell(reason);
        }
    }
}
