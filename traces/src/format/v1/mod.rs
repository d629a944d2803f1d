//! The decoder of format version 1, which is frozen. Each function gives `None` for malformed bytes.

mod convert;
mod wire;

use std::ops::RangeInclusive;

use crate::format::body::Body;
use crate::format::command::StoredEvent;
use crate::format::index::Index;

/// Any other number in a block's header is damage.
pub const BLOCK_KINDS: RangeInclusive<u8> = 1..=5;
pub const CODECS: RangeInclusive<u8> = 0..=1;

/// Decodes the event at the front of `bytes` and moves past it.
pub fn decode_event(bytes: &mut &[u8]) -> Option<StoredEvent> {
    convert::event_from_wire(wire::decode(bytes)?)
}

pub fn decode_body(mut bytes: &[u8]) -> Option<Body> {
    wire::decode(&mut bytes).map(convert::body_from_wire)
}

pub fn decode_index(mut bytes: &[u8]) -> Option<Index> {
    wire::decode(&mut bytes).map(convert::index_from_wire)
}
