//! Checks that the rules of many operations are made from.

mod alignment;
mod buffers;
mod flags;
mod objects;
mod overlaps;
mod pointers;
mod problems;

pub use buffers::Usage;
pub use flags::{ALLOW_COMPACTION, ALLOW_DISABLE_MICROMAPS, ALLOW_UPDATE};
