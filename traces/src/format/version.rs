//! The file's header, which says which version of the format follows.

use std::io::Read;

use super::storage::Storage;
use crate::error::Error;

/// The format version that this release writes. It reads this one and every earlier one.
pub const VERSION: u32 = 2;

/// The high bit and the line ends show up a transfer that treated the file as text.
const MAGIC: [u8; 8] = *b"\x89CLAS\r\n\x1a";
pub const FILE_HEADER_SIZE: u64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    V1 = 1,
    V2 = 2,
}

pub fn file_header() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), &(!VERSION).to_le_bytes()].concat()
}

impl Version {
    pub fn of(storage: &Storage) -> Result<Self, Error> {
        let mut header = Vec::new();
        storage.reader_at(0).take(FILE_HEADER_SIZE).read_to_end(&mut header)?;
        if header.is_empty() {
            return Err(Error::Empty);
        }
        if !MAGIC.starts_with(&header[..header.len().min(MAGIC.len())]) {
            return Err(Error::NotATrace);
        }
        let damaged = |what| Err(Error::Damaged { offset: 0, what });
        let [_, _, version, inverse] = header.as_chunks().0 else {
            return damaged("it ends inside its header");
        };
        let version = u32::from_le_bytes(*version);
        if version == 0 || version != !u32::from_le_bytes(*inverse) {
            return damaged("its version is garbled");
        }
        match version {
            1 => Ok(Self::V1),
            2 => Ok(Self::V2),
            newer => Err(Error::NewerVersion(newer)),
        }
    }
}
