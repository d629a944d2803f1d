//! The sizes and counts that a trace stays within. docs/trace-format.md lists them.

/// The bytes of one block, before and after compression.
pub const BLOCK_BYTES: usize = 64 << 20;

/// The memory that the lists and strings of one event, body or index take once they are decoded.
pub const DECODED_BYTES: usize = 128 << 20;

/// The records of one command.
pub const RECORDS: u32 = 1 << 24;

/// The bytes of one command's arrays, before compression.
pub const COMMAND_BYTES: u64 = 3 << 30;

/// The events in one block.
pub const BLOCK_EVENTS: usize = 1 << 14;

/// A series has a key after at most this many commands that are not one.
pub const KEY_DISTANCE: usize = 31;

/// A series that has had no command for this many frames is forgotten.
pub const SERIES_FRAMES: u64 = 16;

/// What a writer or a reader keeps of earlier commands, to predict later ones from.
pub const SERIES_BYTES: usize = 1 << 30;
