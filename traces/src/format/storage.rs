//! Where the bytes of a trace are. Several threads may read them at once.

use std::fs::File;
use std::io::{self, Read};

use crate::error::Error;

pub enum Storage {
    File(File),
    Memory(Vec<u8>),
}

impl Storage {
    pub fn size(&self) -> io::Result<u64> {
        match self {
            Self::File(file) => Ok(file.metadata()?.len()),
            Self::Memory(bytes) => Ok(bytes.len() as u64),
        }
    }

    pub fn reader_at(&self, offset: u64) -> impl Read {
        PositionedReader { storage: self, offset }
    }

    pub fn read_exact_at(&self, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
        self.reader_at(offset).read_exact(bytes).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => {
                Error::Damaged { offset, what: "a reference leads past the end of the file" }
            }
            _ => error.into(),
        })
    }
}

/// Has a position of its own, so other readers of the file do not disturb it.
struct PositionedReader<'a> {
    storage: &'a Storage,
    offset: u64,
}

impl Read for PositionedReader<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = match self.storage {
            #[cfg(unix)]
            Storage::File(file) => std::os::unix::fs::FileExt::read_at(file, bytes, self.offset)?,
            #[cfg(windows)]
            Storage::File(file) => {
                std::os::windows::fs::FileExt::seek_read(file, bytes, self.offset)?
            }
            Storage::Memory(all) => {
                let start = self.offset.min(all.len() as u64) as usize;
                (&all[start..]).read(bytes)?
            }
        };
        self.offset += count as u64;
        Ok(count)
    }
}
