//! A device of our own, as the replayer and the demo create it, and what needs one.

pub mod buffer_part;
pub mod dependency;
pub mod device;
pub mod extras;
pub mod fault;
pub mod memory_block;
pub mod micromap;
pub mod queues;
mod raw_memory;
pub mod ray_pipeline;
pub mod sparse_buffer;
pub mod timer;
