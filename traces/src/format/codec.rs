//! The ways in which a block's contents can be compressed.

use std::cell::RefCell;

/// The numbers are those in a block's header, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Stored = 0,
    Zstd = 1,
}

thread_local! {
    /// Setting one up costs more than a small block does.
    static DECOMPRESSOR: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default();
}

impl Codec {
    pub fn from_number(number: u8) -> Option<Self> {
        [Self::Stored, Self::Zstd].into_iter().find(|&codec| codec as u8 == number)
    }

    /// Fails unless the payload unpacks to exactly `size` bytes.
    pub fn unpack(self, payload: Vec<u8>, size: usize) -> Option<Vec<u8>> {
        let contents = match self {
            Self::Stored => payload,
            Self::Zstd => DECOMPRESSOR.with_borrow_mut(|it| it.decompress(&payload, size)).ok()?,
        };
        (contents.len() == size).then_some(contents)
    }
}
