//! The log, in which the passes tell the host how far each execution has got.

use std::sync::atomic::Ordering;

use gpu::Buffer;
use serde::{Deserialize, Serialize};

use super::ring::RingRange;
use super::shared_layout::*;
use super::units::{bytes, join_halves};

/// How many log entries the host may hold before the program has to wait: a quarter of them.
pub const MAX_UNRELEASED_COMMANDS: u64 = LOG_CAPACITY as u64 / 4;

/// An execution's place in the order in which a device began them. It wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sequence(pub u32);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    NotBegun,
    /// It has its sequence number and its block.
    Claimed,
    InputsCopied,
    Finished,
}

impl Sequence {
    pub fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    fn log_offset(self) -> u64 {
        bytes(LOG_RUNS + self.0 % LOG_CAPACITY * RUN_WORDS)
    }

    pub(super) fn stage(self, log: &Buffer) -> Stage {
        let stamp = log.shared_word(self.log_offset() + bytes(RUN_STAMP)).load(Ordering::Acquire);
        let lap = (self.0 / LOG_CAPACITY) << STAMP_LAP_SHIFT;
        let is_this_lap = (stamp ^ lap) >> STAMP_LAP_SHIFT == 0;
        let Some(slot) = slot_of(stamp).filter(|_| is_this_lap) else { return Stage::NotBegun };
        // A later execution of the same command may have replaced the mark. It cannot be a whole log ahead.
        let is_marked = |marks: u32| {
            let mark = log.shared_word(bytes(LOG_MARKS + marks + slot)).load(Ordering::Acquire);
            mark.wrapping_sub(self.next().0) < LOG_CAPACITY
        };
        if is_marked(MARKS_FINISHED) {
            Stage::Finished
        } else if stamp & STAMP_NO_INPUTS != 0 || is_marked(MARKS_INPUTS) {
            Stage::InputsCopied
        } else {
            Stage::Claimed
        }
    }
}

fn slot_of(stamp: u32) -> Option<u32> {
    (stamp & STAMP_SLOT_MASK).checked_sub(1)
}

/// A copy of an execution's entry in the log.
pub struct LogEntry([u32; RUN_WORDS as usize]);

impl LogEntry {
    pub(super) fn read(log: &Buffer, sequence: Sequence) -> Self {
        let mut words = [0; RUN_WORDS as usize];
        log.read_into(sequence.log_offset(), bytemuck::bytes_of_mut(&mut words));
        Self(words)
    }

    /// The [`Slot::number`](super::slot::Slot::number) of the command that ran.
    pub fn slot_number(&self) -> u32 {
        slot_of(self.word(RUN_STAMP)).unwrap_or(u32::MAX)
    }

    /// The version of the table of live buffers that the passes saw.
    pub fn epoch(&self) -> u32 {
        self.word(RUN_EPOCH)
    }

    pub(super) fn double_word(&self, word: u32) -> u64 {
        join_halves(&self.0, word)
    }

    pub(super) fn word(&self, word: u32) -> u32 {
        self.0[word as usize]
    }

    pub(super) fn has(&self, flag: u32) -> bool {
        self.word(RUN_FLAGS) & flag != 0
    }

    /// The execution's block in the ring. It is empty if there was no room.
    pub fn block(&self) -> RingRange {
        let words = if self.has(FLAG_NO_ROOM) { 0 } else { self.word(RUN_NEEDED) };
        RingRange { start: self.word(RUN_START), words }
    }

    /// The bytes of the ring that it asked for, whether or not it got them.
    pub fn needed_bytes(&self) -> u64 {
        self.double_word(RUN_NEEDED).saturating_mul(4)
    }
}
