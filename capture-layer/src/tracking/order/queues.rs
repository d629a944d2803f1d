//! The submission order of each queue, and what orders one queue after another.

use ash::vk;
use cluster::AddressRange;
use cluster::context::{BatchNumber, QueueContext, QueueId, QueuePosition, Stages, Step};
use foldhash::HashMap;

use super::progress::Progress;
use super::recorded::RecordedStep;
use super::semaphores::{SemaphoreValue, Semaphores};

/// Bounds the memory of a queue that goes long without a captured command.
const MOST_STEPS: usize = 8192;

pub struct SemaphoreWait {
    pub until: SemaphoreValue,
    pub stages: Stages,
}

/// The semaphores of one batch.
#[derive(Default)]
pub struct BatchSync {
    pub waits: Vec<SemaphoreWait>,
    pub signals: Vec<SemaphoreValue>,
}

#[derive(Default)]
pub struct Queue {
    id: QueueId,
    batch: BatchNumber,
    next_position: QueuePosition,
    /// What its batches have waited for so far.
    waited_for: Progress,
    /// What the host had seen at its last submit.
    seen_by_host: Progress,
    /// Since its last captured command.
    steps: Vec<Step>,
}

impl Queue {
    fn push(&mut self, step: Step) {
        let last = self.steps.last();
        if last == Some(&step) && step == Step::Dispatch {
            return;
        }
        if matches!((last, &step), (Some(Step::Submit(_)), Step::Submit(_))) {
            self.steps.pop();
        }
        if self.steps.len() == MOST_STEPS {
            self.steps.splice(..MOST_STEPS / 2, [Step::Unknown]);
        }
        self.steps.push(step);
    }

    /// `range_of` gives the addresses of a buffer that has any.
    pub fn add_step(
        &mut self,
        step: &RecordedStep,
        range_of: &impl Fn(vk::Buffer) -> Option<AddressRange>,
    ) {
        self.push(step.resolved(range_of));
    }

    pub fn add_command(&mut self, shares_call: bool) -> QueueContext {
        let mut context = QueueContext::default();
        context.queue = self.id;
        context.batch = self.batch;
        context.position = self.next_position;
        context.shares_call = shares_call;
        context.steps = std::mem::take(&mut self.steps);
        self.next_position.0 += 1;
        context
    }

    /// What has happened once all its batches so far have finished.
    fn when_idle(&self) -> Progress {
        let mut progress = self.waited_for.clone();
        if self.batch > BatchNumber(0) {
            progress.add_batch(self.id, self.batch);
        }
        progress
    }
}

/// For one device.
#[derive(Default)]
pub struct QueueOrder {
    queues: HashMap<vk::Queue, Queue>,
    pub semaphores: Semaphores,
    fences: HashMap<vk::Fence, Progress>,
    /// What any thread of the program has seen finish.
    host: Progress,
}

impl QueueOrder {
    /// Notes a batch. `add_contents` gives the queue its steps and commands.
    pub fn submit(
        &mut self,
        handle: vk::Queue,
        sync: &BatchSync,
        add_contents: impl FnOnce(&mut Queue),
    ) {
        let id = QueueId(self.queues.len() as u32);
        let queue = self.queues.entry(handle).or_insert_with(|| Queue { id, ..Queue::default() });
        queue.batch.0 += 1;
        queue.push(Step::Submit(queue.batch));
        if queue.seen_by_host != self.host {
            queue.seen_by_host = self.host.clone();
            queue.waited_for.add(&self.host);
            queue.push(Step::HostWait(self.host.batches()));
        }
        self.semaphores.resolve(&mut queue.waited_for);
        for wait in &sync.waits {
            let progress = self.semaphores.wait(wait.until);
            if let Some(progress) = &progress {
                queue.waited_for.add(progress);
            }
            let after = progress.filter(|it| it.awaited.is_empty()).map(|it| it.batches());
            queue.push(Step::SemaphoreWait { stages: wait.stages, after });
        }
        add_contents(queue);
        for &signal in &sync.signals {
            self.semaphores.signal(signal, queue.when_idle());
        }
    }

    /// The fence follows all that the queue has been given.
    pub fn submit_fence(&mut self, queue: vk::Queue, fence: vk::Fence) {
        if fence != vk::Fence::null() {
            let progress = self.queues.get(&queue).map(Queue::when_idle);
            self.fences.insert(fence, progress.unwrap_or_default());
        }
    }

    pub fn remove_fence(&mut self, fence: vk::Fence) {
        self.fences.remove(&fence);
    }

    pub fn signal_from_host(&mut self, signal: SemaphoreValue) {
        self.semaphores.signal(signal, self.host.clone());
    }

    pub fn host_saw_fence(&mut self, fence: vk::Fence) {
        if let Some(progress) = self.fences.remove(&fence) {
            self.host_saw(progress);
        }
    }

    pub fn host_saw_semaphore(&mut self, reached: SemaphoreValue) {
        if let Some(progress) = self.semaphores.wait(reached) {
            self.host_saw(progress);
        }
    }

    /// Without a queue, the whole device is idle.
    pub fn host_saw_idle(&mut self, queue: Option<vk::Queue>) {
        let mut progress = Progress::default();
        for (_, idle) in self.queues.iter().filter(|(it, _)| queue.is_none_or(|one| one == **it)) {
            progress.add(&idle.when_idle());
        }
        self.host_saw(progress);
    }

    fn host_saw(&mut self, mut progress: Progress) {
        self.semaphores.resolve(&mut progress);
        // These have been reached without a signal of the program's.
        progress.awaited.clear();
        self.host.add(&progress);
    }
}

#[cfg(test)]
mod tests;
