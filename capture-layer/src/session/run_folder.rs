//! How the launcher and the processes that it starts tell each other about trace files.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

const RIGHT_TO_REPLACE: &str = "replace";
const FAILURE: &str = "failure";
const TRACE_PREFIX: &str = "trace-";

/// A private folder that lasts for one `clastrace capture`.
pub struct RunFolder(pub PathBuf);

impl RunFolder {
    pub const VARIABLE: &str = "CLASTRACE_RUN_FOLDER";

    pub(super) fn from_environment() -> Option<Self> {
        env::var_os(Self::VARIABLE).map(|path| Self(path.into()))
    }

    /// Lets the first process that captures replace an existing file at the output path.
    pub fn allow_replacing(&self) -> io::Result<()> {
        fs::write(self.0.join(RIGHT_TO_REPLACE), "")
    }

    pub(super) fn take_right_to_replace(&self) -> bool {
        fs::remove_file(self.0.join(RIGHT_TO_REPLACE)).is_ok()
    }

    pub(super) fn note_trace(&self, path: &Path) {
        use std::io::Write;
        let taken = |file: &io::Result<fs::File>| {
            file.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::AlreadyExists)
        };
        let mut notes = (0..)
            .map(|number| fs::File::create_new(self.0.join(format!("{TRACE_PREFIX}{number}"))));
        // A launcher that has gone needs no note.
        if let Some(Ok(mut note)) = notes.find(|note| !taken(note)) {
            let _ = note.write_all(path.as_os_str().as_encoded_bytes());
        }
    }

    /// The traces that were begun, in order.
    pub fn traces(&self) -> Vec<PathBuf> {
        let notes =
            (0..).map_while(|number| fs::read(self.0.join(format!("{TRACE_PREFIX}{number}"))).ok());
        notes.map(|bytes| path_from(bytes).into()).collect()
    }

    pub(super) fn note_failure(&self) {
        let _ = fs::write(self.0.join(FAILURE), "");
    }

    /// Whether the layer has told the user of a failure.
    pub fn has_failure(&self) -> bool {
        self.0.join(FAILURE).exists()
    }
}

#[cfg(unix)]
fn path_from(bytes: Vec<u8>) -> OsString {
    std::os::unix::ffi::OsStringExt::from_vec(bytes)
}

/// Every path that is valid Unicode is encoded as UTF-8.
#[cfg(windows)]
fn path_from(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}
