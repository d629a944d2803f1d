//! Reads a trace: its summary at once, its events in order, and a command's records on demand.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use cluster::{AddressRange, CommandHeader, CommandIndex, Event, Frame, Gap, GapReason};

use crate::block::{self, Header, Kind};
use crate::bodies::Bodies;
use crate::convert::event_from_wire;
use crate::{Error, Summary, limits, wire};

/// Whether the whole session is in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Complete,
    /// The program was killed or is still running, or the file was cut.
    CutShort,
    /// The first damage that has been met. What it has destroyed is read as gaps.
    Damaged {
        offset: u64,
        what: &'static str,
    },
}

impl Condition {
    /// What to tell a user about a trace in this condition.
    pub fn warning(self) -> Option<String> {
        match self {
            Self::Complete => None,
            Self::CutShort => Some(
                "the trace is incomplete: its capture did not finish, or the file was cut short"
                    .into(),
            ),
            Self::Damaged { offset, what } => {
                Some(format!("the trace is damaged at byte {offset} ({what}); all else is read"))
            }
        }
    }
}

/// A command whose records are still in the file.
#[derive(Clone, Debug)]
pub struct StoredCommand {
    pub header: CommandHeader,
    pub records: u32,
    /// The records and the data behind them, before compression.
    pub input_bytes: u64,
    /// A range that holds all of its objects.
    pub written: AddressRange,
    pub(crate) has_sizes: bool,
    pub(crate) body: wire::BodyPlace,
    pub(crate) block: u64,
}

/// The place of an event: the position of its block in the index, and its own in that block.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bookmark(usize, usize);

/// How far through its file a reader is, for another thread to watch.
#[derive(Clone, Default)]
pub struct Progress(Arc<AtomicU64>);

impl Progress {
    /// From 0 to 1.
    pub fn fraction(&self) -> f64 {
        f64::from_bits(self.0.load(Ordering::Relaxed))
    }
}

pub struct Trace {
    file: Arc<File>,
    size: u64,
    condition: Condition,
    summary: Summary,
    event_blocks: Arc<[u64]>,
    next: Bookmark,
    /// The frame of the latest command or gap, and the number after its own.
    latest: (Frame, CommandIndex),
    /// The events of the block that was read last, with its position in the index.
    events: Option<(usize, Vec<Event<StoredCommand>>)>,
    bodies: Bodies,
    progress: Progress,
}

impl Trace {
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
        block::check_file_header(&file)?;
        let size = file.metadata()?.len();
        let (index, condition) = match stored_index(&file, size) {
            Some(index) => (index, Condition::Complete),
            None => scan(&file, size)?,
        };
        let summary = Summary::new(&index);
        Ok(Self::new((Arc::new(file), size), condition, summary, index.event_blocks.into()))
    }

    fn new(
        (file, size): (Arc<File>, u64),
        condition: Condition,
        summary: Summary,
        event_blocks: Arc<[u64]>,
    ) -> Self {
        let (next, events, bodies, progress) = Default::default();
        let latest = (Frame(1), CommandIndex(0));
        Self {
            file,
            size,
            condition,
            summary,
            event_blocks,
            next,
            latest,
            events,
            bodies,
            progress,
        }
    }

    /// At the start of the very same file, even if its path has been given to another since.
    pub fn another_reader(&self) -> Self {
        let (file, summary) = (Arc::clone(&self.file), self.summary.clone());
        Self::new((file, self.size), self.condition, summary, Arc::clone(&self.event_blocks))
    }

    pub fn file_size(&self) -> u64 {
        self.size
    }

    /// Damage shows only once the part that has it has been read.
    pub fn condition(&self) -> Condition {
        self.condition
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Goes back to the first event.
    pub fn rewind(&mut self) {
        (self.next, self.latest) = (Bookmark::default(), (Frame(1), CommandIndex(0)));
    }

    /// Takes note of damage, and gives the reason for the gap that it leaves. Other errors are passed on.
    fn survive(&mut self, error: Error) -> Result<GapReason, Error> {
        let Error::Damaged { offset, what } = error else { return Err(error) };
        if !matches!(self.condition, Condition::Damaged { .. }) {
            self.condition = Condition::Damaged { offset, what };
        }
        Ok(GapReason::Damaged { offset })
    }

    /// A block that is damaged has a gap for each device.
    fn event_at(
        &mut self,
        Bookmark(block, position): Bookmark,
    ) -> Result<Option<Event<StoredCommand>>, Error> {
        if self.events.as_ref().is_none_or(|events| events.0 != block) {
            let offset = self.event_blocks[block];
            self.progress.0.store((offset as f64 / self.size as f64).to_bits(), Ordering::Relaxed);
            let events = read_events(&self.file, offset).and_then(|events| {
                let events = events.into_iter().map(|event| event_from_wire(event, offset));
                events.collect::<Option<_>>().ok_or(malformed(offset))
            });
            let events = events.or_else(|error| {
                let (reason, (frame, command)) = (self.survive(error)?, self.latest);
                let mut devices: Vec<_> = self
                    .summary
                    .devices
                    .iter()
                    .map(|it| it.id)
                    .take(limits::BLOCK_EVENTS)
                    .collect();
                devices.resize(devices.len().max(1), Default::default());
                let gap = |device| {
                    Event::Gap(Gap { device, frame, command, input: None, reason: reason.clone() })
                };
                Ok::<_, Error>(devices.into_iter().map(gap).collect())
            })?;
            self.events = Some((block, events));
        }
        Ok(self.events.as_ref().and_then(|events| events.1.get(position).cloned()))
    }

    pub fn next_event(&mut self) -> Result<Option<Event<StoredCommand>>, Error> {
        while self.next.0 < self.event_blocks.len() {
            let Some(event) = self.event_at(self.next)? else {
                self.next = Bookmark(self.next.0 + 1, 0);
                continue;
            };
            self.next.1 += 1;
            if let Event::Command(StoredCommand { header, .. }) = &event {
                self.latest = (header.frame, CommandIndex(header.index.0.wrapping_add(1)));
            }
            return Ok(Some(event));
        }
        Ok(None)
    }

    /// The place of the event that [`next_event`](Self::next_event) has just given.
    pub(crate) fn bookmark(&self) -> Bookmark {
        Bookmark(self.next.0, self.next.1 - 1)
    }

    /// The next event, with the records of a command. One whose records are damaged comes as a gap.
    pub fn next_whole_event(&mut self) -> Result<Option<Event>, Error> {
        self.next_event()?.map(|event| self.load(event, true)).transpose()
    }

    pub(crate) fn load_at(
        &mut self,
        bookmark: Bookmark,
        with_vertices: bool,
    ) -> Result<Event, Error> {
        let event =
            if bookmark.0 < self.event_blocks.len() { self.event_at(bookmark)? } else { None };
        self.load(
            event.ok_or(io::Error::other("it has changed since it was opened"))?,
            with_vertices,
        )
    }

    fn load(&mut self, event: Event<StoredCommand>, with_vertices: bool) -> Result<Event, Error> {
        let loaded = event.try_map(|stored| {
            self.bodies
                .load(&self.file, &stored, with_vertices)
                .map_err(|error| Box::new((error, stored.header)))
        });
        loaded.or_else(|failure| {
            let (error, CommandHeader { device, frame, index, parameters, .. }) = *failure;
            let reason = self.survive(error)?;
            Ok(Event::Gap(Gap {
                device,
                frame,
                command: index,
                input: Some(parameters.input),
                reason,
            }))
        })
    }
}

