//! The trace that is being written, and what it needs to know of the frames that it leaves out.

use std::fmt::Display;
use std::io;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cluster::{AddressRange, Command, CommandContext, CommandIndex, Event, Frame};
use traces::{CommandView, Recording, Writer};

use super::output;
use super::replies::Replies;
use crate::copy::VecPool;
use crate::failure;
use crate::protocol::WriterConfig;
use crate::recorder::{HeldCommand, Leaving};
use crate::run_folder::RunFolder;

/// A flight recorder's file is not worth shortening below this size.
const SMALL_FILE: u64 = 256 << 10;

/// Why the file cannot be written, as a sentence.
pub struct Unwritable(pub String);

pub struct TraceFile {
    recording: Recording,
    last: Option<NonZeroU64>,
    wanted_path: PathBuf,
    size_limit: u64,
    executable: Option<String>,
    replies: Arc<Replies>,
    /// The file being written. There is none until the program uses the extension.
    path: Option<PathBuf>,
    has_saved: bool,
    has_provisional: bool,
    size_when_shortened: u64,
    /// The frame and the index of the latest command.
    latest: (Frame, CommandIndex),
    pool: VecPool<u8>,
}

fn shown(path: &Path) -> String {
    cluster::printable(&path.to_string_lossy())
}

impl TraceFile {
    pub fn new(config: &WriterConfig, replies: Arc<Replies>) -> Self {
        Self {
            recording: if config.keeps_everything {
                Recording::of_all_frames()
            } else {
                Recording::of_some_frames()
            },
            last: config.last,
            wanted_path: config.output.clone().into(),
            size_limit: config.max_file_bytes,
            executable: config.executable.clone(),
            replies,
            path: None,
            has_saved: false,
            has_provisional: false,
            size_when_shortened: 0,
            latest: (Frame(1), CommandIndex(0)),
            pool: VecPool::default(),
        }
    }

    fn checked(&self, result: Result<(), impl Display>) -> Result<(), Unwritable> {
        let path = || self.path.as_deref().map_or("the trace".to_owned(), shown);
        result.map_err(|error| Unwritable(format!("{} cannot be written: {error}", path())))
    }

    pub fn open(&mut self) -> Result<(), Unwritable> {
        let run = RunFolder::from_environment();
        let (path, file) = output::claim(&self.wanted_path, run.as_ref());
        if file.is_ok() && run.is_none() && !self.has_saved {
            self.replies.tell(format!("capturing to {}", shown(&path)));
        }
        self.path = Some(path);
        let writer = file.and_then(|file| {
            let mut writer = Writer::new(file, self.size_limit)?.fast();
            if let Some(executable) = &self.executable {
                writer.name_program(executable)?;
            }
            Ok(writer)
        });
        let started = writer.map(|writer| self.recording.start_over(Some(writer)));
        self.checked(started)
    }

    pub fn add(&mut self, leaving: Leaving) -> Result<(), Unwritable> {
        if let Leaving::Kept(Event::Command(command)) = &leaving
            && let Some(written) = self.add_from_block(command).transpose()
        {
            drop(leaving);
            self.replies.flush();
            return self.checked(written);
        }
        let ((event, context), is_kept) = match leaving {
            Leaving::Kept(event) => (self.decode(event), true),
            Leaving::Dropped(event) => (self.decode(event), false),
            Leaving::Reduced(command, needed) => return self.add_reduced(&command, &needed),
        };
        self.has_provisional &= !matches!(event, Event::Command(_) | Event::Gap(_));
        let added = self.recording.add_in_context(&event, &context, |_| is_kept);
        self.pool.put_arrays_of(event);
        self.checked(added)
    }

    /// Packs a cluster command straight from the capture buffer, which saves a pass through memory. That holds
    /// its block for longer, so it is only for when every frame is kept. `None` if nothing was written.
    fn add_from_block(&mut self, command: &HeldCommand) -> io::Result<Option<()>> {
        let Some(writer) = self.recording.writer_of_all_frames()? else { return Ok(None) };
        self.latest = (command.header().frame, command.header().index);
        self.has_provisional = false;
        let write = |view: &CommandView<'_>| writer.write_view(view, command.context());
        command.with_view(&mut self.pool, write).transpose()
    }

