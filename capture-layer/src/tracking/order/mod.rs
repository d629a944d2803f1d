//! Follows the program's barriers, events, semaphores and fences, and tells each command what stands
//! between it and the one before it on its queue.

mod progress;
mod queues;
mod recorded;
mod render_passes;
mod semaphores;

pub use queues::{BatchSync, QueueOrder, SemaphoreUse};
pub use recorded::{BufferPart, RecordedBarrier, RecordedStep};
pub use render_passes::{RenderPass, SubpassDependency};
pub use semaphores::SemaphoreValue;
