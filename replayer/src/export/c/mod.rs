//! A trace as a C program: a function for each command, on top of a small runtime.

mod addresses;
mod clusters;
mod data;
mod layout;
mod ordering;
mod probes;
mod program;
mod rays;
mod reference;
mod scene;
mod step;
mod structures;
mod syntax;

pub use program::{DATA_FILE, FIXED_FILES, SOURCE_FILE, SOURCE_HEADER, export};

#[doc(hidden)]
pub const FIRST_WORDS: &str = SOURCE_HEADER;
