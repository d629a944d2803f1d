//! A replay in a child process, for both `replay` and `reduce`.

mod clock;
mod flags;
pub mod worker;

pub use flags::ReplayFlags;
