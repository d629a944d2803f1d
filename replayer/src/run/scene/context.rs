//! What the commands around clusters have in common.

use std::sync::Arc;
use std::time::Duration;

use cluster::scene::Micromaps;
use cluster::scene::structs::MicromapInfo;
use cluster::{Command, CommandContext, History};
use gpu::Micromap;

use super::state::SceneState;
use crate::backends::{Backend, LiveObject, Recording, ReplayDevice, SceneWork};
use crate::error::Error;
use crate::report::{Note, Place, Reporter, Severity};
use crate::verdict::Verdict;

pub struct Scene<'a, 'r, B: Backend> {
    pub backend: &'a mut B,
    pub reporter: &'a mut Reporter<'r>,
    pub history: &'a History<LiveObject<B::Built>>,
    pub command: &'a Command,
    pub context: &'a CommandContext,
    pub verdict: &'a Verdict,
    pub state: &'a mut SceneState,
    pub verifies: bool,
}

impl<B: Backend> Scene<'_, '_, B> {
    pub(super) fn omit(&mut self, position: usize, message: &str) {
        self.reporter.note(Note::about(Severity::Omission, self.command, Some(position), message));
    }

    pub(super) fn time(&mut self, records: usize, time: Option<Duration>) {
        let header = &self.command.header;
        if let Some(time) = time {
            self.reporter.time(Place::of(header), header.parameters.input.operation, records, time);
        }
    }

    /// Starts the work for this many records.
    pub(super) fn start(&mut self, records: usize, recording: Recording) -> Result<(), Error> {
        let header = &self.command.header;
        let timed = Some((header.parameters.input.operation, records));
        let work =
            SceneWork { place: Place::of(header), timed, recording, needs_own_barriers: false };
        self.backend.run_scene(work, self.reporter)
    }

    pub(super) fn micromaps(
        &mut self,
        position: usize,
        micromaps: &Micromaps,
    ) -> Result<LiveObject<B::Built>, Error> {
        let record = self.command.record(position);
        let Some(replay_device) = self.backend.replay_device() else {
            return Ok(LiveObject::default());
        };
        let flags = record.info::<MicromapInfo>().flags;
        let usages = record.micromap_usages();
        let ReplayDevice { device, queue, timer, .. } = replay_device;
        let built = queue.with(|submitter| {
            Micromap::build(device, (submitter, timer), flags, &usages, micromaps)
        })?;
        let time = if built.is_some() { replay_device.timer.time(0)? } else { None };
        self.time(1, time);
        Ok(LiveObject { micromaps: built.map(Arc::new), ..LiveObject::default() })
    }
}
