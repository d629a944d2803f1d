//! Work that waits for a queue's thread.
//!
//! The host can do its part of a submit only once the GPU has done the part before, and waiting for
//! that inside `vkQueueSubmit` would deadlock a program that signals a semaphore afterwards. So such
//! submits, and all that follow them, are put in a backlog that a thread works through.

pub mod backlog;
pub mod queues;
pub mod shared;
pub mod submit_chain;
pub mod worker;
