//! How the encoder hands large arrays to whoever writes the file.

use std::io;

/// An array whose chunks can be coded in any order, each once.
pub trait Chunks: Sync {
    /// Packed chunks are quick to code, and seldom worth compressing.
    const ARE_PACKED: bool;

    fn count(&self) -> usize;

    /// The contents of a chunk's data block, for which `buffer` may be used.
    fn code<'a>(&'a self, number: usize, buffer: &'a mut Vec<u8>) -> &'a [u8];
}

pub trait ChunkStore {
    /// Gives the offset of a data block for each chunk.
    fn store(&mut self, chunks: &impl Chunks) -> io::Result<Vec<u64>>;

    /// What these bytes would take as the payload of a block.
    fn compressed_size(&mut self, contents: &[u8]) -> io::Result<usize>;
}
