//! The `.clas` file format. docs/trace-format.md describes it.

#![forbid(unsafe_code)]

mod appender;
mod block;
mod bodies;
mod convert;
mod error;
mod limits;
mod live_file;
mod outline;
mod output_file;
mod packer;
mod reader;
mod recording;
mod series;
mod summary;
mod trim;
mod wire;
mod writer;

pub use error::Error;
pub use live_file::open_for_capture;
pub use outline::{Depth, Entry, Item, Outline, Role};
pub use output_file::{OutputError, OutputFile, unwritable};
pub use reader::{Condition, Progress, StoredCommand, Trace};
pub use recording::{Recording, keep_last_frames};
pub use summary::{Summary, Totals};
pub use trim::{Choice, Keep, Selection, TrimError, trim};
pub use writer::Writer;

/// The format version that this release writes.
pub const VERSION: u32 = 1;
