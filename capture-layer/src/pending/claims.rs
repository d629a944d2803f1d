//! Which of a device's log entries and blocks the host still holds.

use foldhash::{HashMap, HashSet};

use crate::copy::{Passes, RingRange, Sequence};

/// Executions are released in any order, but the GPU reuses the log and the ring from their tails.
#[derive(Default)]
pub struct Claims {
    log_tail: Sequence,
    ring_tail: u32,
    /// What was released before something earlier: sequences, and the lengths of blocks by their start.
    early_sequences: HashSet<Sequence>,
    early_blocks: HashMap<u32, u32>,
    /// What the writer has been given and has not released.
    pub writer_bytes: u64,
    pub writer_commands: u64,
    /// What the writer was last told that it may keep.
    pub writer_limit: Option<u64>,
}

impl Claims {
    pub fn give_to_writer(&mut self, block: RingRange) {
        self.writer_bytes += block.bytes();
        self.writer_commands += 1;
    }

    pub fn take_from_writer(&mut self, sequence: Sequence, block: RingRange, passes: &Passes) {
        self.writer_bytes -= block.bytes();
        self.writer_commands -= 1;
        self.release(sequence, block, passes);
    }

    /// Lets the GPU reuse an execution's log entry and block.
    pub fn release(&mut self, sequence: Sequence, block: RingRange, passes: &Passes) {
        self.early_sequences.insert(sequence);
        while self.early_sequences.remove(&self.log_tail) {
            self.log_tail = self.log_tail.next();
        }
        if block.words > 0 {
            self.early_blocks.insert(block.start, block.words);
        }
        while let Some(words) = self.early_blocks.remove(&self.ring_tail) {
            self.ring_tail = self.ring_tail.wrapping_add(words);
        }
        passes.release(self.log_tail, self.ring_tail);
    }
}
