//! Reads and writes `.clas` files, the traces of clastrace.
//!
//! A trace is a sequence of [`cluster::Event`]s: devices, buffers, size queries, and above all commands,
//! each with its records and the data that they point at. docs/trace-format.md describes the bytes.
//!
//! # Example
//!
//! ```
//! use clastrace_traces::{Condition, Trace, Writer};
//! use cluster::{Device, Event};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("session.clas");
//! # let build_of_three_clusters = fixtures::builds(0, 0..3);
//! let device = Device { name: "My GPU".into(), ..Device::default() };
//! let mut writer = Writer::new(std::fs::File::create(&path)?, u64::MAX)?;
//! writer.write(&Event::Device(device))?;
//! writer.write(&Event::Command(build_of_three_clusters))?;
//! writer.finish()?;
//!
//! // Opening reads only the index, which is enough for a summary.
//! let mut trace = Trace::open(&path)?;
//! assert_eq!(trace.summary().devices[0].name, "My GPU");
//!
//! let mut records = 0;
//! while let Some(event) = trace.next_whole_event()? {
//!     if let Event::Command(command) = event {
//!         records += command.len();
//!     }
//! }
//! assert_eq!(records, 3);
//!
//! // Ask last: reading may have met damage, or something from a later release.
//! assert_eq!(trace.condition(), Condition::Complete);
//! assert_eq!(trace.unknown_parts().count(), 0);
//! # Ok(())
//! # }
//! ```
//!
//! # Where to start
//!
//! | To | Use |
//! |---|---|
//! | Get totals, devices and gaps at once | [`Trace::summary`] |
//! | Read everything in order | [`Trace::next_whole_event`], or [`Trace::next_event`] without the records |
//! | Read a late frame without all before it | [`Outline`] |
//! | Write events | [`Writer`], or [`Recording`] to keep only some frames |
//! | Cut a trace down, or bring it to the latest format | [`trim()`], [`rewrite`], and [`OutputFile`] for the result |
//!
//! # Files that are not whole, or not of this release
//!
//! A file that was cut short gives all its whole blocks, and what damage has destroyed comes as
//! [`cluster::Gap`]s. Neither is an [`Error`], so look at [`Trace::condition`].
//!
//! Every release reads all earlier versions of the format, and writes [`VERSION`]. What a later release has
//! added to that version is skipped, and listed by [`Trace::unknown_parts`]. If it cannot be skipped, the error
//! names it, and [`Error::needs_newer_release`] is true.

#![forbid(unsafe_code)]

// Each of these uses only the ones before it: error, format, series, read, write.
mod error;
mod format;
mod read;
mod series;
mod write;

pub use error::Error;
pub use format::command::StoredCommand;
pub use format::index::Totals;
pub use format::unknown::UnknownPart;
pub use format::version::VERSION;
pub use packing::keep_freed_memory;
pub use read::condition::Condition;
pub use read::hang::Hang;
pub use read::outline::{Depth, Entry, Item, Outline, Role};
pub use read::summary::Summary;
pub use read::trace::{Progress, Trace};
pub use series::{CommandView, ScatteredColumn};
pub use write::live_file::open_for_capture;
pub use write::output_file::{OutputError, OutputFile, unwritable};
pub use write::recording::{Recording, keep_last_frames};
pub use write::trim::{Choice, Keep, Selection, TrimError, rewrite, trim};
pub use write::writer::Writer;
