//! Chooses the trace's file so that no capture overwrites another.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::run_folder::RunFolder;

/// Opens the wanted path, or the first free one of `name.2.clas`, `name.3.clas` and so on. A file
/// that has contents is only replaced by the first capture of a `clastrace capture -o`.
pub fn claim(wanted: &Path, run: Option<&RunFolder>) -> (PathBuf, io::Result<File>) {
    let mut may_replace = run.is_some_and(RunFolder::take_right_to_replace);
    let mut path = wanted.to_owned();
    let mut number = 1;
    let file = loop {
        match try_open(&path, std::mem::take(&mut may_replace)) {
            Ok(Some(file)) => break file,
            Ok(None) => number += 1,
            Err(error) => return (path, Err(error)),
        }
        path = numbered(wanted, number);
    };
    if let Some(run) = run {
        run.note_trace(&path);
    }
    (path, Ok(file))
}

fn numbered(path: &Path, number: u32) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!(".{number}"));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}

/// `None` if the file is another capture's.
fn try_open(path: &Path, may_replace: bool) -> io::Result<Option<File>> {
    let Some(file) = traces::open_for_capture(path, File::options().create(true).truncate(false))?
    else {
        return Ok(None);
    };
    if !file.metadata()?.is_file() {
        return Ok(Some(file));
    }
    if !may_replace && file.metadata()?.len() > 0 {
        return Ok(None);
    }
    file.set_len(0)?;
    Ok(Some(file))
}
