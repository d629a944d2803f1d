//! Chooses the trace's file so that no capture overwrites another.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use gpu::layer::tell;

use super::RunFolder;

/// Opens the wanted path, or the first free one of `name.2.clas`, `name.3.clas` and so on. A file
/// that has contents is only replaced by the first capture of a `clastrace capture -o`.
pub fn claim(wanted: Option<&Path>, is_sequel: bool) -> (PathBuf, io::Result<File>) {
    let wanted = wanted.map_or_else(default_path, Path::to_owned);
    // The program may change its working folder.
    let wanted = std::path::absolute(&wanted).unwrap_or(wanted);
    let run = RunFolder::from_environment();
    let mut may_replace = run.as_ref().is_some_and(RunFolder::take_right_to_replace);
    let (mut path, mut number) = (wanted.clone(), 1);
    let file = loop {
        match try_open(&path, std::mem::take(&mut may_replace)) {
            Ok(Some(file)) => break file,
            Ok(None) => number += 1,
            Err(error) => return (path, Err(error)),
        }
        path = numbered(&wanted, number);
    };
    match run {
        Some(run) => run.note_trace(&path),
        None if is_sequel => {}
        None => tell(format!("capturing to {}", cluster::printable(&path.to_string_lossy()))),
    }
    (path, Ok(file))
}

fn default_path() -> PathBuf {
    let program = std::env::current_exe().ok().and_then(|path| Some(path.file_stem()?.to_owned()));
    let mut name = program.unwrap_or("capture".into());
    name.push(".clas");
    name.into()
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