fn malformed(offset: u64) -> Error {
    Error::Damaged { offset, what: "an event is malformed" }
}

fn read_events(file: &File, offset: u64) -> Result<Vec<wire::Event>, Error> {
    let contents = block::read(file, offset, Kind::Events)?;
    let mut rest = &contents[..];
    let mut events = Vec::new();
    while !rest.is_empty() {
        if events.len() == limits::BLOCK_EVENTS {
            return Err(Error::Damaged {
                offset,
                what: "a block has more events than the format allows",
            });
        }
        events.push(wire::decode(&mut rest).ok_or(malformed(offset))?);
    }
    Ok(events)
}

fn stored_index(file: &File, size: u64) -> Option<wire::Index> {
    let end = block::read(file, size.checked_sub(block::HEADER_SIZE + 8)?, Kind::End).ok()?;
    let offset = u64::from_le_bytes(*end.first_chunk()?);
    let index: wire::Index = wire::decode(&mut &block::read(file, offset, Kind::Index).ok()?[..])?;
    index.event_blocks.is_sorted_by(|a, b| a < b).then_some(index)
}

/// Rebuilds the index from the whole blocks of a file that has none.
fn scan(file: &File, size: u64) -> Result<(wire::Index, Condition), Error> {
    let (mut index, mut condition) = (wire::Index::default(), Condition::CutShort);
    let mut next = Some(block::FILE_HEADER_SIZE);
    while let Some(offset) = next.filter(|offset| offset + block::HEADER_SIZE <= size) {
        let header = Header::read(file, offset);
        next = match &header {
            Ok(header) if header.end() > size => break,
            Ok(header) => Some(header.end()),
            Err(_) => block::find_next(file, offset, size)?,
        };
        // A block of unknown kind may have held events, so it is listed, to be read as a gap.
        if !header.as_ref().is_ok_and(|header| header.kind != Kind::Events) {
            index.event_blocks.push(offset);
        }
        let read = header.and_then(|header| match header.kind {
            Kind::Events => {
                read_events(file, offset).map(|all| all.iter().for_each(|it| index.add(it)))
            }
            Kind::Index | Kind::End => header.contents(file).map(drop),
            Kind::Data | Kind::Body => Ok(()),
        });
        match read {
            Err(Error::Damaged { offset, what }) if condition == Condition::CutShort => {
                condition = Condition::Damaged { offset, what };
            }
            Ok(()) | Err(Error::Damaged { .. }) => {}
            Err(other) => return Err(other),
        }
    }
    Ok((index, condition))
}
