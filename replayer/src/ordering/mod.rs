//! Turns the steps that a trace has between commands into submits, waits, barriers and events for a replay.
//!
//! The result never orders less than the program did, and does not depend on the replay device.

mod action;
mod follower;
mod masks;

pub use action::{Action, EventNumber, SubmitNumber};
pub use follower::Ordering;
