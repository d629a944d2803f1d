//! A file that is made from a trace. It gets its name only when it is whole, and never that of an input.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::read::trace::Trace;

/// Why an output cannot be written. Its message names the path.
#[derive(Debug, thiserror::Error)]
#[error("{} {what}; choose another path", cluster::printable(&path.to_string_lossy()))]
pub struct OutputError {
    path: PathBuf,
    what: String,
}

impl OutputError {
    fn new(path: &Path, what: impl Into<String>) -> Self {
        Self { path: path.to_owned(), what: what.into() }
    }
}

/// A file that gets its name only when it is whole.
pub struct OutputFile {
    path: PathBuf,
    temporary: NamedTempFile,
}

/// The error for a failure to write to `path`.
pub fn unwritable(path: &Path, error: io::Error) -> OutputError {
    // The error's own text would name the temporary file.
    OutputError::new(path, format!("cannot be written ({})", error.kind()))
}

impl OutputFile {
    /// Make it before the work, so that a bad path does not cost a whole run.
    pub fn new(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<Self, OutputError> {
        // A link is followed, so that it stays one.
        let target = path
            .canonicalize()
            .or_else(|_| std::path::absolute(path))
            .map_err(|it| unwritable(path, it))?;
        if inputs
            .iter()
            .any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == target))
        {
            return Err(OutputError::new(path, "is an input of this command"));
        }
        if path.exists() && !path.is_file() {
            return Err(OutputError::new(path, "is not a plain file"));
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let temporary = builder
            .prefix(".clastrace")
            .suffix(".part")
            .tempfile_in(target.parent().unwrap_or(&target));
        Ok(Self { temporary: temporary.map_err(|error| unwritable(path, error))?, path: target })
    }

    /// As [`new`](Self::new), for a file of another kind, which a slip of the shell must not put in place
    /// of a trace: `-o *.clas` would name the first.
    pub fn beside_traces(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<Self, OutputError> {
        let is_trace = match Trace::open(path) {
            Ok(_) => true,
            Err(error) => error.needs_newer_release(),
        };
        if is_trace {
            return Err(OutputError::new(path, "is a trace"));
        }
        Self::new(path, inputs)
    }

    pub fn failure(&self, error: io::Error) -> OutputError {
        unwritable(&self.path, error)
    }

    pub fn file(&self) -> Result<File, OutputError> {
        self.temporary.as_file().try_clone().map_err(|error| self.failure(error))
    }

    /// Where it is until it is finished.
    pub fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    pub fn finish(self) -> Result<(), OutputError> {
        self.temporary.persist(&self.path).map(drop).map_err(|it| unwritable(&self.path, it.error))
    }
}
