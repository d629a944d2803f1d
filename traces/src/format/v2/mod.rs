//! Format version 2, in which a reader can skip what a later release has added.
//!
//! docs/trace-format.md describes the bytes, and how to add an event kind, a member or a codec.

mod body;
mod context;
mod encoding;
mod events;
mod index;
mod input;
mod values;

pub use encoding::Refusal;
use encoding::{Decoder, Encoder};

use crate::format::body::Body;
use crate::format::command::StoredEvent;
use crate::format::index::Index;
use crate::format::unknown::{UnknownParts, shortened};

/// Decodes the event at the front of `bytes` and moves past it. Gives `None` for one that is skipped.
pub fn decode_event(
    bytes: &mut &[u8],
    unknown: &mut UnknownParts,
) -> Result<Option<StoredEvent>, Refusal> {
    let mut decoder = Decoder::new(bytes, unknown);
    let event = events::decode(&mut decoder)?;
    *bytes = &bytes[bytes.len() - decoder.bytes_left()..];
    Ok(event)
}

pub fn decode_body(bytes: &[u8], unknown: &mut UnknownParts) -> Result<Body, Refusal> {
    Decoder::new(bytes, unknown).get()
}

pub fn decode_index(bytes: &[u8], unknown: &mut UnknownParts) -> Result<Index, Refusal> {
    Decoder::new(bytes, unknown).get()
}

/// A block of a kind that is added later starts with the name of that kind. Empty if it does not.
pub fn decode_block_name(bytes: &[u8]) -> String {
    Decoder::new(bytes, &mut UnknownParts::default()).text().map(shortened).unwrap_or_default()
}

/// Gives the executable's name.
pub fn decode_program(bytes: &[u8], unknown: &mut UnknownParts) -> Result<String, Refusal> {
    Decoder::new(bytes, unknown).structure("Program", Decoder::get)
}

pub fn encode_program(executable: &str) -> Vec<u8> {
    let mut encoder = Encoder::default();
    encoder.structure(|to| to.text(executable));
    encoder.into_bytes()
}

pub fn encode_event(event: &StoredEvent) -> Vec<u8> {
    let mut encoder = Encoder::default();
    events::encode(event, &mut encoder);
    encoder.into_bytes()
}

pub fn encode_body(body: &Body) -> Vec<u8> {
    let mut encoder = Encoder::default();
    encoder.put(body);
    encoder.into_bytes()
}

pub fn encode_index(index: &Index) -> Vec<u8> {
    let mut encoder = Encoder::default();
    encoder.put(index);
    encoder.into_bytes()
}
