//! The flight recorder: holds the latest commands raw, and decides what is left of those that are not kept.
//!
//! Every event passes through a [`Window`] on its way to the trace. A command leaves it either kept, or
//! reduced to the records that a later kept command could still need. For a scene that is rebuilt in
//! every frame those are none, and its block is released without being read.

mod blocks;
mod destinations;
mod held_command;
mod liveness;
#[cfg(test)]
mod tests;
mod window;

pub use blocks::{BlockStore, Releases};
pub use held_command::HeldCommand;
pub use window::{Leaving, Window};
