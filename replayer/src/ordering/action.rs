//! What has to happen before a command.

use cluster::context::{Barrier, Stages};

/// Counts the queues that have a command, from 0, in the order of their first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct QueueNumber(pub usize);

/// Counts the submits of a replay. A wait names only lower numbers than that of its own submit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SubmitNumber(pub u64);

/// Each time that the program sets an event, replay sets a new one. So it never has to reset any.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct EventNumber(pub u64);

/// A replay may wait for the GPU at any time. Actions can then name submits and events that are over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// The trace does not say what the program did, so the command has to follow all earlier ones.
    Unknown,
    /// The host waits for all earlier commands.
    Wait,
    /// The command and the actions that follow belong to this submit, which may have commands already.
    Submit {
        number: SubmitNumber,
        queue: QueueNumber,
    },
    /// The host waits for that submit before it makes this one, which is new.
    HostWait(SubmitNumber),
    /// These stages of this submit, which is new, wait for a semaphore that the other one signals.
    SemaphoreWait {
        after: SubmitNumber,
        stages: Stages,
    },
    /// One call: at least one barrier, and all with the same stages. Ranges are captured addresses.
    Barriers(Vec<Barrier>),
    SetEvent {
        event: EventNumber,
        stages: Stages,
    },
    /// As [`Barriers`](Self::Barriers). The source stages are those that the events were set with.
    WaitEvents {
        events: Vec<EventNumber>,
        barriers: Vec<Barrier>,
    },
}
