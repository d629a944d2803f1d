//! A trace named on the command line.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;

use cluster::{Frame, Frames};
use gpu::layer::tell;
use traces::{Condition, OutputFile, Trace, TrimError};

use crate::outcome::{Failure, Status, shown};

pub fn open(path: &Path) -> Result<Trace, Failure> {
    Trace::open(path).map_err(|error| Failure::of_file(path, error))
}

/// Warns if a trace is not whole or has parts that this release does not know, and gives the status of a
/// verb that has read all that could be read.
pub fn conclude(path: &Path, trace: &Trace) -> Status {
    let unknown = trace.unknown_parts().map(traces::UnknownPart::warning);
    for warning in unknown.chain(trace.condition().warning()) {
        tell(format!("warning: {}: {warning}", shown(path)));
    }
    match trace.condition() {
        Condition::Damaged { .. } => Status::BAD_INPUT,
        Condition::Complete | Condition::CutShort => Status::FINE,
    }
}

/// For a verb that has not found what it needs, which a cut or damage may explain.
pub fn lacks(path: &Path, trace: &Trace, message: impl Display) -> Failure {
    conclude(path, trace);
    Failure::of_file(path, message)
}

/// Fails unless there is a command in these frames, or without them in any.
pub fn require_command(path: &Path, trace: &Trace, frames: Option<&Frames>) -> Result<(), Failure> {
    let is_chosen = |run: &RangeInclusive<Frame>| {
        let overlaps =
            |it: &RangeInclusive<Frame>| run.start() <= it.end() && it.start() <= run.end();
        frames.is_none_or(|frames| frames.ranges().iter().any(overlaps))
    };
    if trace.summary().frames.iter().any(is_chosen) {
        return Ok(());
    }
    Err(lacks(path, trace, "has no command in those frames; `clastrace info` lists its frames"))
}

/// Blames the file that is at fault.
pub fn failure(error: TrimError, input: &Path, output: &OutputFile) -> Failure {
    match error {
        TrimError::Reading(error) => Failure::of_file(input, error),
        TrimError::Writing(error) => output.failure(error).into(),
    }
}

/// What a trace holds, in a few words, and what of that would be lost by rewriting it.
pub fn contents(trace: &Trace) -> String {
    let summary = trace.summary();
    let total = summary.total();
    let counts =
        [(summary.frame_count(), "frame"), (total.commands, "command"), (total.records, "record")];
    let mut parts = counts.map(|(count, noun)| cluster::counted(count, noun)).to_vec();
    if summary.carried_records > 0 {
        parts.push(format!("{} carried in", summary.carried_records));
    }
    parts.push(cluster::byte_size(trace.file_size()));
    let mut remarks = vec![parts.join(", ")];
    remarks.extend(trace.unknown_parts().map(traces::UnknownPart::warning));
    remarks.join("; ")
}
