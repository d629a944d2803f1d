//! The bytes of one record, and of the data behind its addresses.

use std::borrow::Cow;

use super::{Arrays, Input, Source};
use crate::vk::layout::Struct;

/// One record and the data behind its addresses.
///
/// Each array holds the elements that [`Record::array`] names, packed. One that is shorter stops
/// before the first element that lay outside every live buffer.
#[derive(Clone, Copy, Debug)]
pub struct Record<'a> {
    pub input: &'a Input,
    pub bytes: &'a [u8],
    pub arrays: Arrays<&'a [u8]>,
}

impl<'a> Record<'a> {
    /// The record as the struct that its operation uses.
    pub fn info<T: Struct>(&self) -> T {
        T::read(self.bytes)
    }

    /// Gives the next piece of [`Source::Contents`] at each call. A piece that is missing is empty.
    pub fn pieces(&self) -> impl FnMut() -> &'a [u8] + use<'a> {
        let mut rest = self.arrays[Source::Contents];
        move || {
            let Some((length, after)) = rest.split_first_chunk() else { return &[] };
            let piece;
            (piece, rest) = after.split_at(after.len().min(u32::from_le_bytes(*length) as usize));
            piece
        }
    }
}

/// Adds a piece to the bytes of [`Source::Contents`]: its length in 32 bits, then itself.
pub fn push_piece(contents: &mut Vec<u8>, piece: &[u8]) {
    contents.extend((piece.len() as u32).to_le_bytes());
    contents.extend(piece);
}

/// A copy of a record that can be changed. Only the arrays that change are copied.
pub(crate) struct EditedRecord<'a> {
    pub bytes: Vec<u8>,
    pub arrays: Arrays<Cow<'a, [u8]>>,
}

impl<'a> EditedRecord<'a> {
    pub fn of(record: &Record<'a>) -> Self {
        Self { bytes: record.bytes.to_vec(), arrays: Arrays(record.arrays.0.map(Cow::Borrowed)) }
    }

    /// Changes members of the record.
    pub fn change<T: Struct>(&mut self, change: impl FnOnce(&mut T)) {
        let mut info = T::read(&self.bytes);
        change(&mut info);
        info.write(&mut self.bytes);
    }

    pub fn borrowed_arrays(&self) -> Arrays<&[u8]> {
        Arrays(self.arrays.0.each_ref().map(|array| &**array))
    }
}
