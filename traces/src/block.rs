//! The framing of a file: its header, then checksummed blocks.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read};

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
    /// Says where a large command's arrays are, and how each is coded.
    Body = 5,
}

const STORED: u8 = 0;
const ZSTD: u8 = 1;

thread_local! {
    /// Setting one up costs more than a small block does.
    static DECOMPRESSOR: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default();
}

pub fn file_header() -> Vec<u8> {
    [&FILE_MAGIC[..], &VERSION.to_le_bytes(), &(!VERSION).to_le_bytes()].concat()
}

pub fn check_file_header(file: &File) -> Result<(), Error> {
    let mut header = Vec::new();
    At(file, 0).take(FILE_HEADER_SIZE).read_to_end(&mut header)?;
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

/// Makes `block` a whole block, ready to append. Contents that do not shrink are stored as they are.
pub fn encode(
    kind: Kind,
    contents: &[u8],
    compressor: Option<&mut zstd::bulk::Compressor<'_>>,
    block: &mut Vec<u8>,
) -> io::Result<()> {
    if contents.len() > MAX_SIZE {
        return Err(io::Error::other("a block would be larger than the format allows"));
    }
    block.clear();
    block.resize(HEADER_SIZE as usize, 0);
    block.reserve(zstd::zstd_safe::compress_bound(contents.len()));
    let mut cursor = io::Cursor::new(&mut *block);
    cursor.set_position(HEADER_SIZE);
    let size = compressor.map(|it| it.compress_to_buffer(contents, &mut cursor)).transpose()?;
    let codec = if size.is_some_and(|size| size < contents.len()) {
        ZSTD
    } else {
        block.truncate(HEADER_SIZE as usize);
        block.extend(contents);
        STORED
    };
    let (header, payload) = block.split_at_mut(HEADER_SIZE as usize);
    let [stored_size, size] =
        [payload.len(), contents.len()].map(|size| (size as u32).to_le_bytes());
    header[..16].copy_from_slice(
        [BLOCK_MAGIC, [kind as u8, codec, 0, 0], stored_size, size].as_flattened(),
    );
    header[16..24].copy_from_slice(&xxh3_64(payload).to_le_bytes());
    let checksum = xxh3_64(&header[..24]);
    header[24..].copy_from_slice(&checksum.to_le_bytes());
    Ok(())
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
    pub fn read(file: &File, offset: u64) -> Result<Self, Error> {
        let damaged = |what| Error::Damaged { offset, what };
        let mut bytes = [0; HEADER_SIZE as usize];
        read_at(file, offset, &mut bytes)?;
        let (words, pairs) = (bytes.as_chunks::<4>().0, bytes.as_chunks::<8>().0);
        if !is_sound(&bytes) {
            return Err(damaged("a block header fails its checksum"));
        }
        let kinds = [Kind::Events, Kind::Data, Kind::Index, Kind::End, Kind::Body];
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

    pub fn contents(&self, file: &File) -> Result<Vec<u8>, Error> {
        let damaged = |what| Error::Damaged { offset: self.offset, what };
        let mut payload = vec![0; self.stored_size];
        read_at(file, self.offset + HEADER_SIZE, &mut payload)?;
        if xxh3_64(&payload) != self.checksum {
            return Err(damaged("a block fails its checksum"));
        }
        let contents = match self.codec {
            STORED => Some(payload),
            ZSTD => DECOMPRESSOR.with_borrow_mut(|it| it.decompress(&payload, self.size).ok()),
            _ => None,
        };
        contents
            .filter(|contents| contents.len() == self.size)
            .ok_or(damaged("a block does not unpack"))
    }
}

/// The offset of the first sound block header after `offset`.
pub fn find_next(file: &File, offset: u64, file_size: u64) -> Result<Option<u64>, Error> {
    const STEP: u64 = 1 << 20;
    for start in (offset + 1..file_size).step_by(STEP as usize) {
        let mut bytes = vec![0; (STEP + HEADER_SIZE - 1).min(file_size - start) as usize];
        read_at(file, start, &mut bytes)?;
        if let Some(at) = bytes.array_windows().position(is_sound) {
            return Ok(Some(start + at as u64));
        }
    }
    Ok(None)
}

fn is_sound(header: &[u8; HEADER_SIZE as usize]) -> bool {
    header[..4] == BLOCK_MAGIC && xxh3_64(&header[..24]).to_le_bytes() == header[24..]
}

/// The contents of the block at `offset`, which has to be of this kind.
pub fn read(file: &File, offset: u64, kind: Kind) -> Result<Vec<u8>, Error> {
    let header = Header::read(file, offset)?;
    if header.kind != kind {
        return Err(Error::Damaged {
            offset,
            what: "a reference leads to the wrong kind of block",
        });
    }
    header.contents(file)
}

/// Reads from an offset, whatever other readers of the file do.
struct At<'a>(&'a File, u64);

impl Read for At<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(self.0, bytes, self.1);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(self.0, bytes, self.1);
        read.inspect(|&count| self.1 += count as u64)
    }
}

fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> Result<(), Error> {
    At(file, offset).read_exact(bytes).map_err(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => {
            Error::Damaged { offset, what: "a reference leads past the end of the file" }
        }
        _ => error.into(),
    })
}
