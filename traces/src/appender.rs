//! Appends blocks to a file, and stores equal data once.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::block::{self, Kind};
use crate::packer::{self, Chunks, Digest, Packer};

/// Bounds the memory spent on finding equal data.
const REMEMBERED_BLOCKS: usize = 1 << 16;

/// The offsets of data blocks: the newer half, then the older.
type Stored = [HashMap<Digest, u64>; 2];

fn find(stored: &Stored, digest: Digest) -> Option<u64> {
    stored.iter().find_map(|half| half.get(&digest)).copied()
}

pub struct Appender {
    file: File,
    pub size: u64,
    size_limit: u64,
    packers: Vec<Packer>,
    stored: Stored,
}

impl Appender {
    /// Starts a trace in `file`, which has to be empty. Writes past `size_limit` bytes fail.
    pub fn new(file: File, size_limit: u64) -> io::Result<Self> {
        let mut packers = Packer::for_each_thread()?;
        packers[0].block = block::file_header();
        let mut appender = Self { file, size: 0, size_limit, packers, stored: Stored::default() };
        appender.write_block_of(0)?;
        Ok(appender)
    }

    pub fn stop_compressing(&mut self) {
        self.packers.iter_mut().for_each(|packer| packer.compressor = None);
    }

    /// Gives the offset of a data block for each chunk.
    pub fn store(&mut self, chunks: &impl Chunks) -> io::Result<Vec<u64>> {
        let mut offsets = Vec::new();
        while offsets.len() < chunks.count() {
            // Only here, so that what the packers find is still there afterwards.
            if self.stored[0].len() >= REMEMBERED_BLOCKS {
                self.stored[1] = std::mem::take(&mut self.stored[0]);
            }
            let is_known = |digest| find(&self.stored, digest).is_some();
            let digests = packer::pack(&mut self.packers, chunks, offsets.len(), is_known)?;
            for (packer, digest) in digests.into_iter().enumerate() {
                let offset =
                    find(&self.stored, digest).map_or_else(|| self.write_block_of(packer), Ok)?;
                self.stored[0].insert(digest, offset);
                offsets.push(offset);
            }
        }
        Ok(offsets)
    }

    /// Gives the block's offset.
    pub fn append(&mut self, kind: Kind, contents: &[u8]) -> io::Result<u64> {
        let packer = &mut self.packers[0];
        block::encode(kind, contents, packer.compressor.as_mut(), &mut packer.block)?;
        self.write_block_of(0)
    }

    fn write_block_of(&mut self, packer: usize) -> io::Result<u64> {
        let block = &self.packers[packer].block;
        let (offset, end) = (self.size, self.size + block.len() as u64);
        if end > self.size_limit {
            let message = format!("it would grow past its limit of {} bytes", self.size_limit);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        self.file.write_all(block)?;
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
