//! Splits a command buffer wherever the host has work to do.
//!
//! The program's handle holds the first part. Later parts are command buffers of our own from the
//! same pool, and [`state_log`] sets the program's state again at the start of each.

pub mod begin_info;
pub mod command_buffers;
pub mod commands;
pub mod deep_copy;
pub mod scopes;
pub mod state_log;
pub mod step;