    /// The block is released here, before the slow work begins.
    fn decode(&mut self, event: Event<HeldCommand>) -> (Event, Arc<CommandContext>) {
        let mut context = Arc::default();
        let decoded = event.try_map(|command| {
            context = Arc::clone(command.context());
            self.latest = (command.header().frame, command.header().index);
            command.decode(None, &mut self.pool)
        });
        self.replies.flush();
        (decoded.unwrap_or_else(|gap| Event::Gap(*gap)), context)
    }

    fn add_reduced(&mut self, command: &HeldCommand, needed: &[usize]) -> Result<(), Unwritable> {
        let Some(destinations) = command.destinations() else { return Ok(()) };
        match command.decode(Some(needed), &mut self.pool) {
            Ok(part) => {
                self.recording.skip_command(&part, destinations.hull, command.written_ranges());
                self.pool.put_arrays_of(Event::Command(part));
                Ok(())
            }
            Err(gap) => self.add(Leaving::Dropped(Event::Gap(*gap))),
        }
    }

    /// Follows a command that is not kept, and of which only the memory that it has filled matters.
    pub fn note_overwritten(&mut self, without_records: &Command, range: AddressRange) {
        self.recording.skip_command(without_records, range, [range]);
    }

    /// Writes a command that is still running. The next event takes its place.
    pub fn add_provisionally(&mut self, event: Event<HeldCommand>) -> Result<(), Unwritable> {
        let (event, context) = self.decode(event);
        self.has_provisional = true;
        let added = self.recording.add_provisionally_in_context(&event, &context);
        self.checked(added)
    }

    pub fn flush(&mut self) -> Result<(), Unwritable> {
        let flushed = self.recording.flush();
        self.checked(flushed)?;
        // Shortening rewrites the file, so it waits until that at most doubles the work done.
        let has_grown = self.recording.writer().zip(self.last).is_some_and(|(writer, last)| {
            writer.size() >= SMALL_FILE.max(2 * self.size_when_shortened)
                && writer.frame_count() >= last.get().saturating_mul(2)
        });
        if has_grown && !self.has_provisional { self.shorten() } else { Ok(()) }
    }

    /// A hung GPU can take the machine along, and what the operating system has yet to write with it.
    pub fn sync(&mut self) -> Result<(), Unwritable> {
        self.flush()?;
        // Not every file system can, and the trace is no worse for that.
        let _ = self.recording.writer().map(Writer::sync);
        Ok(())
    }

    /// Frames that were written early, for a slow command or for lack of memory, may have grown old since.
    fn shorten(&mut self) -> Result<(), Unwritable> {
        let (Some(last), Some(path)) = (self.last, &self.path) else { return Ok(()) };
        if self.recording.writer().is_none_or(|writer| writer.frame_count() <= last.get()) {
            return Ok(());
        }
        let shortened = self.recording.shorten(path, last.get(), self.size_limit);
        self.size_when_shortened = self.recording.writer().map_or(0, Writer::size);
        self.checked(shortened)
    }

    /// Makes the file a complete trace. More can still be added.
    pub fn finish(&mut self) -> Result<(), Unwritable> {
        self.has_provisional = false;
        self.shorten()?;
        let finished = self.recording.finish();
        self.checked(finished)
    }

    /// Leaves the trace of a program that has died. Its last moments are missing, so it stays incomplete.
    pub fn leave_incomplete(&mut self) -> Result<(), Unwritable> {
        self.shorten()?;
        self.flush()
    }

    /// Finishes the flight recorder's file. Later frames go to a new one.
    pub fn save(&mut self) -> Result<(), Unwritable> {
        self.finish()?;
        self.size_when_shortened = 0;
        self.recording.start_over(None);
        if let Some(path) = self.path.take() {
            self.replies.tell(format!("the last frames are saved in {}", shown(&path)));
            self.has_saved = true;
        }
        Ok(())
    }

    /// Ends the trace with a gap that says why capture has stopped.
    pub fn finish_after_failure(&mut self, reason: &str) -> Result<(), Unwritable> {
        let (frame, command) = self.latest;
        let gap = failure::last_gap(frame, command, reason);
        self.add(Leaving::Kept(Event::Gap(gap)))?;
        self.finish()
    }

    /// Whole blocks of events may still fit, and without an index the trace shows as cut short.
    pub fn leave_unwritable(&mut self) {
        let _ = self.recording.flush();
    }
}
