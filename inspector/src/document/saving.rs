//! Writes a selection as a trace of its own.

use std::path::Path;

use cluster::{Command, Gap, counted, printable};
use traces::{Choice, Keep, OutputFile, Progress, Selection, TrimError};

use super::Document;
use crate::task::{Failure, Watch};

struct Watched<'a>(Selection, &'a Watch, Progress);

impl Choice for Watched<'_> {
    fn command(&mut self, command: &mut Command) -> Keep {
        // A file that was asked for is finished, whether or not anyone still watches.
        let _ = self.1.reached(self.2.fraction());
        self.0.command(command)
    }

    fn gap(&self, gap: &Gap) -> bool {
        self.0.gap(gap)
    }
}

/// Gives a sentence on what was written.
pub fn save(
    document: &Document,
    selection: Selection,
    path: &Path,
    watch: &Watch,
) -> Result<String, Failure> {
    let (mut trace, output) =
        (document.reader(), OutputFile::new(path, &[&document.path]).map_err(|it| it.to_string())?);
    let mut choice = Watched(selection, watch, trace.progress());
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
