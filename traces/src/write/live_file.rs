//! The file of a capture that is running: others may read it, and no other capture may take it.

use std::fs::{File, OpenOptions};
use std::io;
use std::path::Path;

/// `None` if another capture has the file. It is ours for as long as it is open.
#[cfg(unix)]
pub fn open_for_capture(path: &Path, options: &mut OpenOptions) -> io::Result<Option<File>> {
    let file = options.write(true).open(path)?;
    // Not every file system has locks, and capture has to work there too.
    let is_taken = file.metadata()?.is_file()
        && matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
    Ok((!is_taken).then_some(file))
}

/// As on Unix. A lock would keep readers out here, so writers are kept out by the mode of sharing.
#[cfg(windows)]
pub fn open_for_capture(path: &Path, options: &mut OpenOptions) -> io::Result<Option<File>> {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_READ_AND_DELETE: u32 = 1 | 4;
    const SHARING_VIOLATION: i32 = 32;
    match options.write(true).share_mode(SHARE_READ_AND_DELETE).open(path) {
        Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Ok(None),
        opened => opened.map(Some),
    }
}
