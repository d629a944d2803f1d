//! Follows the program's barriers, events, semaphores and fences, and tells each command what stands
//! between it and the one before it on its queue.

mod progress;
mod queues;
mod recorded;
mod semaphores;

pub use queues::{BatchSync, QueueOrder, SemaphoreWait};
pub use recorded::{BufferPart, RecordedBarrier, RecordedStep};
pub use semaphores::SemaphoreValue;
