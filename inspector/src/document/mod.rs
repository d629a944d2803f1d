//! An open trace, and all that is read from it. Nothing here draws.

pub mod findings;
pub mod following;
pub mod loaded_frame;
pub mod open_trace;
pub mod peak_memory;
pub mod saving;
pub mod search;
pub mod selected;
mod stats_reader;
pub mod trace_summary;
