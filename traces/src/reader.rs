//! Reads a trace: its summary at once, its events in order, and a command's records on demand.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::Path;

use cluster::{Address, Arrays, Batch, Column, Command, CommandHeader, Event, RecordIndex};

use crate::block::{self, Header, Kind};
use crate::convert::event_from_wire;
use crate::{Error, Summary, wire};

/// No command's data is larger: it had to fit into the capture buffer.
const MAX_COMMAND_SIZE: u64 = 4 << 30;

/// Whether the whole session is in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    Complete,
    /// The program was killed or is still running, or the file was cut.
    CutShort,
    /// Nothing from this byte on can be read.
    Damaged {
        offset: u64,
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
            Self::Damaged { offset } => Some(format!(
                "the trace is damaged at byte {offset}; only what lies before is read"
            )),
        }
    }
}

/// A command whose records are still in the file.
#[derive(Clone, Debug)]
pub struct StoredCommand {
    pub header: CommandHeader,
    pub(crate) body: Box<wire::CommandBody>,
    pub(crate) block: u64,
}

impl StoredCommand {
    pub fn record_count(&self) -> u64 {
        self.body.records.size()
            / self.header.parameters.input.operation.record_layout().size as u64
    }
}

pub struct Trace {
    file: File,
    size: u64,
    condition: Condition,
    summary: Summary,
    event_blocks: Vec<u64>,
    next_block: usize,
    queued: VecDeque<Event<StoredCommand>>,
}

impl Trace {
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path.is_dir() {
            return Err(Error::Folder);
        }
        let mut file = File::open(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Error::Missing,
            _ => error.into(),
        })?;
        block::check_file_header(&mut file)?;
        let size = file.metadata()?.len();
        let (index, condition) = match stored_index(&mut file, size) {
            Some(index) => (index, Condition::Complete),
            None => scan(&mut file, size)?,
        };
        let (summary, event_blocks) = (Summary::new(&index), index.event_blocks);
        Ok(Self {
            file,
            size,
            condition,
            summary,
            event_blocks,
            next_block: 0,
            queued: VecDeque::new(),
        })
    }

    pub fn file_size(&self) -> u64 {
        self.size
    }

    pub fn condition(&self) -> Condition {
        self.condition
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Goes back to the first event.
    pub fn rewind(&mut self) {
        self.next_block = 0;
        self.queued.clear();
    }

    pub fn next_event(&mut self) -> Result<Option<Event<StoredCommand>>, Error> {
        while self.queued.is_empty()
            && let Some(&offset) = self.event_blocks.get(self.next_block)
        {
            self.next_block += 1;
            let events = read_events(&mut self.file, offset)?;
            let events = events.into_iter().map(|event| event_from_wire(event, offset));
            self.queued = events.collect::<Option<_>>().ok_or(malformed(offset))?;
        }
        Ok(self.queued.pop_front())
    }

    /// The next event, with the records of a command.
    pub fn next_whole_event(&mut self) -> Result<Option<Event>, Error> {
        self.next_event()?.map(|event| event.try_map(|stored| self.load(&stored))).transpose()
    }

    pub fn load(&mut self, stored: &StoredCommand) -> Result<Command, Error> {
        let body = &stored.body;
        let mut budget = MAX_COMMAND_SIZE;
        let mut blob = |blob: &wire::Blob| {
            budget = budget.checked_sub(blob.size()).ok_or(malformed(stored.block))?;
            self.blob(blob, stored.block)
        };
        let mut columns = Arrays::<Column>::default();
        for (column, from) in columns.0.iter_mut().zip(&body.columns) {
            let (lengths, bytes) = (blob(&from.lengths)?, blob(&from.bytes)?);
            *column = Column::new(words(&lengths), bytes).ok_or(malformed(stored.block))?;
        }
        let address = |&bytes| Address(u64::from_le_bytes(bytes));
        Ok(Command {
            header: stored.header.clone(),
            batch: Batch { records: blob(&body.records)?, columns },
            addresses: blob(&body.addresses)?.as_chunks().0.iter().map(address).collect(),
            sizes: words(&blob(&body.sizes)?).collect(),
            unknown_templates: words(&blob(&body.unknown_templates)?).map(RecordIndex).collect(),
            kept: words(&blob(&body.kept)?).map(RecordIndex).collect(),
        })
    }

    fn blob(&mut self, blob: &wire::Blob, event_block: u64) -> Result<Vec<u8>, Error> {
        let (size, offsets) = match blob {
            wire::Blob::Inline(bytes) => return Ok(bytes.clone()),
            wire::Blob::Blocks { size, offsets } => (*size as usize, offsets),
        };
        let mut bytes = Vec::new();
        for &offset in offsets {
            bytes.extend(block::read(&mut self.file, offset, Kind::Data)?);
            if bytes.len() > size {
                break;
            }
        }
        if bytes.len() == size { Ok(bytes) } else { Err(malformed(event_block)) }
    }
}

fn malformed(offset: u64) -> Error {
    Error::Damaged { offset, what: "an event is malformed" }
}

fn words(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word))
}

fn read_events(file: &mut File, offset: u64) -> Result<Vec<wire::Event>, Error> {
    let contents = block::read(file, offset, Kind::Events)?;
    let mut rest = &contents[..];
    let mut events = Vec::new();
    while !rest.is_empty() {
        events.push(wire::decode(&mut rest).ok_or(malformed(offset))?);
    }
    Ok(events)
}

fn stored_index(file: &mut File, size: u64) -> Option<wire::Index> {
    let end = block::read(file, size.checked_sub(block::HEADER_SIZE + 8)?, Kind::End).ok()?;
    let offset = u64::from_le_bytes(*end.first_chunk()?);
    wire::decode(&mut &block::read(file, offset, Kind::Index).ok()?[..])
}

/// Rebuilds the index from the whole blocks of a file that has none.
fn scan(file: &mut File, size: u64) -> Result<(wire::Index, Condition), Error> {
    let mut index = wire::Index::default();
    let mut offset = block::FILE_HEADER_SIZE;
    let mut step = |offset: u64| {
        let header = Header::read(file, offset)?;
        if header.end() <= size {
            match header.kind {
                Kind::Events => {
                    read_events(file, offset)?.iter().for_each(|event| index.add(event));
                    index.event_blocks.push(offset);
                }
                Kind::Index | Kind::End => drop(header.contents(file)?),
                Kind::Data => {}
            }
        }
        Ok(header.end())
    };
    while offset + block::HEADER_SIZE <= size {
        offset = match step(offset) {
            Ok(next) => next,
            Err(Error::Damaged { .. }) => return Ok((index, Condition::Damaged { offset })),
            Err(other) => return Err(other),
        };
    }
    Ok((index, Condition::CutShort))
}
