//! Runs a trace again, on a GPU with the cluster extension or on the CPU.

#![forbid(unsafe_code)]

pub mod cpu;
mod native;
mod report;

use std::time::Instant;

use cluster::{Command, CommandIndex, Decoded, Event, Frame, History, Problem};
pub use native::Native;
pub use report::{Note, Report};
use traces::Trace;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Trace(#[from] traces::Error),
    #[error("frame {frame}, command {command}: {cause}")]
    Command { frame: Frame, command: CommandIndex, cause: Cause },
}

/// Why a command could not be replayed.
#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error(transparent)]
    Gpu(#[from] gpu::Error),
    #[error("its arrays are spread over more than 4 GiB, which is more than replay lays out")]
    TooLarge,
}

/// A way to build what a trace describes.
pub trait Backend {
    /// What is kept of a live object.
    type Built: Clone;

    /// Runs a command, and gives what it built for each record. `decoded` has an entry for each.
    fn run(
        &mut self,
        command: &Command,
        decoded: Vec<Result<Decoded, Problem>>,
        history: &History<Option<Self::Built>>,
        report: &mut Report,
    ) -> Result<Vec<Option<Self::Built>>, Cause>;
}

/// Replays the whole trace once, adding to `report`, which stays valid after an error.
pub fn replay<B: Backend>(
    trace: &mut Trace,
    backend: &mut B,
    report: &mut Report,
) -> Result<(), Error> {
    let start = Instant::now();
    let outcome = run_events(trace, backend, report);
    report.time += start.elapsed();
    outcome
}

fn run_events<B: Backend>(
    trace: &mut Trace,
    backend: &mut B,
    report: &mut Report,
) -> Result<(), Error> {
    let mut history = History::default();
    trace.rewind();
    while let Some(event) = trace.next_whole_event()? {
        history.observe(&event);
        match event {
            Event::Gap(gap) => report.add_gap(&gap),
            Event::Command(command) => {
                let decoded: Vec<_> =
                    (0..command.len()).map(|position| history.decode(&command, position)).collect();
                report.add_command(&command, &decoded);
                let header = &command.header;
                let mut built =
                    backend.run(&command, decoded, &history, report).map_err(|cause| {
                        Error::Command { frame: header.frame, command: header.index, cause }
                    })?;
                history.apply(&command, |_, position| built.get_mut(position)?.take());
            }
            _ => {}
        }
    }
    Ok(())
}
