//! The public items of each released crate. Nothing here runs: the test is that it compiles.

// The signatures are the crates' own, and a lint of a later compiler must not force an edit.
#![allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]

#[macro_use]
mod pins;

mod cluster;
mod demo;
mod gpu;
#[cfg(feature = "inspector")]
mod inspector;
mod layers;
mod replayer;
mod traces;
