//! Why a trace cannot be read. Each message reads as a sentence after the file's name.

use std::io;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("does not exist; check the path, or record a trace with `clastrace capture`")]
    Missing,
    #[error("is a folder; give the path of a .clas file")]
    Folder,
    #[error("is a pipe or a device; save the trace as a file first")]
    NotAFile,
    #[error("is empty; record a trace with `clastrace capture`")]
    Empty,
    #[error("is not a clastrace trace; give a .clas file written by `clastrace capture`")]
    NotATrace,
    #[error(
        "has format version {0}, which is newer than this clastrace; update clastrace to read it"
    )]
    NewerVersion(u32),
    #[error("is damaged at byte {offset} ({what}); get a fresh copy of the file")]
    Damaged { offset: u64, what: &'static str },
    #[error("cannot be used: {0}")]
    Io(#[from] io::Error),
}
