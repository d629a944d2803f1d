//! The layout that gives every command new memory, in place of the program's own buffers.

pub mod arena;
mod inputs;
mod overlaps;

pub use inputs::Inputs;
pub use overlaps::overlaps;
