//! The thread that works through one queue's backlog.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::vk;
use gpu::layer::tell;

use super::backlog::{Backlog, Semaphores, Work};
use super::shared::SharedState;
use super::submit_chain::SubmitChain;
use crate::builds::{clusters, micromaps};
use crate::driver::failure::Failure;
use crate::fault::{At, Cause, Fault};
use crate::memory::access::Memory;
use crate::memory::copier::Copier;
use crate::recording::step::Step;

pub(super) fn run(shared: &SharedState, backlog: &Backlog, queue: vk::Queue, family: u32) {
    let mut worker = Worker { shared, queue, family, copier: None };
    while let Some((semaphores, work)) = next_job(backlog, queue) {
        let outcome = catch_unwind(AssertUnwindSafe(|| worker.run(semaphores, work)))
            .unwrap_or_else(|_| Err(Cause::Panic).at(|| "a submit".to_owned()));
        let mut state = backlog.state.lock();
        match outcome {
            Ok(()) => {
                if let Some(position) = state.jobs.iter().position(|job| job.queue == queue) {
                    state.jobs.remove(position);
                }
            }
            Err(fault @ Fault { cause: Cause::Injected { failure: Failure::Hang, .. }, .. }) => {
                tell(format!("the emulated GPU hangs in {fault}"));
                backlog.changed.wait_while(&mut state, |state| !state.stopping);
            }
            Err(fault) => {
                tell(format!("the emulated GPU is lost in {fault}"));
                state.fault.get_or_insert(fault.report(shared.driver.reports_fault_addresses));
            }
        }
        backlog.changed.notify_all();
    }
}

fn next_job(backlog: &Backlog, queue: vk::Queue) -> Option<(Semaphores, Work)> {
    let mut state = backlog.state.lock();
    while !state.stopping && state.fault.is_none() {
        if let Some(position) = state.jobs.iter().position(|job| job.queue == queue)
            && !state.must_wait_for(position, queue, &state.jobs[position].semaphores)
        {
            let job = &mut state.jobs[position];
            return Some((job.semaphores.clone(), job.work.take()?));
        }
        backlog.changed.wait(&mut state);
    }
    None
}

struct Worker<'a> {
    shared: &'a SharedState,
    queue: vk::Queue,
    family: u32,
    /// Made on first use, as a queue that only transfers cannot have one.
    copier: Option<Copier>,
}

impl Worker<'_> {
    fn run(&mut self, mut semaphores: Semaphores, work: Work) -> Result<(), Fault> {
        let place = || "a submit".to_owned();
        let (steps, chain) = match work {
            Work::Steps(steps, chain) => (steps, chain),
            Work::Call(call) => return call(self.shared, &semaphores).result().at(place),
            Work::Bind(binds, call) => {
                let waits = take_waits(&mut semaphores);
                self.submit(&waits, &[], &SubmitChain::default(), false).at(place)?;
                // SAFETY: the program's calls keep off the queue while it has a backlog.
                unsafe { self.shared.gpu.device.queue_wait_idle(self.queue) }.at(place)?;
                self.shared.change_space(|space| {
                    for bind in binds {
                        space.back(bind);
                    }
                });
                return call(self.shared, &semaphores).result().at(place);
            }
        };
        let mut ready = Vec::new();
        for step in steps {
            if let Step::Run(commands) = step {
                ready.push(commands);
                continue;
            }
            let waits = take_waits(&mut semaphores);
            self.submit(&waits, &std::mem::take(&mut ready), &chain, false).at(place)?;
            if let Step::BadAddress { command, cause } = step {
                return Err(cause).at(|| command.to_owned());
            }
            if let Step::Refused { command, reason } = step {
                return Err(Cause::Other(reason)).at(|| command.to_owned());
            }
            let shared = self.shared;
            let memory = self.memory().at(place)?;
            match step {
                Step::Clusters(parameters) => {
                    let parameters = parameters.at(|| "a cluster command".to_owned())?;
                    let written = clusters::command::execute(&parameters, memory, &shared.driver)?;
                    shared.note_gone(written);
                }
                Step::TopLevel(build) => build.run(&shared.top_level_builder(), memory)?,
                Step::Indirect(build) => build.run(&shared.top_level_builder(), memory)?,
                Step::Partitioned(build) => {
                    let builder = shared.top_level_builder();
                    build.run(&builder, &shared.space, &shared.partitioned, memory)?
                }
                Step::HitTable(table) => table
                    .prepare(&shared.top_level_builder(), memory)
                    .at(|| "a call that traces rays".to_owned())?,
                Step::Nv(build) => build.run(&shared.gpu, memory)?,
                Step::Micromaps(origin, destination) => {
                    micromaps::build(&origin, destination, memory)
                        .at(|| "a micromap command".to_owned())?
                }
                Step::Copied { from, to } => shared.structures.lock().note_copy(from, to),
                Step::Run(_) | Step::BadAddress { .. } | Step::Refused { .. } => {}
            }
        }
        self.submit(&semaphores, &ready, &chain, true).at(place)
    }

    fn memory(&mut self) -> gpu::Result<Memory<'_>> {
        let copier = match &mut self.copier {
            Some(copier) => copier,
            empty => {
                // SAFETY: a queue that runs builds can compute, and the program's calls keep off it
                // while it has a backlog.
                empty.insert(unsafe { Copier::new(&self.shared.gpu, self.queue, self.family) }?)
            }
        };
        Memory::new(copier, &self.shared.space)
    }

    fn submit(
        &self,
        semaphores: &Semaphores,
        commands: &[vk::CommandBuffer],
        chain: &SubmitChain,
        is_last: bool,
    ) -> ash::prelude::VkResult<()> {
        let (waits, wait_values): (Vec<_>, Vec<_>) = semaphores.waits.iter().copied().unzip();
        let (signals, signal_values): (Vec<_>, Vec<_>) = semaphores.signals.iter().copied().unzip();
        // The waits have to hold back the host's work too, whatever stages the program named.
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; waits.len()];
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_values)
            .signal_semaphore_values(&signal_values);
        let mut info = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&stages)
            .command_buffers(commands)
            .signal_semaphores(&signals);
        if semaphores.has_values {
            info = info.push_next(&mut values);
        }
        // SAFETY: the program's calls keep off the queue while it has a backlog, and the handles stay
        // alive until the work is done.
        chain.extend(info, is_last, |info| unsafe {
            self.shared.gpu.device.queue_submit(self.queue, &[info], semaphores.fence)
        })
    }
}

fn take_waits(semaphores: &mut Semaphores) -> Semaphores {
    let waits = std::mem::take(&mut semaphores.waits);
    Semaphores { waits, has_values: semaphores.has_values, ..Semaphores::default() }
}
