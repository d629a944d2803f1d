//! A file that a verb writes. It gets its name only when it is whole, and never that of an input.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::outcome::Failure;

pub struct OutputFile {
    path: PathBuf,
    temporary: NamedTempFile,
}

pub fn unwritable(path: &Path, error: io::Error) -> Failure {
    // The error's own text would name the temporary file.
    Failure::of_file(path, format!("cannot be written ({}); choose another path", error.kind()))
}

impl OutputFile {
    /// Make it before the work, so that a bad path does not cost a whole run.
    pub fn new(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<Self, Failure> {
        // A link is followed, so that it stays one.
        let target = path
            .canonicalize()
            .or_else(|_| std::path::absolute(path))
            .map_err(|it| unwritable(path, it))?;
        if inputs
            .iter()
            .any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == target))
        {
            return Err(Failure::of_file(path, "is an input of this command; choose another path"));
        }
        if path.exists() && !path.is_file() {
            return Err(Failure::of_file(path, "is not a plain file; choose another path"));
        }
        #[cfg_attr(windows, expect(unused_mut))]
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
    pub fn beside_traces(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<Self, Failure> {
        if traces::Trace::open(path).is_ok() {
            return Err(Failure::of_file(path, "is a trace; choose another path"));
        }
        Self::new(path, inputs)
    }

    pub fn failure(&self, error: io::Error) -> Failure {
        unwritable(&self.path, error)
    }

    pub fn file(&self) -> Result<File, Failure> {
        self.temporary.as_file().try_clone().map_err(|error| self.failure(error))
    }

    /// Where it is until it is finished.
    pub fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    pub fn finish(self) -> Result<(), Failure> {
        self.temporary.persist(&self.path).map(drop).map_err(|it| unwritable(&self.path, it.error))
    }
}
