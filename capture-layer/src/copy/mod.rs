//! The compute passes that copy a command's inputs and outputs on the GPU, and the memory that they
//! share with the host. No other folder knows how that memory is laid out.
//!
//! [`Passes`] gives a command a [`Slot`] and records the passes around it. Each execution then leaves a
//! [`LogEntry`], found by its [`Sequence`], and a block of data in the ring. A [`RawCommand`] is what
//! the host notes of both, and can be decoded later into a command of the trace.

mod barriers;
mod block;
mod control_words;
mod free_slots;
mod log;
pub mod operations;
mod output_columns;
mod output_summary;
mod passes;
mod raw_command;
mod ring;
mod shared_layout;
mod slot;
mod units;
mod vec_pool;

pub use log::{LogEntry, MAX_UNRELEASED_COMMANDS, Sequence, Stage};
pub use operations::assembly::HostRecord;
pub use operations::plan::Plan;
pub use output_columns::OutputColumns;
pub use output_summary::OutputSummary;
pub use passes::Passes;
pub use raw_command::{RawCommand, command_header};
pub use ring::{Ring, RingRange};
pub use slot::{CallPasses, Slot, SlotContents};
pub use vec_pool::VecPool;
