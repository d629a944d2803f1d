//! Appends events to a trace. The file is readable after every flush, finished or not.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use cluster::{Command, Event, Source};
use xxhash_rust::xxh3::xxh3_128;

use crate::block::{self, Kind};
use crate::convert::event_to_wire;
use crate::wire;

const COMPRESSION_LEVEL: i32 = 1;
/// Shorter data stays inside its event, where it compresses with its neighbours.
const INLINE_SIZE: usize = 256;
const DATA_BLOCK_SIZE: usize = 1 << 20;
const EVENT_BLOCK_SIZE: usize = 256 << 10;
/// Bounds the memory spent on finding equal data.
const REMEMBERED_BLOCKS: usize = 1 << 16;

pub struct Writer {
    file: File,
    size: u64,
    size_limit: u64,
    compressor: zstd::bulk::Compressor<'static>,
    events: Vec<u8>,
    index: wire::Index,
    /// The offsets of data blocks by the hash of their contents: the newer half, then the older.
    stored: [HashMap<u128, u64>; 2],
    /// Where blocks begin that the next write takes back: an index, or provisional events.
    tail: Option<u64>,
}

impl Writer {
    /// Starts a trace in `file`, which has to be empty. Writes past `size_limit` bytes fail.
    pub fn new(file: File, size_limit: u64) -> io::Result<Self> {
        let mut writer = Self {
            file,
            size: 0,
            size_limit,
            compressor: zstd::bulk::Compressor::new(COMPRESSION_LEVEL)?,
            events: Vec::new(),
            index: wire::Index::default(),
            stored: Default::default(),
            tail: None,
        };
        writer.append(&block::file_header())?;
        Ok(writer)
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// How many frames have a command.
    pub fn frame_count(&self) -> u64 {
        self.index.frames.iter().map(|(first, last)| last - first + 1).sum()
    }

    pub fn write(&mut self, event: &Event) -> io::Result<()> {
        self.take_back_tail()?;
        let event = event_to_wire(event, |command| self.store_command(command))?;
        self.index.add(&event);
        self.events.extend(wire::encode(&event)?);
        if self.events.len() >= EVENT_BLOCK_SIZE {
            self.flush()?;
        }
        Ok(())
    }

    /// Writes an event that stays in the file only if nothing is written after it, which is how a
    /// command that seems to hang survives the process being killed.
    pub fn write_provisionally(&mut self, event: &Event) -> io::Result<()> {
        self.take_back_tail()?;
        self.flush()?;
        let start = self.size;
        let event = event_to_wire(event, |command| self.store_command(command))?;
        self.append_block(Kind::Events, &wire::encode(&event)?)?;
        self.stored.iter_mut().for_each(|half| half.retain(|_, offset| *offset < start));
        self.tail = Some(start);
        Ok(())
    }

    /// Hands everything written so far to the operating system.
    pub fn flush(&mut self) -> io::Result<()> {
        if !self.events.is_empty() {
            let events = std::mem::take(&mut self.events);
            let offset = self.append_block(Kind::Events, &events)?;
            self.index.event_blocks.push(offset);
        }
        Ok(())
    }

    /// Adds the index, which marks the trace as complete. Writing may still go on afterwards.
    pub fn finish(&mut self) -> io::Result<()> {
        self.take_back_tail()?;
        self.flush()?;
        let offset = self.append_block(Kind::Index, &wire::encode(&self.index)?)?;
        self.append_block(Kind::End, &offset.to_le_bytes())?;
        self.tail = Some(offset);
        Ok(())
    }

    fn take_back_tail(&mut self) -> io::Result<()> {
        if let Some(start) = self.tail.take() {
            self.file.set_len(start)?;
            self.size = self.file.seek(SeekFrom::Start(start))?;
        }
        Ok(())
    }

    fn store_command(&mut self, command: &Command) -> io::Result<wire::CommandBody> {
        fn words(values: impl Iterator<Item = u32>) -> Vec<u8> {
            values.flat_map(u32::to_le_bytes).collect()
        }
        let mut column = |source| {
            let column: &cluster::Column = &command.batch.columns[source];
            let lengths = self.store(&words(column.lengths()))?;
            io::Result::Ok(wire::Column { lengths, bytes: self.store(column.bytes())? })
        };
        let [a, b, c, d, e, f, g, h] = Source::ALL.map(&mut column);
        let addresses: Vec<_> =
            command.addresses.iter().flat_map(|at| at.0.to_le_bytes()).collect();
        Ok(wire::CommandBody {
            columns: [a?, b?, c?, d?, e?, f?, g?, h?],
            records: self.store(&command.batch.records)?,
            addresses: self.store(&addresses)?,
            sizes: self.store(&words(command.sizes.iter().copied()))?,
            unknown_templates: self
                .store(&words(command.unknown_templates.iter().map(|at| at.0)))?,
            kept: self.store(&words(command.kept.iter().map(|index| index.0)))?,
        })
    }

    fn store(&mut self, bytes: &[u8]) -> io::Result<wire::Blob> {
        if bytes.len() <= INLINE_SIZE {
            return Ok(wire::Blob::Inline(bytes.to_vec()));
        }
        let offsets = bytes.chunks(DATA_BLOCK_SIZE).map(|chunk| self.store_block(chunk));
        Ok(wire::Blob::Blocks {
            size: bytes.len() as u64,
            offsets: offsets.collect::<Result<_, _>>()?,
        })
    }

    fn store_block(&mut self, contents: &[u8]) -> io::Result<u64> {
        let hash = xxh3_128(contents);
        let offset = match self.stored.iter().find_map(|half| half.get(&hash)) {
            Some(&offset) => offset,
            None => self.append_block(Kind::Data, contents)?,
        };
        if self.stored[0].len() >= REMEMBERED_BLOCKS {
            self.stored[1] = std::mem::take(&mut self.stored[0]);
        }
        self.stored[0].insert(hash, offset);
        Ok(offset)
    }

    fn append_block(&mut self, kind: Kind, contents: &[u8]) -> io::Result<u64> {
        let block = block::encode(kind, contents, &mut self.compressor)?;
        self.append(&block)
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let offset = self.size;
        if offset + bytes.len() as u64 > self.size_limit {
            let message = format!("it would grow past its limit of {} bytes", self.size_limit);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        self.file.write_all(bytes)?;
        self.size += bytes.len() as u64;
        Ok(offset)
    }
}
