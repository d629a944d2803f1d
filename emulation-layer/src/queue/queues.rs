//! Decides whether a queue call goes to the driver at once or into the backlog.

use std::collections::HashMap;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use ash::vk;
use gpu::tell_once;
use parking_lot::{Mutex, MutexGuard};

use super::backlog::{Backlog, BacklogState, Job, Semaphores, Work};
use super::shared::SharedState;
use super::submit_chain::Loan;
use super::worker;
use crate::fault::FaultReport;
use crate::recording::step::Step;

/// The driver knows nothing of an emulated loss, so its waits are cut into slices.
const SLICE: Duration = Duration::from_millis(20);

pub struct Queues {
    shared: Arc<SharedState>,
    pub backlog: Arc<Backlog>,
    pub families: Mutex<HashMap<vk::Queue, u32>>,
    threads: Mutex<HashMap<vk::Queue, JoinHandle<()>>>,
}

impl Queues {
    pub fn new(shared: &Arc<SharedState>) -> Self {
        Self {
            shared: Arc::clone(shared),
            backlog: Arc::default(),
            families: Mutex::default(),
            threads: Mutex::default(),
        }
    }

    pub fn fault(&self) -> Option<FaultReport> {
        self.backlog.state.lock().fault.clone()
    }

    /// Makes the program's own call if nothing stands in its way, or else queues its batches.
    pub fn call_or_defer(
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
                Work::Steps(steps, _) => steps.iter().any(|step| !matches!(step, Step::Run(_))),
                Work::Bind(..) => true,
                Work::Call(_) => false,
            };
            needs_host || state.must_wait_for(usize::MAX, queue, semaphores)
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
        let loan = |(_, work): &(Semaphores, Work)| match work {
            Work::Steps(_, chain) => chain.unknown.clone(),
            Work::Bind(..) | Work::Call(_) => None,
        };
        let loans: Vec<_> = batches.iter().filter_map(loan).collect();
        state.jobs.extend(batches.into_iter().map(|(semaphores, work)| Job {
            queue,
            semaphores,
            work: Some(work),
        }));
        self.backlog.changed.notify_all();
        if !loans.is_empty() {
            self.lend_structs(&mut state, queue, &loans);
        }
        vk::Result::SUCCESS
    }

    /// Keeps the program in its call until the driver has had the structs that cannot be copied, unless
    /// that could be for ever.
    fn lend_structs(
        &self,
        state: &mut MutexGuard<'_, BacklogState>,
        queue: vk::Queue,
        loans: &[Loan],
    ) {
        if state.has_timeline_waits() {
            tell_once!(
                "warning: a submit loses the pNext structs that the emulation layer does not know, \
                 because it or an earlier one waits for a timeline semaphore"
            );
        } else {
            let is_pending = |state: &mut BacklogState| {
                state.fault.is_none() && state.jobs.iter().any(|job| job.queue == queue)
            };
            self.backlog.changed.wait_while(state, is_pending);
        }
        for loan in loans {
            *loan.lock() = None;
        }
    }

    fn start_thread(&self, queue: vk::Queue) -> Result<(), vk::Result> {
        if let std::collections::hash_map::Entry::Vacant(entry) = self.threads.lock().entry(queue) {
            let family = *self.families.lock().get(&queue).ok_or(vk::Result::ERROR_UNKNOWN)?;
            let shared = Arc::clone(&self.shared);
            let backlog = Arc::clone(&self.backlog);
            let thread = std::thread::Builder::new().name("clastrace-queue".to_owned());
            let spawned = thread.spawn(move || worker::run(&shared, &backlog, queue, family));
            entry.insert(spawned.map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?);
        }
        Ok(())
    }

    /// Makes a call that cannot be deferred, once no job is in its way.
    pub fn call_after(
        &self,
        is_blocked: impl Fn(&BacklogState) -> bool,
        call: impl FnOnce() -> vk::Result,
    ) -> vk::Result {
        let mut state = self.backlog.state.lock();
        self.backlog
            .changed
            .wait_while(&mut state, |state| state.fault.is_none() && is_blocked(state));
        if state.fault.is_some() {
            return vk::Result::ERROR_DEVICE_LOST;
        }
        drop(state);
        call()
    }

    /// Repeats a wait of at most the given time until it ends, the timeout passes or the device is lost.
    pub fn in_slices(
        &self,
        timeout: u64,
        mut wait: impl FnMut(Duration) -> vk::Result,
    ) -> vk::Result {
        let start = Instant::now();
        loop {
            let left = Duration::from_nanos(timeout).saturating_sub(start.elapsed());
            let result = self.call_after(|_| false, || wait(left.min(SLICE)));
            if result != vk::Result::TIMEOUT || left.is_zero() {
                return result;
            }
        }
    }
}

impl Drop for Queues {
    fn drop(&mut self) {
        self.backlog.state.lock().stopping = true;
        self.backlog.changed.notify_all();
        for (_, thread) in self.threads.get_mut().drain() {
            drop(thread.join());
        }
    }
}
