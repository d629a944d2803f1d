//! Buffers, pipelines and commands, on a device of our own or on that of a captured program.

pub mod acceleration;
pub mod buffer;
pub mod commands;
pub mod compute;
pub mod context;
pub mod structure;
