//! Work that waits for a queue's thread.
//!
//! The host can do its part of a submit only once the GPU has done the part before, and waiting for
//! that inside `vkQueueSubmit` would deadlock a program that signals a semaphore afterwards. So such
//! submits, and all that follow them, are put in a backlog that a thread works through.

mod submit;
mod wait;
mod worker;

use std::collections::{HashMap, HashSet, VecDeque};
use std::ffi::CStr;
use std::sync::Arc;
use std::thread::JoinHandle;

use ash::vk;
use gpu::layer::SparseBind;
use parking_lot::{Condvar, Mutex};

use crate::device::Shared;
use crate::recording::Step;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    submit::hook(name).or_else(|| wait::hook(name))
}

/// A semaphore with its value, which a binary one ignores.
type Point = (vk::Semaphore, u64);

type Call = Box<dyn FnOnce(&Shared, &Semaphores) -> vk::Result + Send>;

enum Work {
    Steps(Vec<Step>),
    /// Changes the address space once the waits are over, then makes the call that signals.
    Bind(Vec<SparseBind>, Call),
    Call(Call),
}

/// One batch of a queue operation.
struct Job {
    queue: vk::Queue,
    semaphores: Semaphores,
    /// Taken by the thread. The job stays in the backlog until the driver has all of it.
    work: Option<Work>,
}

#[derive(Clone, Default)]
struct Semaphores {
    waits: Vec<Point>,
    signals: Vec<Point>,
    /// Whether any of them is a timeline semaphore.
    has_values: bool,
    fence: vk::Fence,
}

impl Semaphores {
    fn handles(&self) -> impl Iterator<Item = vk::Semaphore> {
        self.waits.iter().chain(&self.signals).map(|point| point.0)
    }
}

#[derive(Default)]
struct State {
    jobs: VecDeque<Job>,
    timelines: HashSet<vk::Semaphore>,
    /// Why the device was lost.
    fault: Option<String>,
    stopping: bool,
}

impl State {
    /// Whether an operation has to come after one of the first `count` jobs. Unlike a timeline, a
    /// binary semaphore has to reach the driver in the order that the program used it.
    fn holds_up(&self, count: usize, queue: vk::Queue, semaphores: &Semaphores) -> bool {
        let binary =
            || semaphores.handles().filter(|semaphore| !self.timelines.contains(semaphore));
        let shares =
            |job: &Job| binary().any(|ours| job.semaphores.handles().any(|theirs| theirs == ours));
        self.jobs.iter().take(count).any(|job| job.queue == queue || shares(job))
    }
}

#[derive(Default)]
struct Backlog {
    state: Mutex<State>,
    changed: Condvar,
}

pub struct Queues {
    shared: Arc<Shared>,
    backlog: Arc<Backlog>,
    families: Mutex<HashMap<vk::Queue, u32>>,
    threads: Mutex<HashMap<vk::Queue, JoinHandle<()>>>,
}

impl Queues {
    pub fn new(shared: &Arc<Shared>) -> Self {
        Self {
            shared: Arc::clone(shared),
            backlog: Arc::default(),
            families: Mutex::default(),
            threads: Mutex::default(),
        }
    }

    pub fn fault(&self) -> Option<String> {
        self.backlog.state.lock().fault.clone()
    }

    /// Makes the program's own call if nothing stands in its way, or else queues its batches.
    fn call_or_defer(
        &self,
        queue: vk::Queue,
        mut batches: Vec<(Semaphores, Work)>,
        call: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        let mut state = self.backlog.state.lock();
        if state.fault.is_some() {
            return vk::Result::ERROR_DEVICE_LOST;
        }
        let must_wait = |(semaphores, work): &(Semaphores, Work)| {
            let needs_host = match work {
                Work::Steps(steps) => steps.iter().any(|step| !matches!(step, Step::Run(_))),
                Work::Bind(..) => true,
                Work::Call(_) => false,
            };
            needs_host || state.holds_up(usize::MAX, queue, semaphores)
        };
        if !batches.iter().any(must_wait) {
            drop(state);
            return call();
        }
        if let Err(error) = self.start_thread(queue) {
            return error;
        }
        for (semaphores, _) in &mut batches {
            let has_values =
                semaphores.handles().any(|semaphore| state.timelines.contains(&semaphore));
            semaphores.has_values = has_values;
        }
        state.jobs.extend(batches.into_iter().map(|(semaphores, work)| Job {
            queue,
            semaphores,
            work: Some(work),
        }));
        self.backlog.changed.notify_all();
        vk::Result::SUCCESS
    }

    fn start_thread(&self, queue: vk::Queue) -> Result<(), vk::Result> {
        if let std::collections::hash_map::Entry::Vacant(entry) = self.threads.lock().entry(queue) {
            let family = *self.families.lock().get(&queue).ok_or(vk::Result::ERROR_UNKNOWN)?;
            let (shared, backlog) = (Arc::clone(&self.shared), Arc::clone(&self.backlog));
            let thread = std::thread::Builder::new().name("clastrace-queue".to_owned());
            let spawned = thread.spawn(move || worker::run(&shared, &backlog, queue, family));
            entry.insert(spawned.map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?);
        }
        Ok(())
    }

    /// Makes a call that cannot be deferred, once no job is in its way.
    fn call_after(
        &self,
        in_the_way: impl Fn(&State) -> bool,
        call: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        let mut state = self.backlog.state.lock();
        self.backlog
            .changed
            .wait_while(&mut state, |state| state.fault.is_none() && in_the_way(state));
        if state.fault.is_some() {
            return vk::Result::ERROR_DEVICE_LOST;
        }
        drop(state);
        call()
    }
}

impl Drop for Queues {
    fn drop(&mut self) {
        self.backlog.state.lock().stopping = true;
        self.backlog.changed.notify_all();
        self.threads.get_mut().drain().for_each(|(_, thread)| drop(thread.join()));
    }
}
