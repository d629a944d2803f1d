//! What the commands around clusters have in common.

use cluster::{Command, CommandContext, History};

use super::state::SceneState;
use crate::backends::{Backend, LiveObject, Recording, SceneWork};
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

    /// The work for this many records.
    pub(super) fn work(&self, records: usize, recording: Recording) -> SceneWork {
        let header = &self.command.header;
        SceneWork {
            place: Place::of(header),
            timed: Some((header.parameters.input.operation, records)),
            recording,
            needs_own_barriers: false,
            writes_new_memory: false,
        }
    }
}
