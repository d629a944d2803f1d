//! The capture buffer: a ring in host memory that the passes write and the writer process reads.

use std::ops::Range;
use std::sync::Arc;

use gpu::layer::{NewDevice, tell};
use gpu::{Buffer, Gpu, MemoryKind};
use serde::{Deserialize, Serialize};

use crate::shared_memory::SharedMemory;

const SMALLEST_RING: u64 = 16 << 20;

/// Words of the ring. The start counts on without end, and is taken modulo the ring's size.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RingRange {
    pub start: u32,
    pub words: u32,
}

impl RingRange {
    pub fn bytes(self) -> u64 {
        4 * u64::from(self.words)
    }

    /// The words before the end of the ring's mapping, and those that wrap round to its start.
    pub fn parts(self, ring: &SharedMemory) -> [Range<usize>; 2] {
        let capacity = ring.size() / 4;
        let start = self.start as usize % capacity;
        let words = (self.words as usize).min(capacity);
        let before_end = if ring.is_repeated() { words } else { words.min(capacity - start) };
        [start..start + before_end, 0..words - before_end]
    }
}

pub struct Ring {
    /// What the passes write. It comes first, as it may not outlive memory that it imports.
    pub(super) buffer: Buffer,
    pub memory: SharedMemory,
    /// Whether `buffer` is `memory` itself. If not, the host copies each block from one to the other.
    is_imported: bool,
}

impl Ring {
    /// `size` is a power of two. A smaller ring that leaves gaps is better than no capture.
    pub fn new(device: &NewDevice<'_>, gpu: &Arc<Gpu>, size: u64) -> gpu::Result<Self> {
        Self::of_size(device, gpu, size).or_else(|error| {
            if size <= SMALLEST_RING {
                return Err(error);
            }
            tell(format!("a capture buffer of {} MiB is not to be had; trying half", size >> 20));
            Self::new(device, gpu, size / 2)
        })
    }

    fn of_size(device: &NewDevice<'_>, gpu: &Arc<Gpu>, size: u64) -> gpu::Result<Self> {
        let memory = SharedMemory::create(size as usize)
            .map_err(|_| ash::vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        // SAFETY: the memory stays mapped until after the buffer is dropped.
        let imported = unsafe { device.import_host_memory(gpu, memory.start(), size) };
        let is_imported = imported.is_ok();
        let buffer = imported.or_else(|_| Buffer::for_shaders(gpu, size, MemoryKind::Readback))?;
        Ok(Self { buffer, memory, is_imported })
    }

    pub fn size(&self) -> u64 {
        self.buffer.size()
    }

    pub fn is_imported(&self) -> bool {
        self.is_imported
    }

    /// Makes a block that the passes have written readable in [`memory`](Self::memory).
    pub fn share(&self, block: RingRange) {
        if self.is_imported {
            return;
        }
        for part in block.parts(&self.memory) {
            // SAFETY: the block is the host's until it is released. Only a command that is still in flight
            // may yet write its outputs, which are not read then.
            unsafe {
                let words = self.buffer.words(4 * part.start as u64, part.len());
                self.memory.write(part.start, words);
            }
        }
    }
}
