//! The thread that works through one queue's backlog.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::vk;
use gpu::layer::tell;

use super::{Backlog, Semaphores, Work};
use crate::device::Shared;
use crate::fault::{At, Cause, Fault};
use crate::memory::{Copier, Memory};
use crate::recording::Step;
use crate::settings::Failure;
use crate::{execute, micromaps, top_level};

pub(super) fn run(shared: &Shared, backlog: &Backlog, queue: vk::Queue, family: u32) {
    let mut worker = Worker { shared, queue, family, copier: None };
    while let Some((semaphores, work)) = next_job(backlog, queue) {
        let outcome = catch_unwind(AssertUnwindSafe(|| worker.run(semaphores, work)))
            .unwrap_or_else(|_| Err(Cause::Panic).at(|| "a submit".to_owned()));
        let mut state = backlog.state.lock();
        match outcome {
            Ok(()) => {
                let position = state.jobs.iter().position(|job| job.queue == queue);
                position.and_then(|position| state.jobs.remove(position));
            }
            Err(fault @ Fault { cause: Cause::Planted { failure: Failure::Hang, .. }, .. }) => {
                tell(format!("the emulated GPU hangs in {fault}"));
                backlog.changed.wait_while(&mut state, |state| !state.stopping);
            }
            Err(fault) => {
                tell(format!("the emulated GPU is lost in {fault}"));
                state.fault.get_or_insert(fault.to_string());
            }
        }
        backlog.changed.notify_all();
    }
}

fn next_job(backlog: &Backlog, queue: vk::Queue) -> Option<(Semaphores, Work)> {
    let mut state = backlog.state.lock();
    while !state.stopping && state.fault.is_none() {
        if let Some(position) = state.jobs.iter().position(|job| job.queue == queue)
            && !state.holds_up(position, queue, &state.jobs[position].semaphores)
        {
            let job = &mut state.jobs[position];
            return Some((job.semaphores.clone(), job.work.take()?));
        }
        backlog.changed.wait(&mut state);
    }
    None
}

struct Worker<'a> {
    shared: &'a Shared,
    queue: vk::Queue,
    family: u32,
    /// Made on first use, as a queue that only transfers cannot have one.
    copier: Option<Copier>,
}

impl Worker<'_> {
    fn run(&mut self, mut semaphores: Semaphores, work: Work) -> Result<(), Fault> {
        let place = || "a submit".to_owned();
        let steps = match work {
            Work::Steps(steps) => steps,
            Work::Call(call) => return call(self.shared, &semaphores).result().at(place),
            Work::Bind(binds, call) => {
                self.submit(&take_waits(&mut semaphores), &[]).at(place)?;
                // SAFETY: the program's calls keep off the queue while it has a backlog.
                unsafe { self.shared.gpu.device.queue_wait_idle(self.queue) }.at(place)?;
                self.shared
                    .change_space(|space| binds.into_iter().for_each(|bind| space.back(bind)));
                return call(self.shared, &semaphores).result().at(place);
            }
        };
        let mut ready = Vec::new();
        for step in steps {
            if let Step::Run(commands) = step {
                ready.push(commands);
                continue;
            }
            self.submit(&take_waits(&mut semaphores), &std::mem::take(&mut ready)).at(place)?;
            let shared = self.shared;
            let memory = self.memory().at(place)?;
            match step {
                Step::Clusters(parameters) => {
                    let parameters = parameters.at(|| "a cluster command".to_owned())?;
                    execute::execute(&parameters, memory, &shared.driver)?;
                }
                Step::TopLevel(build) => top_level::build(&build, shared, memory)?,
                Step::Nv(build) => build.run(&shared.gpu, memory)?,
                Step::Micromaps(origin, destination) => {
                    micromaps::make(&origin, destination, memory)
                        .at(|| "a micromap command".to_owned())?
                }
                Step::Copied { from, to } => shared.structures.lock().note_copy(from, to),
                Step::Run(_) => {}
            }
        }
        self.submit(&semaphores, &ready).at(place)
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
        unsafe { self.shared.gpu.device.queue_submit(self.queue, &[info], semaphores.fence) }
    }
}

fn take_waits(semaphores: &mut Semaphores) -> Semaphores {
    let waits = std::mem::take(&mut semaphores.waits);
    Semaphores { waits, has_values: semaphores.has_values, ..Semaphores::default() }
}
