//! The batches that have not reached the driver yet.

use std::collections::{HashSet, VecDeque};

use ash::vk;
use gpu::layer::SparseBind;
use parking_lot::{Condvar, Mutex};

use super::shared::SharedState;
use super::submit_chain::SubmitChain;
use crate::fault::FaultReport;
use crate::recording::step::Step;

/// A semaphore with its value, which a binary one ignores.
pub type SemaphoreValue = (vk::Semaphore, u64);

/// A queue call, kept to be made later.
pub type DeferredCall = Box<dyn FnOnce(&SharedState, &Semaphores) -> vk::Result + Send>;

pub enum Work {
    Steps(Vec<Step>, Box<SubmitChain>),
    /// Changes the address space once the waits are over, then makes the call that signals.
    Bind(Vec<SparseBind>, DeferredCall),
    Call(DeferredCall),
}

/// One batch of a queue operation.
pub struct Job {
    pub queue: vk::Queue,
    pub semaphores: Semaphores,
    /// Taken by the thread. The job stays in the backlog until the driver has all of it.
    pub work: Option<Work>,
}

#[derive(Clone, Default)]
pub struct Semaphores {
    pub waits: Vec<SemaphoreValue>,
    pub signals: Vec<SemaphoreValue>,
    /// Whether any of them is a timeline semaphore.
    pub has_values: bool,
    pub fence: vk::Fence,
}

impl Semaphores {
    pub fn handles(&self) -> impl Iterator<Item = vk::Semaphore> {
        self.waits.iter().chain(&self.signals).map(|point| point.0)
    }
}

#[derive(Default)]
pub struct BacklogState {
    pub jobs: VecDeque<Job>,
    pub timelines: HashSet<vk::Semaphore>,
    /// Why the device was lost.
    pub fault: Option<FaultReport>,
    pub stopping: bool,
}

impl BacklogState {
    /// Whether a job may wait for a signal that the program has yet to give.
    pub fn has_timeline_waits(&self) -> bool {
        let mut waits = self.jobs.iter().flat_map(|job| &job.semaphores.waits);
        waits.any(|(semaphore, _)| self.timelines.contains(semaphore))
    }

    /// Whether an operation has to come after one of the first `count` jobs. Unlike a timeline, a
    /// binary semaphore has to reach the driver in the order that the program used it.
    pub fn must_wait_for(&self, count: usize, queue: vk::Queue, semaphores: &Semaphores) -> bool {
        let binary =
            || semaphores.handles().filter(|semaphore| !self.timelines.contains(semaphore));
        let shares =
            |job: &Job| binary().any(|ours| job.semaphores.handles().any(|theirs| theirs == ours));
        self.jobs.iter().take(count).any(|job| job.queue == queue || shares(job))
    }
}

#[derive(Default)]
pub struct Backlog {
    pub state: Mutex<BacklogState>,
    pub changed: Condvar,
}
