//! The `.clas` file format. docs/trace-format.md describes it.

#![forbid(unsafe_code)]

mod block;
mod convert;
mod error;
mod reader;
mod recording;
mod summary;
mod wire;
mod writer;

pub use error::Error;
pub use reader::{Condition, StoredCommand, Trace};
pub use recording::{Recording, keep_last_frames};
pub use summary::{Summary, Totals};
pub use writer::Writer;

/// The format version that this release writes.
pub const VERSION: u32 = 1;
