//! Where the C test programs and their compiled shaders are. They share no code with clastrace.

pub const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/c");
pub const SHADERS: &str = env!("OUT_DIR");
