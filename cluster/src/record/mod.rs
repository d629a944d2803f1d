//! What the records of all operations have in common: their bytes, their arrays and their command's input.

mod arrays;
mod bytes;
mod input;
mod operation;
mod problem;

pub use arrays::{Arrays, Selection, Source, Strided};
pub(crate) use arrays::{distinct, integers};
pub(crate) use bytes::EditedRecord;
pub use bytes::{Record, push_piece};
pub use input::{Input, Limits, UnknownValue};
pub use operation::Operation;
pub use problem::Problem;
