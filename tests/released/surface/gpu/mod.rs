//! The `gpu` crate.

mod layer;
mod program;
