//! Reads a trace: its summary at once, its events in order, and a command's records on demand.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use cluster::{Command, CommandContext, CommandIndex, DeviceId, Event, Frame, Gap, GapReason};

use super::bodies::Bodies;
use super::condition::Condition;
use super::opening::{Opened, find_index};
use super::summary::Summary;
use crate::error::Error;
use crate::format::command::{StoredCommand, StoredEvent};
use crate::format::file::BlockFile;
use crate::format::limits;
use crate::format::storage::Storage;
use crate::format::unknown::UnknownPart;

/// The place of an event.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bookmark {
    /// Counts among the blocks of events.
    block: usize,
    position: usize,
}

/// How far through its file a reader is, for another thread to watch.
#[derive(Clone, Default)]
pub struct Progress(Arc<AtomicU64>);

impl Progress {
    /// From 0 to 1.
    pub fn fraction(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }

    fn set(&self, fraction: f64) {
        self.0.store(fraction.to_bits(), Ordering::Relaxed);
    }
}

/// A trace that is open for reading.
pub struct Trace {
    file: BlockFile,
    condition: Condition,
    summary: Summary,
    event_blocks: Arc<[u64]>,
    next: Bookmark,
    /// The frame of the latest command and the number after its own, which a damaged block's gap gets.
    latest_frame: Frame,
    next_command: CommandIndex,
    /// The block that was read last, and its events.
    loaded_block: Option<usize>,
    loaded_events: Vec<StoredEvent>,
    /// Set if the latest event that was given out is a command.
    pub(super) context: Option<Arc<CommandContext>>,
    bodies: Bodies,
    progress: Progress,
}

