//! How the launcher and the processes that it starts tell each other about trace files.

use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, io, thread};

const RIGHT_TO_REPLACE: &str = "replace";
const FAILURE: &str = "failure";
const EXTENSION_ENABLED: &str = "extension-enabled";
const TRACE_PREFIX: &str = "trace-";
/// Each process keeps one of these files locked for as long as it lives. The last two end in the program's ID.
const LAUNCHER: &str = "launcher";
const PROGRAM_PREFIX: &str = "program-";
const WRITER_PREFIX: &str = "writer-";

/// A private folder that lasts for one `clastrace capture`.
pub struct RunFolder(pub PathBuf);

impl RunFolder {
    pub const VARIABLE: &str = "CLASTRACE_RUN_FOLDER";

    pub(crate) fn from_environment() -> Option<Self> {
        env::var_os(Self::VARIABLE).map(|path| Self(path.into()))
    }

    /// Lets the first process that captures replace an existing file at the output path.
    pub fn allow_replacing(&self) -> io::Result<()> {
        fs::write(self.0.join(RIGHT_TO_REPLACE), "")
    }

    pub(crate) fn take_right_to_replace(&self) -> bool {
        fs::remove_file(self.0.join(RIGHT_TO_REPLACE)).is_ok()
    }

    pub(crate) fn note_trace(&self, path: &Path) {
        use std::io::Write;
        let taken = |file: &io::Result<File>| {
            file.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::AlreadyExists)
        };
        let mut notes =
            (0..).map(|number| File::create_new(self.0.join(format!("{TRACE_PREFIX}{number}"))));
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

    fn lock(&self, name: &str) -> Option<File> {
        let file = File::create(self.0.join(name)).ok()?;
        file.try_lock().ok().map(|()| file)
    }

    fn has_ended(&self, name: &str) -> bool {
        File::open(self.0.join(name)).is_ok_and(|file| file.try_lock_shared().is_ok())
    }

    /// Lets a writer remove the folder if the launcher is killed. The launcher keeps the result
    /// while the program runs.
    pub fn note_launcher(&self) -> Option<File> {
        self.lock(LAUNCHER)
    }

    pub(crate) fn note_program(&self) -> Option<File> {
        self.lock(&format!("{PROGRAM_PREFIX}{}", std::process::id()))
    }

    pub(crate) fn note_writer_of(&self, program_id: u32) -> Option<File> {
        self.lock(&format!("{WRITER_PREFIX}{program_id}"))
    }

    /// Waits for the traces of the programs that have ended. After a crash they are still being written.
    pub fn wait_for_writers(&self) {
        for entry in fs::read_dir(&self.0).into_iter().flatten().flatten() {
            let name = entry.file_name();
            if let Some(id) = name.to_str().and_then(|name| name.strip_prefix(WRITER_PREFIX))
                && self.has_ended(&format!("{PROGRAM_PREFIX}{id}"))
                && let Ok(writer) = File::open(entry.path())
            {
                let _ = writer.lock_shared();
            }
        }
    }

    pub(crate) fn remove_if_launcher_has_died(&self) {
        // A launcher that was killed together with the program may take a moment longer to end.
        for _ in 0..5 {
            if self.has_ended(LAUNCHER) {
                let _ = fs::remove_dir_all(&self.0);
                return;
            }
            thread::sleep(Duration::from_millis(20));
        }
    }

    /// Lets the launcher say why there is no trace.
    pub(crate) fn note_extension_enabled(&self) {
        // A launcher that has gone needs no note.
        let _ = std::fs::write(self.0.join(EXTENSION_ENABLED), "");
    }

    /// Whether a program has created a device with the cluster extension.
    pub fn was_extension_enabled(&self) -> bool {
        self.0.join(EXTENSION_ENABLED).exists()
    }

    pub(crate) fn note_failure(&self) {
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
