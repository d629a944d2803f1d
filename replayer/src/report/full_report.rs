//! The sum of a replay's updates, and whom they show to be at fault.

use serde::Serialize;

use super::budget::Coverage;
use super::messages::{Ending, Place, Report, Severity};
use super::updates::{
    Activity, Culprit, DeviceFaultReport, LayoutReport, QueueReport, Suspicion, Update,
};
use crate::options::BackendKind;

/// The sum of the updates of one replay.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FullReport {
    pub report: Report,
    pub layout: Option<LayoutReport>,
    /// The latest.
    pub activity: Activity,
    pub suspicions: Vec<Suspicion>,
    pub device_fault: Option<DeviceFaultReport>,
    /// Only with a budget of rays.
    pub coverage: Option<Coverage>,
    pub is_out_of_memory: bool,
    pub queues: Option<QueueReport>,
}

/// Who is at fault, and how that is known.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Blame {
    pub culprit: Culprit,
    pub reason: String,
}

impl Blame {
    fn new(culprit: Culprit, reason: impl ToString) -> Self {
        Self { culprit, reason: reason.to_string() }
    }
}

impl FullReport {
    pub fn add(&mut self, update: Update) {
        match update {
            Update::Message(message) => self.report.add(message),
            Update::Layout(layout) => self.layout = Some(layout),
            Update::Activity(activity) => self.activity = activity,
            Update::Suspicion(suspicion) => self.suspicions.push(suspicion),
            Update::DeviceFault(fault) => self.device_fault = Some(fault),
            Update::Coverage(coverage) => self.coverage = Some(coverage),
            Update::Queues(queues) => self.queues = Some(queues),
            Update::OutOfMemory => self.is_out_of_memory = true,
        }
    }

    /// `None` if nothing went wrong, or if the trace could not be replayed at all.
    pub fn blame(&self) -> Option<Blame> {
        let counts = &self.report.counts;
        match self.report.stop.as_ref().map(|stop| stop.ending) {
            Some(Ending::BadTrace | Ending::Unsupported | Ending::NoDevice) => None,
            Some(Ending::DeviceLost | Ending::Crash | Ending::Hang) => Some(self.blame_for_stop()),
            None if counts.mismatches > 0 => Some(self.blame_for_mismatches()),
            None if counts.errors > 0 => {
                Some(Blame::new(Culprit::Program, "check finds errors in its input"))
            }
            None if counts.validation_messages > 0 => Some(Blame::new(
                Culprit::Unknown,
                "the validation layer objects to input in which check finds no error",
            )),
            None => None,
        }
    }

    fn backend(&self) -> Option<BackendKind> {
        self.report.start.as_ref().map(|start| start.backend)
    }

    fn suspicions_of(&self, first: Place, last: Place) -> impl Iterator<Item = &Suspicion> {
        let applies = move |it: &&Suspicion| it.place.is_none_or(|at| (first..=last).contains(&at));
        self.suspicions.iter().filter(applies)
    }

    fn blame_for_stop(&self) -> Blame {
        let unknown = |reason| Blame::new(Culprit::Unknown, reason);
        let Some((first, last)) = self.report.working else {
            return unknown("the replay stopped before its first command");
        };
        if self.activity == Activity::Host
            && self.report.stop.as_ref().is_some_and(|it| it.ending == Ending::Crash)
        {
            return unknown("the crash was not in a call to the driver");
        }
        let gravest =
            self.suspicions_of(first, last).max_by_key(|it| it.culprit == Culprit::Program);
        match gravest {
            // The other back ends do not give the driver the program's own input.
            Some(it) if self.backend() == Some(BackendKind::Native) => {
                Blame::new(it.culprit, &it.reason)
            }
            Some(it) => unknown(&it.reason),
            None if self.report.counts.errors > 0 => {
                unknown("check finds no error in that command, but does in earlier ones")
            }
            None => Blame::new(Culprit::Driver, "check finds no error in the input"),
        }
    }

    fn blame_for_mismatches(&self) -> Blame {
        if self.backend() == Some(BackendKind::Cpu) {
            return Blame::new(Culprit::Unknown, "the cpu back end has no driver to be wrong");
        }
        let excuse = |place: Place| {
            let is_native = self.backend() == Some(BackendKind::Native);
            self.suspicions_of(place, place).find(|it| it.affects_valid_records && is_native)
        };
        let mismatches =
            self.report.notes.iter().filter(|note| note.severity == Severity::Mismatch);
        let excuses: Option<Vec<_>> = mismatches.map(|note| excuse(note.place)).collect();
        match excuses.as_deref() {
            Some([first, ..]) => Blame::new(Culprit::Unknown, &first.reason),
            _ => Blame::new(Culprit::Driver, "it got records wrong in which check finds no error"),
        }
    }
}
