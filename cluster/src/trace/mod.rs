//! What a trace holds: events, among which are commands with their records.

mod batch;
mod command;
pub mod context;
mod event;
mod parameters;
mod place;

pub use batch::{Batch, Column};
pub use command::{Command, CommandHeader, Outcome, ResolvedAddresses};
pub use event::{Buffer, Device, Event, Gap, GapReason, Pipeline, SizeQuery};
pub use parameters::{AddressField, Parameters};
pub use place::Place;