impl Trace {
    /// Reads the index. A file that has none is scanned instead.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path.is_dir() {
            return Err(Error::Folder);
        }
        if path.exists() && !path.is_file() {
            return Err(Error::NotAFile);
        }
        Self::of_file(File::open(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Error::Missing,
            _ => error.into(),
        })?)
    }

    pub fn of_file(file: File) -> Result<Self, Error> {
        Self::of_storage(Storage::File(file))
    }

    /// Reads the bytes of a file from memory.
    pub fn of_bytes(bytes: Vec<u8>) -> Result<Self, Error> {
        Self::of_storage(Storage::Memory(bytes))
    }

    fn of_storage(storage: Storage) -> Result<Self, Error> {
        let mut file = BlockFile::new(storage)?;
        let Opened { index, condition, executable } = find_index(&mut file)?;
        let event_blocks = index.event_blocks.as_slice().into();
        let mut summary = Summary::new(index);
        summary.executable = executable;
        Ok(Self::new(file, condition, summary, event_blocks))
    }

    fn new(
        file: BlockFile,
        condition: Condition,
        summary: Summary,
        event_blocks: Arc<[u64]>,
    ) -> Self {
        Self {
            file,
            condition,
            summary,
            event_blocks,
            next: Bookmark::default(),
            latest_frame: Frame(1),
            next_command: CommandIndex(0),
            loaded_block: None,
            loaded_events: Vec::new(),
            context: None,
            bodies: Bodies::default(),
            progress: Progress::default(),
        }
    }

    /// At the start of the very same file, even if its path has been given to another since.
    pub fn another_reader(&self) -> Self {
        let event_blocks = Arc::clone(&self.event_blocks);
        Self::new(self.file.clone(), self.condition, self.summary.clone(), event_blocks)
    }

    pub fn file_size(&self) -> u64 {
        self.file.size
    }

    /// The version of the format that the file has.
    pub fn version(&self) -> u32 {
        self.file.version as u32
    }

    /// Damage shows only once the part that has it has been read.
    pub fn condition(&self) -> Condition {
        self.condition
    }

    /// What a later release has put in the file and this one reads past, each part once.
    ///
    /// Kinds, operations and added members are known on opening. Reading the events can add to the list.
    pub fn unknown_parts(&self) -> impl Iterator<Item = &UnknownPart> {
        self.file.unknown.iter()
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// The context of the command that was read last. It is empty after any other event.
    pub fn context(&self) -> &CommandContext {
        self.context.as_deref().unwrap_or(CommandContext::NONE)
    }

    /// Goes back to the first event.
    pub fn rewind(&mut self) {
        self.next = Bookmark::default();
        self.latest_frame = Frame(1);
        self.next_command = CommandIndex(0);
    }

    /// The next event, without the records of a command. A damaged block comes as a gap for each device.
    pub fn next_event(&mut self) -> Result<Option<Event<StoredCommand>>, Error> {
        self.context = None;
        while self.next.block < self.event_blocks.len() {
            let Some(event) = self.event_at(self.next)? else {
                self.next = Bookmark { block: self.next.block + 1, position: 0 };
                continue;
            };
            self.next.position += 1;
            if let Event::Command(command) = &event {
                self.context = Some(Arc::clone(&command.context));
                self.latest_frame = command.header.frame;
                self.next_command = CommandIndex(command.header.index.0.wrapping_add(1));
            }
            return Ok(Some(event));
        }
        Ok(None)
    }

    /// The next event, with the records of a command. One whose records are damaged comes as a gap.
    pub fn next_whole_event(&mut self) -> Result<Option<Event>, Error> {
        let Some(event) = self.next_event()? else { return Ok(None) };
        self.load(event, self.bookmark(), true).map(Some)
    }

    /// The records of the command that [`next_event`](Self::next_event) has just given, for a reader
    /// that needs few commands. Vertices may be left out. `None` if the records are damaged.
    pub fn records_of_latest(&mut self, command: StoredCommand) -> Result<Option<Command>, Error> {
        Ok(self.load(Event::Command(command), self.bookmark(), false)?.try_map(Err::<(), _>).err())
    }

    /// The place of the event that [`next_event`](Self::next_event) has just given.
    pub(crate) fn bookmark(&self) -> Bookmark {
        Bookmark { position: self.next.position - 1, ..self.next }
    }

    pub(crate) fn load_at(&mut self, place: Bookmark, with_vertices: bool) -> Result<Event, Error> {
        let event = self.event_at(place)?;
        let event = event.ok_or_else(|| io::Error::other("it has changed since it was opened"))?;
        self.load(event, place, with_vertices)
    }

    fn event_at(&mut self, place: Bookmark) -> Result<Option<StoredEvent>, Error> {
        let Some(&offset) = self.event_blocks.get(place.block) else { return Ok(None) };
        if self.loaded_block != Some(place.block) {
            self.progress.set(offset as f64 / self.file.size as f64);
            self.loaded_events = match self.file.events(offset) {
                Ok(events) => events,
                Err(error) => {
                    let reason = self.condition.note_damage(error)?;
                    self.gap_for_each_device(&reason)
                }
            };
            self.loaded_block = Some(place.block);
        }
        Ok(self.loaded_events.get(place.position).cloned())
    }

    fn gap_for_each_device(&self, reason: &GapReason) -> Vec<StoredEvent> {
        let gap = |device| {
            Event::Gap(Gap {
                device,
                frame: self.latest_frame,
                command: self.next_command,
                input: None,
                reason: reason.clone(),
            })
        };
        let devices = &self.summary.devices;
        if devices.is_empty() {
            return vec![gap(DeviceId::default())];
        }
        devices.iter().take(limits::BLOCK_EVENTS).map(|device| gap(device.id)).collect()
    }

    fn load(
        &mut self,
        event: StoredEvent,
        place: Bookmark,
        with_vertices: bool,
    ) -> Result<Event, Error> {
        self.context = None;
        let stored = match event.try_map(Err) {
            Ok(other) => return Ok(other),
            Err(stored) => stored,
        };
        let event_offset = self.event_blocks[place.block];
        match self.bodies.load(&mut self.file, &stored, event_offset, with_vertices) {
            Ok(command) => {
                self.context = Some(stored.context);
                Ok(Event::Command(command))
            }
            Err(error) => {
                let reason = self.condition.note_damage(error)?;
                Ok(Event::Gap(Gap::of_command(&stored.header, reason)))
            }
        }
    }
}
