//! Predicts the numbers of an array and packs the differences into as few bits as they need, at about the
//! speed of memory. docs/trace-format-packing.md describes the bytes, which are the same on every processor.
//!
//! This is a crate of its own so that `clastrace-traces` can forbid `unsafe`. The `bitpacking` crate gives
//! one width to 256 numbers on AVX2, so that one large difference would cost eight times what it does here.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod group;
mod instructions;
mod memory;
mod portable;
mod prediction;
mod stream;
#[cfg(test)]
mod tests;

pub use memory::{keep_freed_memory, prefetch, zeroed};
pub use prediction::{Number, Past, Prediction};
pub use stream::{Malformed, Stream};
