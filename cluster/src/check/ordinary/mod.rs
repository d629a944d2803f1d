//! The rules that the builds of ordinary BLAS, TLAS and micromaps have in common.

mod memory;
mod overlaps;
mod transforms;
mod updates;

pub use memory::MemoryRules;
