//! The commands that have not been given to the driver yet, with the submits and barriers between them.
//!
//! All inputs are uploaded before the first, and all outputs read after the last. So nothing of our own
//! stands between two commands, and a race of the program's can come back.

use std::sync::Arc;

use cluster::{AddressRange, Frame};
use gpu::{Device, Recorder, Timer};

use super::arena_memory::SpareArenas;
use super::object::NativeObject;
use super::occupancy::Occupancy;
use super::prepared::PreparedCommand;
use super::restore;
use super::submits::Submits;
use crate::backends::device::ReplayDevice;
use crate::backends::interface::SceneWork;
use crate::report::{Place, Reporter};

/// Commands wait until they hold this much memory.
const MOST_BYTES: u64 = 256 << 20;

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

    fn record(&self, recorder: &Recorder<'_>, device: &Device) {
        match self {
            Self::Clusters(command) => device.record(recorder, &command.arena.parameters),
            Self::Scene(work, _) => (work.recording.record)(recorder),
        }
    }
}

fn between_barriers(recorder: &Recorder<'_>, record: impl Fn(&Recorder<'_>)) {
    recorder.barrier();
    record(recorder);
    recorder.barrier();
}

#[derive(Default)]
pub struct Waiting {
    entries: Vec<Work>,
    size: u64,
    pub submits: Submits,
}

impl Waiting {
    pub fn push(&mut self, work: Work) {
        match &work {
            Work::Clusters(command) => self.size += command.memory_size(),
            Work::Scene(work, _) => {
                self.size += work.recording.size;
                self.submits.write_other_memory |= work.writes_new_memory;
            }
        }
        self.submits.add_command(self.entries.len());
        self.entries.push(work);
    }

    pub fn is_full(&self) -> bool {
        self.entries.len() == Timer::CAPACITY || self.size > MOST_BYTES
    }

    pub fn first_frame(&self) -> Option<Frame> {
        Some(self.entries.first()?.place().frame)
    }

    pub fn cluster_commands(&self) -> impl DoubleEndedIterator<Item = &PreparedCommand> {
        self.entries.iter().filter_map(Work::clusters)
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
        reporter.working_on(first.place(), last.place());
        let ReplayDevice { device, queue, queues, timer, .. } = replay_device;
        let calls = self.submits.calls();
        let upload =
            |recorder: &Recorder<'_>| self.cluster_commands().for_each(|it| it.upload(recorder));
        let download =
            |recorder: &Recorder<'_>| self.cluster_commands().for_each(|it| it.download(recorder));
        // With several queues, those get submits of their own.
        let has_one_queue = self.submits.use_one_queue();
        let record = |submit: usize, recorder: &Recorder<'_>| {
            if has_one_queue && submit == 0 {
                between_barriers(recorder, upload);
            }
            self.submits.record(submit, recorder, |position| {
                timer.measure(recorder, position, || {
                    self.entries[position].record(recorder, device)
                });
            });
            if has_one_queue && submit + 1 == calls.len() {
                between_barriers(recorder, download);
            }
        };
        if !has_one_queue {
            queue.run(upload)?;
        }
        queue.with(|submitter| queues.run(submitter, &calls, record))?;
        if !has_one_queue {
            queue.run(download)?;
        }
        for (measurement, entry) in self.entries.iter().enumerate() {
            match entry {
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
        self.submits.clear();
        self.size = 0;
        for entry in std::mem::take(&mut self.entries) {
            match entry {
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
