//! Which device addresses have a live buffer, and memory, behind them.
//!
//! A program may have tens of thousands of buffers or sparse pages, so no change to one of them looks at
//! the others.

mod buffer_ranges;
mod coverage;
mod parts;
mod range_set;
mod space;
#[cfg(test)]
mod tests;

pub use buffer_ranges::BufferRange;
pub use parts::SubmitId;
pub use space::{AddressSpace, SparseBind};
