//! Host memory that the GPU copies to and from. The host works on the bytes where they are.

use std::sync::Arc;

use gpu::{Buffer, Gpu, MemoryKind};

/// A little under 4 MiB, so that chunks fill the allocator's blocks in spite of their padding.
const CHUNK_SIZE: u64 = (4 << 20) - 4096;

/// Chunks are kept for the next command, since new memory costs a page fault every 4 KiB.
const MOST_SPARE_CHUNKS: usize = 64;

/// Bytes of one chunk.
#[derive(Clone, Copy, Default)]
pub struct Span {
    pub chunk: usize,
    pub offset: u64,
    pub size: u64,
}

impl Span {
    pub fn part(self, offset: u64, size: u64) -> Self {
        debug_assert!(offset + size <= self.size);
        Self { offset: self.offset + offset, size, ..self }
    }

    /// Takes up to `size` bytes off the front.
    pub fn split_off(&mut self, size: u64) -> Self {
        let front = self.part(0, size.min(self.size));
        *self = self.part(front.size, self.size - front.size);
        front
    }

    pub fn is_followed_by(self, next: Self) -> bool {
        self.chunk == next.chunk && self.offset + self.size == next.offset
    }
}

pub struct Staging {
    gpu: Arc<Gpu>,
    chunks: Vec<Buffer>,
    chunks_in_use: usize,
    /// What is left of the last chunk in use.
    free: Span,
}

impl Staging {
    pub fn new(gpu: &Arc<Gpu>) -> Self {
        Self { gpu: Arc::clone(gpu), chunks: Vec::new(), chunks_in_use: 0, free: Span::default() }
    }

    /// Room until the next [`clear`](Self::clear). `size` is at most a chunk's.
    pub fn reserve(&mut self, size: u64) -> gpu::Result<Span> {
        assert!(size <= CHUNK_SIZE);
        if self.free.size < size {
            if self.chunks_in_use == self.chunks.len() {
                self.chunks.push(Buffer::new(&self.gpu, CHUNK_SIZE, MemoryKind::Readback)?);
            }
            self.free = Span { chunk: self.chunks_in_use, offset: 0, size: CHUNK_SIZE };
            self.chunks_in_use += 1;
        }
        Ok(self.free.split_off(size))
    }

    pub fn clear(&mut self) {
        self.chunks.truncate(MOST_SPARE_CHUNKS);
        self.chunks_in_use = 0;
        self.free = Span::default();
    }

    pub fn chunk(&self, number: usize) -> &Buffer {
        &self.chunks[number]
    }

    pub fn bytes(&self, span: Span) -> &[u8] {
        // SAFETY: `write` and the copier's copies borrow the staging memory mutably until they are done.
        unsafe { self.chunks[span.chunk].bytes(span.offset, span.size as usize) }
    }

    pub fn write(&mut self, span: Span, bytes: &[u8]) {
        self.chunks[span.chunk].write(span.offset, bytes);
    }
}
