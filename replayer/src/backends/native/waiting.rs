//! The commands that have not been given to the driver yet, with the submits and barriers between them.
//!
//! All inputs are uploaded before the first, and all outputs read after the last. So nothing of our own
//! stands between two commands, and a race of the program's can come back.

use std::sync::Arc;

use ash::vk;
use cluster::context::{Accesses, Scope, Stages};
use cluster::{AddressRange, Frame};
use gpu::{Device, Recorder, Timer};

use super::arena_memory::SpareArenas;
use super::object::NativeObject;
use super::occupancy::Occupancy;
use super::prepared::PreparedCommand;
use super::restore;
use crate::backends::device::ReplayDevice;
use crate::backends::interface::SceneWork;
use crate::ordering::{Action, SubmitNumber};
use crate::report::{Place, Reporter};

/// Commands wait until they hold this much memory.
const MOST_BYTES: u64 = 256 << 20;

const EVERYTHING: Scope =
    Scope::new(Stages::ALL_COMMANDS, Accesses::MEMORY_READ.union(Accesses::MEMORY_WRITE));

/// What a command around clusters writes in the program's buffers.
#[derive(Default)]
pub struct Written {
    pub structures: Vec<(AddressRange, Arc<NativeObject>)>,
    pub scratch: Vec<AddressRange>,
}

pub enum Work {
    Clusters(Box<PreparedCommand>),
    Scene(SceneWork, Written),
}

impl Work {
    fn place(&self) -> Place {
        match self {
            Self::Clusters(command) => command.place,
            Self::Scene(work, _) => work.place,
        }
    }

    fn clusters(&self) -> Option<&PreparedCommand> {
        match self {
            Self::Clusters(command) => Some(command),
            Self::Scene(..) => None,
        }
    }
}

struct Entry {
    starts_submit: bool,
    barriers: Vec<(Scope, Scope)>,
    work: Work,
}

fn record_barrier(recorder: &Recorder<'_>, device: &Device, (source, destination): (Scope, Scope)) {
    if !device.extras.ray_pipelines
        && (source.stages | destination.stages).intersects(Stages::RAY_TRACING_SHADER)
    {
        return recorder.barrier();
    }
    let stages = |scope: Scope| vk::PipelineStageFlags::from_raw(scope.stages.0 as u32);
    let accesses = |scope: Scope| vk::AccessFlags::from_raw(scope.accesses.0 as u32);
    let barrier = vk::MemoryBarrier::default()
        .src_access_mask(accesses(source))
        .dst_access_mask(accesses(destination));
    recorder.memory_barrier(stages(source), stages(destination), barrier);
}

impl Entry {
    fn record(&self, recorder: &Recorder<'_>, device: &Device, timer: &Timer, measurement: usize) {
        self.barriers.iter().for_each(|&barrier| record_barrier(recorder, device, barrier));
        timer.measure(recorder, measurement, || match &self.work {
            Work::Clusters(command) => device.record(recorder, &command.arena.parameters),
            Work::Scene(work, _) => (work.recording.record)(recorder),
        });
    }
}

#[derive(Default)]
pub struct Waiting {
    entries: Vec<Entry>,
    size: u64,
    submit: SubmitNumber,
    /// What comes before the next entry.
    starts_submit: bool,
    barriers: Vec<(Scope, Scope)>,
}

impl Waiting {
    /// The caller has to do an [`Action::Wait`] itself. All queues become one, and all that orders
    /// their work becomes a barrier for all memory.
    pub fn add_action(&mut self, action: Action) {
        match action {
            Action::Submit { number, .. } => {
                self.starts_submit |= std::mem::replace(&mut self.submit, number) != number;
            }
            Action::Wait | Action::SetEvent { .. } => {}
            Action::Unknown | Action::HostWait(_) => self.add_barrier(EVERYTHING, EVERYTHING),
            Action::SemaphoreWait { stages, .. } => {
                self.add_barrier(EVERYTHING, Scope::new(stages, EVERYTHING.accesses));
            }
            Action::Barriers(barriers) | Action::WaitEvents { barriers, .. } => {
                barriers.iter().for_each(|it| self.add_barrier(it.source, it.destination));
            }
        }
    }

    fn add_barrier(&mut self, source: Scope, destination: Scope) {
        if !self.entries.is_empty() {
            self.barriers.push((source, destination));
        }
    }

    pub fn push(&mut self, work: Work) {
        self.size += match &work {
            Work::Clusters(command) => command.memory_size(),
            Work::Scene(work, _) => work.recording.size,
        };
        let starts_submit = std::mem::take(&mut self.starts_submit);
        self.entries.push(Entry {
            starts_submit,
            barriers: std::mem::take(&mut self.barriers),
            work,
        });
    }

    pub fn is_full(&self) -> bool {
        self.entries.len() == Timer::CAPACITY || self.size > MOST_BYTES
    }

    pub fn first_frame(&self) -> Option<Frame> {
        Some(self.entries.first()?.work.place().frame)
    }

    pub fn cluster_commands(&self) -> impl DoubleEndedIterator<Item = &PreparedCommand> {
        self.entries.iter().filter_map(|entry| entry.work.clusters())
    }

    /// Runs the commands, and reports their times. They stay here until they are settled.
    pub fn submit(
        &self,
        replay_device: &mut ReplayDevice,
        reporter: &mut Reporter<'_>,
    ) -> gpu::Result<()> {
        let (Some(first), Some(last)) = (self.entries.first(), self.entries.last()) else {
            return Ok(());
        };
        reporter.working_on(first.work.place(), last.work.place());
        let ReplayDevice { device, queue, timer, .. } = replay_device;
        let submits: Vec<_> = self.entries.chunk_by(|_, next| !next.starts_submit).collect();
        let mut measurements = 0..;
        let record = |part: usize, recorder: &Recorder<'_>| {
            if part == 0 {
                self.cluster_commands().for_each(|command| command.upload(recorder));
                recorder.barrier();
            }
            for (entry, measurement) in submits[part].iter().zip(&mut measurements) {
                entry.record(recorder, device, timer, measurement);
            }
            if part + 1 == submits.len() {
                recorder.barrier();
                self.cluster_commands().for_each(|command| command.download(recorder));
            }
        };
        queue.with(|submitter| submitter.run_in_parts(submits.len(), record))?;
        for (measurement, entry) in self.entries.iter().enumerate() {
            match &entry.work {
                Work::Scene(work, _) => work.report_time(timer, measurement, reporter)?,
                Work::Clusters(ran) => {
                    if let Some(time) = timer.time(measurement)? {
                        reporter.time(ran.place, ran.input().operation, ran.objects.len(), time);
                    }
                }
            }
        }
        Ok(())
    }

    /// Notes where the objects of the commands that have run went, and lets go of the commands.
    pub fn settle(
        &mut self,
        device: &mut ReplayDevice,
        occupancy: &mut Occupancy,
        spares: &mut SpareArenas,
    ) -> gpu::Result<()> {
        for entry in std::mem::take(self).entries {
            match entry.work {
                Work::Clusters(ran) => {
                    restore::move_to_required_places(device, &ran)?;
                    ran.settle(occupancy);
                    spares.put(ran.arena.memory);
                }
                Work::Scene(_, Written { structures, scratch }) => {
                    occupancy.put_all(structures.iter().map(|(range, it)| (*range, it)).collect());
                    scratch.into_iter().for_each(|range| occupancy.clear(range));
                }
            }
        }
        Ok(())
    }
}
