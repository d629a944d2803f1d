//! The submission order of each queue, and what orders one queue after another.

use ash::vk;
use cluster::AddressRange;
use cluster::context::{
    Barrier, BatchNumber, NarrowSignal, QueueContext, QueueId, QueuePosition, Stages, Step,
};
use foldhash::HashMap;

use super::progress::Progress;
use super::recorded::{RecordedStep, resolve};
use super::render_passes::RenderPass;
use super::semaphores::{SemaphoreValue, Semaphores, Signal};

/// Bounds the memory of a queue that goes long without a captured command.
const MOST_STEPS: usize = 8192;

/// Bounds the time that one signal takes. After more steps than this, it counts as one for all stages.
const MOST_STEPS_BEFORE_SIGNAL: usize = 1024;

/// A wait or a signal.
pub struct SemaphoreUse {
    pub value: SemaphoreValue,
    pub stages: Stages,
}

/// The semaphores of one batch.
#[derive(Default)]
pub struct BatchSync {
    pub waits: Vec<SemaphoreUse>,
    pub signals: Vec<SemaphoreUse>,
}

#[derive(Default)]
struct Queue {
    id: QueueId,
    batch: BatchNumber,
    next_position: QueuePosition,
    /// What its batches have waited for so far.
    waited_for: Progress,
    /// What the host had seen at its last submit.
    seen_by_host: Progress,
    /// Since its last captured command.
    steps: Vec<Step>,
    /// The latest batch that a signal for all stages, or a fence, has followed.
    wholly_signalled: BatchNumber,
    /// The stages of the signals since. A signal comes after all earlier ones of its queue.
    signalled_stages: Stages,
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

    fn add_command(&mut self, shares_call: bool) -> QueueContext {
        let mut context = QueueContext::default();
        context.queue = self.id;
        context.batch = self.batch;
        context.position = self.next_position;
        context.shares_call = shares_call;
        context.steps = std::mem::take(&mut self.steps);
        self.next_position.0 += 1;
        context
    }

    /// These stages, and those that the steps since the last command make them wait for. The checker
    /// gets those steps only with the queue's next command, which may be too late.
    fn chained_to(&self, mut stages: Stages) -> Stages {
        if self.steps.len() > MOST_STEPS_BEFORE_SIGNAL {
            return Stages::ALL_COMMANDS;
        }
        for step in self.steps.iter().rev() {
            if let Step::Barriers(barriers) | Step::WaitEvents { barriers, .. } = step {
                let awaited = stages.first_scope();
                for barrier in barriers {
                    if barrier.destination.stages.second_scope().intersects(awaited) {
                        stages |= barrier.source.stages;
                    }
                }
            }
        }
        stages
    }

    /// `None` if a signal with these stages waits for all that the queue has been given.
    fn signal(&mut self, stages: Stages) -> Option<NarrowSignal> {
        let is_whole = |stages: Stages| stages.first_scope() == Stages::EVERY;
        self.signalled_stages |= if is_whole(stages) { stages } else { self.chained_to(stages) };
        if is_whole(self.signalled_stages) {
            self.wholly_signalled = self.batch;
            self.signalled_stages = Stages::NONE;
        }
        let first_batch = BatchNumber(self.wholly_signalled.0 + 1);
        (first_batch <= self.batch)
            .then(|| NarrowSignal::new(self.id, first_batch, self.signalled_stages))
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

/// A batch that is being given to a queue.
pub struct OpenBatch<'a> {
    queue: &'a mut Queue,
    render_passes: &'a HashMap<vk::RenderPass, RenderPass>,
    /// The one that was begun last.
    render_pass: Option<&'a RenderPass>,
}

impl OpenBatch<'_> {
    /// `range_of` gives the addresses of a buffer that has any.
    pub fn add_step(
        &mut self,
        step: &RecordedStep,
        range_of: &impl Fn(vk::Buffer) -> Option<AddressRange>,
    ) {
        match *step {
            RecordedStep::Dispatch => self.queue.push(Step::Dispatch),
            RecordedStep::SetEvent(event, stages) => {
                self.queue.push(Step::SetEvent { event, stages })
            }
            RecordedStep::Barriers(ref barriers) => {
                self.queue.push(Step::Barriers(resolve(barriers, range_of)));
            }
            RecordedStep::WaitEvents(ref wait) => {
                let (events, barriers) = &**wait;
                let barriers = resolve(barriers, range_of);
                self.queue.push(Step::WaitEvents { events: events.clone(), barriers });
            }
            RecordedStep::BeginRenderPass(handle) => {
                self.render_pass = self.render_passes.get(&handle);
                self.add_dependencies(|pass| &pass.at_start);
            }
            RecordedStep::EndRenderPass => self.add_dependencies(|pass| &pass.at_end),
        }
    }

    fn add_dependencies(&mut self, of_pass: fn(&RenderPass) -> &Vec<Barrier>) {
        if let Some(barriers) = self.render_pass.map(of_pass).filter(|it| !it.is_empty()) {
            self.queue.push(Step::Barriers(barriers.clone()));
        }
    }

    pub fn add_command(&mut self, shares_call: bool) -> QueueContext {
        self.queue.add_command(shares_call)
    }
}

/// For one device.
#[derive(Default)]
pub struct QueueOrder {
    queues: HashMap<vk::Queue, Queue>,
    pub semaphores: Semaphores,
    pub render_passes: HashMap<vk::RenderPass, RenderPass>,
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
        add_contents: impl FnOnce(&mut OpenBatch<'_>),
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
            let signal = self.semaphores.wait(wait.value);
            if let Some(signal) = &signal {
                queue.waited_for.add(&signal.progress);
            }
            let known = signal.filter(|it| it.progress.awaited.is_empty());
            queue.push(Step::SemaphoreWait {
                stages: wait.stages,
                after: known.as_ref().map(|it| it.progress.batches()),
                narrow: known.and_then(|it| it.narrow),
            });
        }
        add_contents(&mut OpenBatch {
            queue,
            render_passes: &self.render_passes,
            render_pass: None,
        });
        // The signals of one batch share their stages. That can hide a race, but never invents one.
        let stages = sync.signals.iter().map(|it| it.stages).reduce(Stages::union);
        let narrow = stages.and_then(|stages| queue.signal(stages));
        for signal in &sync.signals {
            self.semaphores.signal(signal.value, Signal { progress: queue.when_idle(), narrow });
        }
    }

    /// The fence follows all that the queue has been given.
    pub fn submit_fence(&mut self, queue: vk::Queue, fence: vk::Fence) {
        if fence != vk::Fence::null() {
            let progress = self.queues.get_mut(&queue).map(|queue| {
                queue.signal(Stages::ALL_COMMANDS);
                queue.when_idle()
            });
            self.fences.insert(fence, progress.unwrap_or_default());
        }
    }

    pub fn remove_fence(&mut self, fence: vk::Fence) {
        self.fences.remove(&fence);
    }

    pub fn signal_from_host(&mut self, signal: SemaphoreValue) {
        self.semaphores.signal(signal, Signal { progress: self.host.clone(), narrow: None });
    }

    pub fn host_saw_fence(&mut self, fence: vk::Fence) {
        if let Some(progress) = self.fences.remove(&fence) {
            self.host_saw(progress);
        }
    }

    pub fn host_saw_semaphore(&mut self, reached: SemaphoreValue) {
        if let Some(signal) = self.semaphores.wait(reached) {
            self.host_saw(signal.progress);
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
