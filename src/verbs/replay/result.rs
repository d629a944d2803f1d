//! How the replay of one trace ended.

use std::path::Path;
use std::time::Duration;

use replayer::{
    Blame, Coverage, DeviceFaultReport, Ending, FullReport, LayoutReport, QueueReport, Report, Stop,
};

use crate::outcome::{Failure, Status, shown};

pub struct ReplayResult<'a> {
    pub trace: &'a Path,
    pub report: Report,
    pub layout: Option<LayoutReport>,
    pub queues: Option<QueueReport>,
    pub coverage: Option<Coverage>,
    pub blame: Option<Blame>,
    pub device_fault: Option<DeviceFaultReport>,
    is_out_of_memory: bool,
    pub time: Duration,
    pub status: Status,
    /// Why the replay did not get to the end, as a sentence.
    pub stopped: Option<String>,
}

impl<'a> ReplayResult<'a> {
    pub fn new(trace: &'a Path, full: FullReport, time: Duration, if_fine: Status) -> Self {
        let blame = full.blame();
        let FullReport { report, layout, queues, coverage, device_fault, is_out_of_memory, .. } =
            full;
        let status = match report.stop.as_ref().map(|stop| stop.ending) {
            Some(Ending::BadTrace | Ending::Unsupported) => Status::BAD_INPUT,
            Some(Ending::NoDevice) => Status::NO_DEVICE,
            Some(Ending::DeviceLost | Ending::Crash | Ending::Hang) => Status::DEVICE_LOST,
            None if report.found_faults() => Status::ERRORS_FOUND,
            None => if_fine,
        };
        let stopped =
            report.stop.as_ref().map(|Stop { ending, reason }| match (ending, report.working) {
                (Ending::BadTrace, _) => format!("{} {reason}", shown(trace)),
                (_, Some((first, last))) if first == last => format!("{last}: {reason}"),
                (_, Some((first, last))) => format!("{first} to {last}: {reason}"),
                (_, None) => reason.clone(),
            });
        Self {
            trace,
            report,
            layout,
            queues,
            coverage,
            blame,
            device_fault,
            is_out_of_memory,
            time,
            status,
            stopped,
        }
    }

    /// For a trace that cannot be opened, or lacks the chosen frames.
    pub fn refused(trace: &'a Path, failure: Failure, time: Duration) -> Self {
        let stop =
            Stop { ending: Ending::BadTrace, reason: failure.message.clone().unwrap_or_default() };
        let mut full = FullReport::default();
        full.report.stop = Some(stop);
        Self {
            status: failure.status,
            stopped: failure.message,
            ..Self::new(trace, full, time, Status::FINE)
        }
    }

    /// In a few words.
    pub fn summary(&self) -> &'static str {
        match self.report.stop.as_ref().map(|stop| stop.ending) {
            Some(Ending::BadTrace) => "unreadable",
            Some(Ending::Unsupported) => "unsupported",
            Some(Ending::NoDevice) if self.is_out_of_memory => "out of memory",
            Some(Ending::NoDevice) => "no device",
            Some(Ending::DeviceLost) => "device lost",
            Some(Ending::Crash) => "crash",
            Some(Ending::Hang) => "hang",
            None if self.report.counts.mismatches > 0 => "mismatch",
            None if self.report.found_faults() => "errors",
            None if self.status != Status::FINE => "damaged",
            None => "passed",
        }
    }
}
