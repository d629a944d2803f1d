//! The checksummed blocks that follow a file's header.

use std::io;

use xxhash_rust::xxh3::xxh3_64;

use super::codec::Codec;
use super::limits;
use super::storage::Storage;
use super::v1;
use super::version::Version;
use crate::error::Error;

const MAGIC: [u8; 4] = *b"CBLK";
pub const HEADER_SIZE: u64 = 32;

/// From this length on, XXH3-64 is defined to be the lower half of XXH3-128.
const LONG_INPUT: usize = 241;

/// In a header's flags: a reader that does not know the block's kind has to refuse the file.
const MUST_UNDERSTAND: u8 = 1;
/// Likewise: the events of the block count only if no events or index follow.
const PROVISIONAL: u8 = 2;

/// The numbers are those in a block's header, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Events = 1,
    /// One chunk of an array.
    Data = 2,
    Index = 3,
    /// The last block of a finished file: the offset of its index.
    End = 4,
    /// Says where a large command's arrays are, and how each is coded.
    Body = 5,
    /// Names the captured program.
    Program = 6,
}

impl Kind {
    const ALL: &[Self] =
        &[Self::Events, Self::Data, Self::Index, Self::End, Self::Body, Self::Program];

    fn flags(self) -> u8 {
        match self {
            // Every reader knows these.
            Self::Events | Self::Data | Self::Index | Self::End | Self::Body | Self::Program => 0,
        }
    }
}

/// Makes `block` a whole block, ready to append. Contents that do not shrink are stored as they are.
/// `digest` is their XXH3-128, if the caller has it.
pub fn encode(
    kind: Kind,
    contents: &[u8],
    digest: Option<u128>,
    compressor: Option<&mut zstd::bulk::Compressor<'_>>,
    block: &mut Vec<u8>,
) -> io::Result<()> {
    if contents.len() > limits::BLOCK_BYTES {
        return Err(io::Error::other("a block would be larger than the format allows"));
    }
    block.clear();
    block.resize(HEADER_SIZE as usize, 0);
    let mut codec = Codec::Stored;
    if let Some(compressor) = compressor {
        block.reserve(zstd::zstd_safe::compress_bound(contents.len()));
        let mut cursor = io::Cursor::new(&mut *block);
        cursor.set_position(HEADER_SIZE);
        if compressor.compress_to_buffer(contents, &mut cursor)? < contents.len() {
            codec = Codec::Zstd;
        }
    }
    if codec == Codec::Stored {
        block.truncate(HEADER_SIZE as usize);
        block.extend(contents);
    }
    let (header, payload) = block.split_at_mut(HEADER_SIZE as usize);
    header[..4].copy_from_slice(&MAGIC);
    header[4..8].copy_from_slice(&[kind as u8, codec as u8, kind.flags(), 0]);
    header[8..12].copy_from_slice(&(payload.len() as u32).to_le_bytes());
    header[12..16].copy_from_slice(&(contents.len() as u32).to_le_bytes());
    let checksum = match digest {
        Some(digest) if codec == Codec::Stored && payload.len() >= LONG_INPUT => digest as u64,
        _ => xxh3_64(payload),
    };
    header[16..24].copy_from_slice(&checksum.to_le_bytes());
    seal(header);
    Ok(())
}

pub fn mark_as_provisional(block: &mut [u8]) {
    block[6] |= PROVISIONAL;
    seal(block);
}

fn seal(header: &mut [u8]) {
    let checksum = xxh3_64(&header[..24]);
    header[24..32].copy_from_slice(&checksum.to_le_bytes());
}

/// A block's header, checked.
pub struct Header {
    pub offset: u64,
    pub kind_number: u8,
    pub must_understand: bool,
    pub is_provisional: bool,
    version: Version,
    codec_number: u8,
    payload_size: usize,
    contents_size: usize,
    payload_checksum: u64,
}

impl Header {
    pub fn read(storage: &Storage, version: Version, offset: u64) -> Result<Self, Error> {
        let damaged = |what| Err(Error::Damaged { offset, what });
        let mut bytes = [0; HEADER_SIZE as usize];
        storage.read_exact_at(offset, &mut bytes)?;
        if !passes_checksum(&bytes) {
            return damaged("a block header fails its checksum");
        }
        let words = bytes.as_chunks().0;
        let header = Self {
            offset,
            kind_number: bytes[4],
            must_understand: bytes[6] & MUST_UNDERSTAND != 0,
            is_provisional: version != Version::V1 && bytes[6] & PROVISIONAL != 0,
            version,
            codec_number: bytes[5],
            payload_size: u32::from_le_bytes(words[2]) as usize,
            contents_size: u32::from_le_bytes(words[3]) as usize,
            payload_checksum: u64::from_le_bytes(bytes.as_chunks().0[2]),
        };
        if header.payload_size.max(header.contents_size) > limits::BLOCK_BYTES {
            return damaged("a block is larger than the format allows");
        }
        if version == Version::V1 && !v1::BLOCK_KINDS.contains(&header.kind_number) {
            return damaged("a block is of an unknown kind");
        }
        Ok(header)
    }

    /// `None` for a kind that a later release has added.
    pub fn kind(&self) -> Option<Kind> {
        Kind::ALL.iter().copied().find(|&kind| kind as u8 == self.kind_number)
    }

    /// Where the next block starts.
    pub fn end(&self) -> u64 {
        self.offset + HEADER_SIZE + self.payload_size as u64
    }

    pub fn contents(&self, storage: &Storage) -> Result<Vec<u8>, Error> {
        let damaged = |what| Error::Damaged { offset: self.offset, what };
        let mut payload = vec![0; self.payload_size];
        storage.read_exact_at(self.offset + HEADER_SIZE, &mut payload)?;
        if xxh3_64(&payload) != self.payload_checksum {
            return Err(damaged("a block fails its checksum"));
        }
        let number = self.codec_number;
        if self.version == Version::V1 && !v1::CODECS.contains(&number) {
            return Err(damaged("a block does not unpack"));
        }
        let codec = Codec::from_number(number)
            .ok_or_else(|| Error::unsupported(format_args!("codec {number}")))?;
        codec.unpack(payload, self.contents_size).ok_or(damaged("a block does not unpack"))
    }
}

/// The offset of the first block header after `offset` that passes its checksum.
pub fn find_next(storage: &Storage, offset: u64, file_size: u64) -> Result<Option<u64>, Error> {
    const STEP: u64 = 1 << 20;
    for start in (offset + 1..file_size).step_by(STEP as usize) {
        let mut bytes = vec![0; (STEP + HEADER_SIZE - 1).min(file_size - start) as usize];
        storage.read_exact_at(start, &mut bytes)?;
        if let Some(at) = bytes.array_windows().position(passes_checksum) {
            return Ok(Some(start + at as u64));
        }
    }
    Ok(None)
}

fn passes_checksum(header: &[u8; HEADER_SIZE as usize]) -> bool {
    header[..4] == MAGIC && xxh3_64(&header[..24]).to_le_bytes() == header[24..]
}
