//! What the program has put between one command and the next on a queue.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::identities::{AddressRange, BatchNumber, EventHandle, QueueId, QueuePosition};
use crate::vk::{Accesses, Stages};

/// Where a command was submitted, and what came before it there.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QueueContext {
    pub queue: QueueId,
    pub batch: BatchNumber,
    /// If it is not one more than that of the queue's last command in the trace, commands are missing
    /// in between, and with them their steps.
    pub position: QueuePosition,
    /// One Vulkan call made both this command and the one before it on the queue.
    pub shares_call: bool,
    /// All since the command before it on the queue, in submission order.
    pub steps: Vec<Step>,
}

/// Something in a queue's submission order that is not a captured command.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Step {
    /// This batch begins. Its waits come next. Batches with no other step are left out.
    Submit(BatchNumber),
    /// Before that submit, the host had seen these batches finish, through a fence, a timeline
    /// semaphore or a wait for idle.
    HostWait(Vec<FinishedBatch>),
    /// `stages` of all that follows wait for a semaphore. `after` is what had finished when that was
    /// signalled, or `None` if the signal was submitted later or came from outside the program.
    SemaphoreWait {
        stages: Stages,
        after: Option<Vec<FinishedBatch>>,
        /// An exception to `after`.
        narrow: Option<NarrowSignal>,
    },
    /// One call, or the dependencies at one end of a render pass. They do not chain with each other.
    Barriers(Vec<Barrier>),
    /// It is set once `stages` of all that came before have finished.
    SetEvent { event: EventHandle, stages: Stages },
    /// The barriers apply to what came before the events were set.
    WaitEvents { events: Vec<EventHandle>, barriers: Vec<Barrier> },
    /// One or more compute dispatches.
    Dispatch,
    /// Steps are missing here, and may have ordered anything.
    Unknown,
}

/// A batch, and so every earlier one of its queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FinishedBatch {
    pub queue: QueueId,
    pub batch: BatchNumber,
}

impl FinishedBatch {
    pub fn new(queue: QueueId, batch: BatchNumber) -> Self {
        Self { queue, batch }
    }
}

/// A signal of `vkQueueSubmit2` that waits for only some stages of its queue's latest batches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NarrowSignal {
    pub queue: QueueId,
    /// An earlier signal or fence has waited for all of the batches before this one.
    pub first_batch: BatchNumber,
    /// Its `stageMask`, and the stages that barriers since the queue's last command have chained to that.
    pub stages: Stages,
}

impl NarrowSignal {
    pub fn new(queue: QueueId, first_batch: BatchNumber, stages: Stages) -> Self {
        Self { queue, first_batch, stages }
    }
}

/// One side of a barrier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scope {
    pub stages: Stages,
    pub accesses: Accesses,
}

impl Scope {
    pub const fn new(stages: Stages, accesses: Accesses) -> Self {
        Self { stages, accesses }
    }
}

/// A memory or buffer barrier. One for an image, or for a buffer without a device address, orders only
/// execution as far as addresses go, and so has no accesses here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Barrier {
    pub source: Scope,
    pub destination: Scope,
    /// Absent if the accesses count for all memory.
    pub range: Option<AddressRange>,
}

impl Barrier {
    pub const fn new(source: Scope, destination: Scope, range: Option<AddressRange>) -> Self {
        Self { source, destination, range }
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.accesses {
            Accesses::NONE => write!(f, "{}", self.stages),
            accesses => write!(f, "{} ({accesses})", self.stages),
        }
    }
}

impl fmt::Display for Barrier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "from {} to {}", self.source, self.destination)?;
        match self.range {
            Some(AddressRange { start, size }) => write!(f, " on {size} bytes at {start}"),
            None => Ok(()),
        }
    }
}

impl fmt::Display for FinishedBatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "batch {} of queue {}", self.batch, self.queue)
    }
}

fn joined(items: &[impl ToString], separator: &str) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(separator)
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Submit(batch) => write!(f, "submit of batch {batch}"),
            Self::HostWait(after) => write!(f, "the host waited for {}", joined(after, ", ")),
            Self::SemaphoreWait { stages, after, narrow } => {
                write!(f, "semaphore wait at {stages}, ")?;
                match after.as_deref() {
                    None => f.write_str("with an unknown signal"),
                    Some([]) => f.write_str("signalled by the host"),
                    Some(after) => write!(f, "signalled after {}", joined(after, ", ")),
                }?;
                narrow.map_or(Ok(()), |it| {
                    write!(f, ", but only {} of queue {}", it.stages, it.queue)
                })
            }
            Self::Barriers(barriers) => write!(f, "barrier {}", joined(barriers, "; ")),
            Self::SetEvent { event, stages } => {
                write!(f, "event {:#x} is set after {stages}", event.0)
            }
            Self::WaitEvents { events, barriers } => {
                let events: Vec<_> = events.iter().map(|it| format!("{:#x}", it.0)).collect();
                write!(f, "wait for event {} {}", events.join(", "), joined(barriers, "; "))
            }
            Self::Dispatch => f.write_str("dispatch"),
            Self::Unknown => f.write_str("steps that were not recorded"),
        }
    }
}
