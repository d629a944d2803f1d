//! The framing of a file: its header, then checksummed blocks.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use xxhash_rust::xxh3::xxh3_64;

use crate::{Error, VERSION};

/// The high bit and the line ends show up a transfer that treated the file as text.
const FILE_MAGIC: [u8; 8] = *b"\x89CLAS\r\n\x1a";
pub const FILE_HEADER_SIZE: u64 = 16;

const BLOCK_MAGIC: [u8; 4] = *b"CBLK";
pub const HEADER_SIZE: u64 = 32;

/// No block holds more, before or after compression.
pub const MAX_SIZE: usize = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Events = 1,
    Data = 2,
    Index = 3,
    /// The last block of a finished file: the offset of its index.
    End = 4,
}

const STORED: u8 = 0;
const ZSTD: u8 = 1;

pub fn file_header() -> Vec<u8> {
    [&FILE_MAGIC[..], &VERSION.to_le_bytes(), &(!VERSION).to_le_bytes()].concat()
}

pub fn check_file_header(file: &mut File) -> Result<(), Error> {
    let mut header = Vec::new();
    file.take(FILE_HEADER_SIZE).read_to_end(&mut header)?;
    let damaged = |what| Err(Error::Damaged { offset: 0, what });
    if header.is_empty() {
        return Err(Error::Empty);
    }
    if !FILE_MAGIC.starts_with(&header[..header.len().min(FILE_MAGIC.len())]) {
        return Err(Error::NotATrace);
    }
    let [_, _, version, inverse] = header.as_chunks().0 else {
        return damaged("it ends inside its header");
    };
    match u32::from_le_bytes(*version) {
        version if version != !u32::from_le_bytes(*inverse) || version == 0 => {
            damaged("its version is garbled")
        }
        version if version > VERSION => Err(Error::NewerVersion(version)),
        _ => Ok(()),
    }
}

/// A whole block, ready to append. Contents that do not shrink are stored as they are.
pub fn encode(
    kind: Kind,
    contents: &[u8],
    compressor: &mut zstd::bulk::Compressor<'_>,
) -> io::Result<Vec<u8>> {
    if contents.len() > MAX_SIZE {
        return Err(io::Error::other("a block would be larger than the format allows"));
    }
    let compressed = compressor.compress(contents)?;
    let (codec, payload) = if compressed.len() < contents.len() {
        (ZSTD, &compressed[..])
    } else {
        (STORED, contents)
    };
    let mut block = Vec::with_capacity(HEADER_SIZE as usize + payload.len());
    block.extend(BLOCK_MAGIC);
    block.extend([kind as u8, codec, 0, 0]);
    block.extend((payload.len() as u32).to_le_bytes());
    block.extend((contents.len() as u32).to_le_bytes());
    block.extend(xxh3_64(payload).to_le_bytes());
    block.extend(xxh3_64(&block).to_le_bytes());
    block.extend(payload);
    Ok(block)
}

/// A block's header, checked.
pub struct Header {
    pub kind: Kind,
    offset: u64,
    codec: u8,
    stored_size: usize,
    size: usize,
    checksum: u64,
}

impl Header {
    pub fn read(file: &mut File, offset: u64) -> Result<Self, Error> {
        let damaged = |what| Error::Damaged { offset, what };
        let mut bytes = [0; HEADER_SIZE as usize];
        read_at(file, offset, &mut bytes)?;
        let (words, pairs) = (bytes.as_chunks::<4>().0, bytes.as_chunks::<8>().0);
        if words[0] != BLOCK_MAGIC || xxh3_64(&bytes[..24]) != u64::from_le_bytes(pairs[3]) {
            return Err(damaged("a block header fails its checksum"));
        }
        let kinds = [Kind::Events, Kind::Data, Kind::Index, Kind::End];
        let kind = kinds.into_iter().find(|&kind| kind as u8 == bytes[4]);
        let [stored_size, size] =
            [words[2], words[3]].map(|word| u32::from_le_bytes(word) as usize);
        if stored_size.max(size) > MAX_SIZE {
            return Err(damaged("a block is larger than the format allows"));
        }
        Ok(Self {
            kind: kind.ok_or(damaged("a block is of an unknown kind"))?,
            offset,
            codec: bytes[5],
            stored_size,
            size,
            checksum: u64::from_le_bytes(pairs[2]),
        })
    }

    /// Where the next block starts.
    pub fn end(&self) -> u64 {
        self.offset + HEADER_SIZE + self.stored_size as u64
    }

    pub fn contents(&self, file: &mut File) -> Result<Vec<u8>, Error> {
        let damaged = |what| Error::Damaged { offset: self.offset, what };
        let mut payload = vec![0; self.stored_size];
        read_at(file, self.offset + HEADER_SIZE, &mut payload)?;
        if xxh3_64(&payload) != self.checksum {
            return Err(damaged("a block fails its checksum"));
        }
        let contents = match self.codec {
            STORED => Some(payload),
            ZSTD => zstd::bulk::decompress(&payload, self.size).ok(),
            _ => None,
        };
        contents
            .filter(|contents| contents.len() == self.size)
            .ok_or(damaged("a block does not unpack"))
    }
}

/// The contents of the block at `offset`, which has to be of this kind.
pub fn read(file: &mut File, offset: u64, kind: Kind) -> Result<Vec<u8>, Error> {
    let header = Header::read(file, offset)?;
    if header.kind != kind {
        return Err(Error::Damaged {
            offset,
            what: "a reference leads to the wrong kind of block",
        });
    }
    header.contents(file)
}

fn read_at(file: &mut File, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
    file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(bytes)).map_err(|error| {
        match error.kind() {
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => {
                Error::Damaged { offset, what: "a reference leads past the end of the file" }
            }
            _ => error.into(),
        }
    })
}
