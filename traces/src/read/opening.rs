//! Finds a file's index, or rebuilds it from the blocks.

use std::collections::HashSet;

use super::condition::Condition;
use crate::error::Error;
use crate::format::block::{HEADER_SIZE, Header, Kind};
use crate::format::file::BlockFile;
use crate::format::index::Index;
use crate::format::version::{FILE_HEADER_SIZE, Version};

/// The end block holds one 64-bit offset.
const END_BLOCK_SIZE: u64 = HEADER_SIZE + 8;

/// What a reader knows before it reads any event.
pub struct Opened {
    pub index: Index,
    pub condition: Condition,
    pub executable: Option<String>,
}

pub fn find_index(file: &mut BlockFile) -> Result<Opened, Error> {
    let mut first_blocks = FirstBlocks::default();
    let index = match stored_index(file) {
        Ok(index) => index,
        Err(error) if error.needs_newer_release() => return Err(error),
        Err(_) => return scan(file),
    };
    for &offset in &index.first_blocks {
        ignore_damage(file.header(offset).and_then(|header| first_blocks.examine(file, &header)))?;
    }
    let condition = match index.inherited_damage {
        Some(offset) => Condition::Damaged { offset, what: "of the file that it was copied from" },
        None => Condition::Complete,
    };
    first_blocks.conclude(file, index, condition)
}

fn stored_index(file: &mut BlockFile) -> Result<Index, Error> {
    let end_offset = file.size.saturating_sub(END_BLOCK_SIZE);
    let malformed = || Error::Damaged { offset: end_offset, what: "the index is malformed" };
    let end = file.contents(end_offset, Kind::End)?;
    let index = file.index(u64::from_le_bytes(*end.first_chunk().ok_or_else(malformed)?))?;
    if index.event_blocks.is_sorted_by(|a, b| a < b) { Ok(index) } else { Err(malformed()) }
}

/// For a look ahead at a block. Its damage is reported when something needs it.
fn ignore_damage(result: Result<(), Error>) -> Result<(), Error> {
    match result {
        Err(Error::Damaged { .. }) => Ok(()),
        other => other,
    }
}

/// Learns from the first block of each kind what a later release has added.
#[derive(Default)]
struct FirstBlocks {
    /// The kinds seen, each with whether it must be understood.
    seen: HashSet<(u8, bool)>,
    program_offset: Option<u64>,
}

impl FirstBlocks {
    fn examine(&mut self, file: &mut BlockFile, header: &Header) -> Result<(), Error> {
        if file.version == Version::V1
            || !self.seen.insert((header.kind_number, header.must_understand))
        {
            return Ok(());
        }
        match header.kind() {
            None => file.skip_unknown_block(header),
            Some(Kind::Body) => ignore_damage(file.body(header.offset).map(drop)),
            Some(Kind::Program) => {
                self.program_offset = Some(header.offset);
                Ok(())
            }
            Some(_) => Ok(()),
        }
    }

    fn conclude(
        self,
        file: &mut BlockFile,
        index: Index,
        mut condition: Condition,
    ) -> Result<Opened, Error> {
        let executable = match self.program_offset.map(|offset| file.program(offset)).transpose() {
            Ok(executable) => executable,
            Err(error) => condition.note_damage(error).map(|_| None)?,
        };
        Ok(Opened { index, condition, executable })
    }
}

/// Rebuilds the index from the whole blocks of a file that has none.
fn scan(file: &mut BlockFile) -> Result<Opened, Error> {
    let mut index = Index::default();
    let mut condition = Condition::CutShort;
    let mut first_blocks = FirstBlocks::default();
    let mut offset = FILE_HEADER_SIZE;
    let mut provisional = None;
    while offset + HEADER_SIZE <= file.size {
        match file.header(offset) {
            Ok(header) if header.end() > file.size => break,
            Ok(header) => {
                first_blocks.examine(file, &header)?;
                offset = header.end();
                if let Some(Kind::Events | Kind::Index) = header.kind() {
                    provisional = None;
                }
                if header.is_provisional {
                    provisional = Some(header);
                } else if let Err(error) = scan_block(file, &header, &mut index) {
                    condition.note_damage(error)?;
                }
            }
            Err(error) => {
                condition.note_damage(error)?;
                // It may have held events, so it is listed, to be read as a gap.
                index.event_blocks.push(offset);
                offset = file.find_next(offset)?.unwrap_or(file.size);
            }
        }
    }
    if let Some(header) = provisional
        && let Err(error) = scan_block(file, &header, &mut index)
    {
        condition.note_damage(error)?;
    }
    first_blocks.conclude(file, index, condition)
}

fn scan_block(file: &mut BlockFile, header: &Header, index: &mut Index) -> Result<(), Error> {
    match header.kind() {
        Some(Kind::Events) => {
            index.event_blocks.push(header.offset);
            for event in file.events(header.offset)? {
                index.add(&event);
            }
        }
        // Damage here is why the file had to be scanned, and nothing else would report it.
        Some(kind @ (Kind::Index | Kind::End)) => drop(file.contents(header.offset, kind)?),
        _ => {}
    }
    Ok(())
}
