//! Takes a back end through a trace.

mod bounds;
mod expiry;
mod judging;
mod layout_choice;
mod pass;
mod ray_count;
mod read_ahead;
mod scene;
mod selection;
mod start;

pub use start::{replay, replay_with};
