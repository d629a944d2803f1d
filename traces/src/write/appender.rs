//! Appends blocks to a file, and stores equal data once.

use std::collections::HashMap;
use std::fs::File;
use std::io;

use super::output::Output;
use super::packer::{self, Digest, Packer};
use crate::format::block::{self, Kind};
use crate::format::version::file_header;
use crate::series::{ChunkStore, Chunks};

/// Bounds the memory spent on finding equal data.
const REMEMBERED_BLOCKS: usize = 1 << 16;

/// The offsets of data blocks: the newer half, then the older.
type Stored = [HashMap<Digest, u64>; 2];

fn find(stored: &Stored, digest: Digest) -> Option<u64> {
    stored.iter().find_map(|half| half.get(&digest)).copied()
}

pub struct Appender {
    pub output: Output,
    pub size: u64,
    size_limit: u64,
    packers: Vec<Packer>,
    stored: Stored,
    /// The offset of the first block of each kind.
    first_blocks: Vec<(Kind, u64)>,
}

impl Appender {
    /// Starts a trace in `file`, which has to be empty. Writes past `size_limit` bytes fail.
    pub fn new(file: File, size_limit: u64) -> io::Result<Self> {
        let mut packers = Packer::for_each_thread()?;
        packers[0].blocks[0] = file_header();
        let mut appender = Self {
            output: Output::new(file),
            size: 0,
            size_limit,
            packers,
            stored: Stored::default(),
            first_blocks: Vec::new(),
        };
        appender.write_bytes_of(0, 0)?;
        Ok(appender)
    }

    pub fn stop_compressing(&mut self) {
        self.packers.iter_mut().for_each(|packer| packer.compressors = None);
    }

    pub fn first_blocks(&self) -> Vec<u64> {
        self.first_blocks.iter().map(|&(_, offset)| offset).collect()
    }

    /// Gives the block's offset.
    pub fn append(&mut self, kind: Kind, contents: &[u8]) -> io::Result<u64> {
        self.encode(kind, contents)?;
        self.write_block_of(0, 0, kind)
    }

    /// Appends events that count only if no others follow them.
    pub fn append_provisional(&mut self, events: &[u8]) -> io::Result<()> {
        block::mark_as_provisional(self.encode(Kind::Events, events)?);
        self.write_bytes_of(0, 0).map(drop)
    }

    /// Hands all blocks to the operating system. The padding is a data block that nothing refers to.
    pub fn flush(&mut self) -> io::Result<()> {
        let header_size = block::HEADER_SIZE as usize;
        if let Some(size) = self.output.padding(header_size)
            && self.size + size as u64 <= self.size_limit
        {
            let zeros = vec![0; size - header_size];
            block::encode(Kind::Data, &zeros, None, None, &mut self.packers[0].blocks[0])?;
            self.write_block_of(0, 0, Kind::Data)?;
        }
        self.output.flush()
    }

    /// Makes the first block of the first packer.
    fn encode(&mut self, kind: Kind, contents: &[u8]) -> io::Result<&mut [u8]> {
        let Packer { compressors, blocks, .. } = &mut self.packers[0];
        let compressor = compressors.as_mut().map(|it| &mut it.of_blocks);
        block::encode(kind, contents, None, compressor, &mut blocks[0])?;
        Ok(&mut blocks[0])
    }

    fn write_block_of(&mut self, packer: usize, block: usize, kind: Kind) -> io::Result<u64> {
        let offset = self.write_bytes_of(packer, block)?;
        if self.first_blocks.iter().all(|&(known, _)| known != kind) {
            self.first_blocks.push((kind, offset));
        }
        Ok(offset)
    }

    fn write_bytes_of(&mut self, packer: usize, block: usize) -> io::Result<u64> {
        let block = &self.packers[packer].blocks[block];
        let offset = self.size;
        let end = offset + block.len() as u64;
        if end > self.size_limit {
            let message = format!("it would grow past its limit of {} bytes", self.size_limit);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        self.output.append(block)?;
        self.size = end;
        Ok(offset)
    }

    /// Takes back the blocks from this offset on. In a pipe they stay, and readers pass over them.
    pub fn truncate(&mut self, start: u64) -> io::Result<()> {
        if !self.output.is_ordinary_file {
            return Ok(());
        }
        self.stored.iter_mut().for_each(|half| half.retain(|_, offset| *offset < start));
        self.first_blocks.retain(|&(_, offset)| offset < start);
        self.output.truncate(start)?;
        self.size = start;
        Ok(())
    }
}

impl ChunkStore for Appender {
    fn store(&mut self, chunks: &impl Chunks) -> io::Result<Vec<u64>> {
        let mut offsets = Vec::new();
        while offsets.len() < chunks.count() {
            // Only here, so that what the packers find is still there afterwards.
            if self.stored[0].len() >= REMEMBERED_BLOCKS {
                self.stored[1] = std::mem::take(&mut self.stored[0]);
            }
            let is_known = |digest| find(&self.stored, digest).is_some();
            packer::pack(&mut self.packers, chunks, offsets.len(), is_known)?;
            for packer in 0..self.packers.len() {
                for (block, digest) in self.packers[packer].digests.clone().into_iter().enumerate()
                {
                    let offset = match find(&self.stored, digest) {
                        Some(offset) => offset,
                        None => self.write_block_of(packer, block, Kind::Data)?,
                    };
                    self.stored[0].insert(digest, offset);
                    offsets.push(offset);
                }
            }
        }
        Ok(offsets)
    }

    fn compressed_size(&mut self, contents: &[u8]) -> io::Result<usize> {
        Ok(self.encode(Kind::Data, contents)?.len() - block::HEADER_SIZE as usize)
    }
}
