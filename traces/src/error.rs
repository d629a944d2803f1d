//! Why a trace cannot be read.

use std::fmt::Display;
use std::io;

/// Why a trace cannot be read. Its message reads as a sentence after the file's name.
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

/// Travels inside [`Error::Io`], since a new variant would break programs that match on the error.
#[derive(Debug, thiserror::Error)]
#[error("it has {0}, and a newer clastrace is needed to read that")]
struct Unsupported(String);

impl Error {
    /// The file is sound, and cannot be read without a part that a later release has added.
    pub(crate) fn unsupported(part: impl Display) -> Self {
        io::Error::new(io::ErrorKind::Unsupported, Unsupported(part.to_string())).into()
    }

    /// Whether the file is a trace that only a later release can read: one of a later version, or with a
    /// codec, a predictor or a must-understand kind that this release does not know.
    pub fn needs_newer_release(&self) -> bool {
        match self {
            Self::NewerVersion(_) => true,
            Self::Io(error) => error.get_ref().is_some_and(|cause| cause.is::<Unsupported>()),
            _ => false,
        }
    }
}
