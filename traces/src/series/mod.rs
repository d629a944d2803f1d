//! Codes a command against the like commands of earlier frames, which are its *series*.
//!
//! A series keeps its records in an order of its own, in which each stays where it was. Every array is
//! then predicted from the same array before it. Writing and reading go through one function,
//! `Series::advance`, so that they cannot disagree on the order of the arrays or on what predicts them.

mod arranged;
mod array_encoder;
mod chunks;
mod decoder;
mod encoder;
mod matching;
mod moves;
mod packed;
mod past;
mod predictor;
mod sharing;
mod spares;
mod state;
mod view;

pub use array_encoder::Priority;
pub use chunks::{ChunkStore, Chunks};
pub use decoder::decode;
pub use encoder::encode;
pub use state::{Series, Shape};
pub use view::{CommandView, ScatteredColumn};
