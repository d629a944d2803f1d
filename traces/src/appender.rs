//! Appends blocks to a file, and stores equal data once.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use xxhash_rust::xxh3::xxh3_128;

use crate::block::{self, Kind};

const COMPRESSION_LEVEL: i32 = 1;
/// Bounds the memory spent on finding equal data.
const REMEMBERED_BLOCKS: usize = 1 << 16;

pub struct Appender {
    file: File,
    pub size: u64,
    size_limit: u64,
    pub compressor: Option<zstd::bulk::Compressor<'static>>,
    block: Vec<u8>,
    /// The offsets of data blocks by the hash of their contents: the newer half, then the older.
    stored: [HashMap<u128, u64>; 2],
}

impl Appender {
    /// Starts a trace in `file`, which has to be empty. Writes past `size_limit` bytes fail.
    pub fn new(file: File, size_limit: u64) -> io::Result<Self> {
        let compressor = Some(zstd::bulk::Compressor::new(COMPRESSION_LEVEL)?);
        let block = block::file_header();
        let mut appender =
            Self { file, size: 0, size_limit, compressor, block, stored: Default::default() };
        appender.write_block()?;
        Ok(appender)
    }

    /// Gives the offset of a data block with these contents.
    pub fn store(&mut self, contents: &[u8]) -> io::Result<u64> {
        let hash = xxh3_128(contents);
        let offset = match self.stored.iter().find_map(|half| half.get(&hash)) {
            Some(&offset) => offset,
            None => self.append(Kind::Data, contents)?,
        };
        if self.stored[0].len() >= REMEMBERED_BLOCKS {
            self.stored[1] = std::mem::take(&mut self.stored[0]);
        }
        self.stored[0].insert(hash, offset);
        Ok(offset)
    }

    /// Gives the block's offset.
    pub fn append(&mut self, kind: Kind, contents: &[u8]) -> io::Result<u64> {
        block::encode(kind, contents, self.compressor.as_mut(), &mut self.block)?;
        self.write_block()
    }

    fn write_block(&mut self) -> io::Result<u64> {
        let (offset, end) = (self.size, self.size + self.block.len() as u64);
        if end > self.size_limit {
            let message = format!("it would grow past its limit of {} bytes", self.size_limit);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        self.file.write_all(&self.block)?;
        self.size = end;
        Ok(offset)
    }

    /// Takes back the blocks from this offset on.
    pub fn truncate(&mut self, start: u64) -> io::Result<()> {
        self.stored.iter_mut().for_each(|half| half.retain(|_, offset| *offset < start));
        self.file.set_len(start)?;
        self.size = self.file.seek(SeekFrom::Start(start))?;
        Ok(())
    }
}
