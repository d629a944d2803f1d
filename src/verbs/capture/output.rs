//! Checks the path of the trace before the program starts, without changing or leaving any file.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::outcome::{Failure, shown};

/// Gives the absolute path, since the program may change its working folder.
pub fn checked(output: &Path, command: &Command) -> Result<PathBuf, Failure> {
    let path = gpu::layer::expand_home(output);
    refuse_to_replace_input(&path, command)?;
    if names_a_folder(output) || (!is_windows_device(&path) && path.is_dir()) {
        return Err(Failure::of_file(&path, "names a folder; give the trace a file name"));
    }
    check_writable(&path).and_then(|()| std::path::absolute(&path)).map_err(|error| {
        Failure::of_file(&path, format!("cannot be written: {error}; choose another path"))
    })
}

fn refuse_to_replace_input(output: &Path, command: &Command) -> Result<(), Failure> {
    let Ok(existing) = output.canonicalize() else { return Ok(()) };
    let mut words = command.get_args().chain([command.get_program()]);
    if existing.is_file()
        && words.any(|word| Path::new(word).canonicalize().is_ok_and(|path| path == existing))
    {
        return Err(Failure::of_file(
            output,
            "is an input of this command; choose another name for the trace",
        ));
    }
    Ok(())
}

/// `Path` takes no notice of a final `/` or `/.`, but the system does.
fn names_a_folder(path: &Path) -> bool {
    let text = path.to_string_lossy();
    matches!(text.rsplit(std::path::is_separator).next(), Some("" | "." | ".."))
}

/// Even asking about a named pipe on Windows would use up its connection.
fn is_windows_device(path: &Path) -> bool {
    let is_device = |path: PathBuf| path.to_string_lossy().starts_with(r"\\.\");
    cfg!(windows) && std::path::absolute(path).is_ok_and(is_device)
}

fn check_writable(path: &Path) -> io::Result<()> {
    if is_windows_device(path) {
        return Ok(());
    }
    match fs::metadata(path) {
        Ok(file) if !file.is_file() => check_stream(path, &file),
        Ok(_) => match traces::open_for_capture(path, &mut File::options())? {
            Some(_) => Ok(()),
            // Another capture is writing it, so this one will take the next name.
            None => check_folder_of(path),
        },
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        Err(_) => match fs::read_link(path) {
            // The trace is made where the link leads.
            Ok(target) => check_writable(&folder_of(path).join(target)),
            Err(_) => check_folder_of(path),
        },
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// Makes a file that goes away by itself.
fn check_folder_of(path: &Path) -> io::Result<()> {
    let folder = folder_of(path);
    if !folder.is_dir() {
        return Err(io::Error::other(format!("there is no folder {}", shown(folder))));
    }
    let refusal = |error: io::Error| {
        io::Error::other(format!("no file can be made in {} ({})", shown(folder), error.kind()))
    };
    tempfile::tempfile_in(folder).map(drop).map_err(refusal)
}

/// A pipe or a device is not opened: that could wait for a reader, and closing it would end the reader.
#[cfg(unix)]
fn check_stream(path: &Path, file: &fs::Metadata) -> io::Result<()> {
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::FileTypeExt;

    if file.file_type().is_socket() {
        return Err(io::Error::other("it is a socket"));
    }
    let name = std::ffi::CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: the name is terminated.
    let is_allowed = unsafe { libc::access(name.as_ptr(), libc::W_OK) } == 0;
    if is_allowed { Ok(()) } else { Err(io::Error::last_os_error()) }
}

#[cfg(windows)]
fn check_stream(_: &Path, _: &fs::Metadata) -> io::Result<()> {
    Ok(())
}
