//! Making a smaller trace from a larger one: some of its commands, or parts of a command.

mod excerpt;
mod shrink;

pub use excerpt::Excerpt;
