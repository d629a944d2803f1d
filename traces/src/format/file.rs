//! An open file, whose blocks are decoded as its version calls for.

use std::sync::Arc;

use super::block::{self, Header, Kind};
use super::body::Body;
use super::command::StoredEvent;
use super::index::Index;
use super::limits;
use super::storage::Storage;
use super::unknown::{UnknownPart, UnknownParts};
use super::v2::Refusal;
use super::version::Version;
use super::{v1, v2};
use crate::error::Error;

#[derive(Clone)]
pub struct BlockFile {
    storage: Arc<Storage>,
    pub size: u64,
    pub version: Version,
    /// What decoding has had to skip so far.
    pub unknown: UnknownParts,
}

/// `what` is the damage, if the block at `offset` is malformed.
fn to_error(refusal: Refusal, offset: u64, what: &'static str) -> Error {
    match refusal {
        Refusal::Malformed => Error::Damaged { offset, what },
        Refusal::MustUnderstand(part) => Error::unsupported(part),
    }
}

impl BlockFile {
    pub fn new(storage: Storage) -> Result<Self, Error> {
        let version = Version::of(&storage)?;
        let size = storage.size()?;
        Ok(Self { storage: Arc::new(storage), size, version, unknown: UnknownParts::default() })
    }

    pub fn header(&self, offset: u64) -> Result<Header, Error> {
        Header::read(&self.storage, self.version, offset)
    }

    /// The offset of the first block after a damaged header.
    pub fn find_next(&self, offset: u64) -> Result<Option<u64>, Error> {
        block::find_next(&self.storage, offset, self.size)
    }

    /// The contents of the block at `offset`, which has to be of this kind.
    pub fn contents(&self, offset: u64, kind: Kind) -> Result<Vec<u8>, Error> {
        let header = self.header(offset)?;
        if header.kind() != Some(kind) {
            let what = "a reference leads to the wrong kind of block";
            return Err(Error::Damaged { offset, what });
        }
        header.contents(&self.storage)
    }

    pub fn events(&mut self, offset: u64) -> Result<Vec<StoredEvent>, Error> {
        let contents = self.contents(offset, Kind::Events)?;
        let mut rest = &contents[..];
        let mut events = Vec::new();
        let mut count = 0;
        while !rest.is_empty() {
            count += 1;
            if count > limits::BLOCK_EVENTS {
                let what = "a block has more events than the format allows";
                return Err(Error::Damaged { offset, what });
            }
            let event = match self.version {
                Version::V1 => v1::decode_event(&mut rest).map(Some).ok_or(Refusal::Malformed),
                Version::V2 => v2::decode_event(&mut rest, &mut self.unknown),
            };
            events.extend(event.map_err(|it| to_error(it, offset, "an event is malformed"))?);
        }
        Ok(events)
    }

    pub fn body(&mut self, offset: u64) -> Result<Body, Error> {
        let contents = self.contents(offset, Kind::Body)?;
        let body = match self.version {
            Version::V1 => v1::decode_body(&contents).ok_or(Refusal::Malformed),
            Version::V2 => v2::decode_body(&contents, &mut self.unknown),
        };
        body.map_err(|it| to_error(it, offset, "a command's body is malformed"))
    }

    /// Gives the executable's name.
    pub fn program(&mut self, offset: u64) -> Result<String, Error> {
        let contents = self.contents(offset, Kind::Program)?;
        v2::decode_program(&contents, &mut self.unknown)
            .map_err(|it| to_error(it, offset, "the program's name is malformed"))
    }

    pub fn index(&mut self, offset: u64) -> Result<Index, Error> {
        let contents = self.contents(offset, Kind::Index)?;
        let index = match self.version {
            Version::V1 => v1::decode_index(&contents).ok_or(Refusal::Malformed),
            Version::V2 => v2::decode_index(&contents, &mut self.unknown),
        };
        index.map_err(|it| to_error(it, offset, "the index is malformed"))
    }

    /// Notes a block of an unknown kind, or fails if it must be understood.
    pub fn skip_unknown_block(&mut self, header: &Header) -> Result<(), Error> {
        // It can be skipped without its name, which may be behind an unknown codec.
        let contents = header.contents(&self.storage).unwrap_or_default();
        let name = v2::decode_block_name(&contents);
        let part = UnknownPart::BlockKind { number: header.kind_number, name };
        if header.must_understand {
            return Err(Error::unsupported(part));
        }
        self.unknown.note(part);
        Ok(())
    }
}
