//! The memory of an arena, which later frames use again. Allocating it costs more than filling it does.

use cluster::Address;
use gpu::{BlockBuffer, Buffer, Device, MemoryBlock, MemoryKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ArenaSize {
    /// The bytes at its start that are uploaded.
    pub filled: u64,
    pub whole: u64,
}

impl ArenaSize {
    /// Larger by at most a sixteenth, so that commands of about the same size can share their memory.
    pub fn rounded_up(self) -> Self {
        let round = |size: u64| size.next_multiple_of((size.next_power_of_two() / 32).max(1));
        Self { filled: round(self.filled), whole: round(self.whole) }
    }
}

pub struct ArenaMemory {
    size: ArenaSize,
    pub staging: Buffer,
    pub buffer: BlockBuffer,
}

/// Those of commands that have finished.
#[derive(Default)]
pub struct SpareArenas(Vec<ArenaMemory>);

impl SpareArenas {
    pub fn put(&mut self, memory: ArenaMemory) {
        self.0.push(memory);
    }

    pub fn take(&mut self, device: &Device, size: ArenaSize) -> gpu::Result<ArenaMemory> {
        if let Some(position) = self.0.iter().position(|it| it.size == size) {
            return Ok(self.0.swap_remove(position));
        }
        // So the arenas never take more than they once took together while in use.
        self.0.clear();
        Ok(ArenaMemory {
            size,
            buffer: MemoryBlock::new(device, Address::NULL.range(size.whole))?
                .buffer(0..size.whole)?,
            staging: Buffer::new(&device.gpu, size.filled, MemoryKind::Readback)?,
        })
    }
}
