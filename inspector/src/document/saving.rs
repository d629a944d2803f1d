//! Writes a selection as a trace of its own.

use std::path::Path;

use cluster::{Command, Gap, counted, printable};
use traces::{Choice, Keep, OutputFile, Progress, Selection, TrimError};

use super::open_trace::Document;
use crate::task::{Failure, TaskMonitor};

/// A selection that reports how far the trim has got.
struct MonitoredSelection<'a> {
    selection: Selection,
    monitor: &'a TaskMonitor,
    progress: Progress,
}

impl Choice for MonitoredSelection<'_> {
    fn command(&mut self, command: &mut Command) -> Keep {
        // A file that was asked for is finished, whether or not anyone still watches.
        let _ = self.monitor.report_progress(self.progress.fraction());
        self.selection.command(command)
    }

    fn gap(&self, gap: &Gap) -> bool {
        self.selection.gap(gap)
    }
}

/// Returns a sentence on what was written.
pub fn save(
    document: &Document,
    selection: Selection,
    path: &Path,
    monitor: &TaskMonitor,
) -> Result<String, Failure> {
    let mut trace = document.reader();
    let output = OutputFile::new(path, &[&document.path]).map_err(|it| it.to_string())?;
    let mut choice = MonitoredSelection { selection, monitor, progress: trace.progress() };
    let file = output.file().map_err(|it| it.to_string())?;
    let commands = traces::trim(&mut trace, file, &mut choice).map_err(|error| match error {
        TrimError::Reading(error) => document.unreadable(error),
        TrimError::Writing(error) => output.failure(error).to_string(),
    })?;
    if commands == 0 {
        return Err(
            "Nothing was saved: the selection is empty, or only carried in from another frame."
                .into(),
        );
    }
    output.finish().map_err(|it| it.to_string())?;
    Ok(format!("Saved {} to {}.", counted(commands, "command"), printable(&path.to_string_lossy())))
}
