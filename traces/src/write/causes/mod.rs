//! Finds the earlier events that explain the mistakes in some records: the command that overwrote or moved an
//! object, the release that freed it, and the destruction of a buffer.

mod finder;
mod memory;
mod objects;
mod step;

pub use finder::{CauseFinder, Causes};
