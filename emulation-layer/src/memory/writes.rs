//! The writes of one command, which wait in the staging memory until it ends.

use cluster::{Address, AddressRange};
use gpu::layer::BufferRange;

use super::copier::{Copier, Transfer};
use super::staging::{Span, Staging};
use crate::fault::Cause;

/// A stream takes this much staging memory at a time.
const BLOCK_SIZE: u64 = 256 << 10;

struct Write {
    address: Address,
    staged: Span,
}

impl Write {
    fn range(&self) -> AddressRange {
        self.address.range(self.staged.size)
    }
}

/// The writes to one kind of target. Objects, addresses and sizes each tend to follow one another, and one
/// long copy is far cheaper than many.
struct Stream {
    what: &'static str,
    room: Span,
    /// The place of its latest write.
    latest: Option<usize>,
}

#[derive(Default)]
pub struct Writes {
    all: Vec<Write>,
    streams: Vec<Stream>,
}

impl Writes {
    pub fn add(
        &mut self,
        staging: &mut Staging,
        what: &'static str,
        mut address: Address,
        mut bytes: &[u8],
    ) -> gpu::Result<()> {
        let stream = match self.streams.iter().position(|it| it.what == what) {
            Some(place) => &mut self.streams[place],
            None => self.streams.push_mut(Stream { what, room: Span::default(), latest: None }),
        };
        while !bytes.is_empty() {
            if stream.room.size == 0 {
                stream.room = staging.reserve(BLOCK_SIZE)?;
            }
            let staged = stream.room.split_off(bytes.len() as u64);
            let (front, rest) = bytes.split_at(staged.size as usize);
            staging.write(staged, front);
            match stream.latest.map(|place| &mut self.all[place]) {
                Some(it) if it.range().end() == address && it.staged.is_followed_by(staged) => {
                    it.staged.size += staged.size
                }
                _ => {
                    stream.latest = Some(self.all.len());
                    self.all.push(Write { address, staged });
                }
            }
            address = address.offset(staged.size);
            bytes = rest;
        }
        Ok(())
    }

    /// Returns the ranges that it has written.
    pub fn commit(
        &self,
        copier: &mut Copier,
        buffers: &[BufferRange],
    ) -> Result<Vec<AddressRange>, Cause> {
        let mut transfers = Vec::new();
        for &Write { address, staged } in &self.all {
            let first = transfers.len();
            transfers.extend(Transfer::all(buffers, address, staged));
            let size = staged.size;
            if transfers[first..].iter().map(Transfer::size).sum::<u64>() < size {
                let what = "memory freed during the command";
                return Err(Cause::Outside { what, address, size });
            }
        }
        copier.upload(&transfers)?;
        Ok(self.all.iter().map(Write::range).collect())
    }
}
