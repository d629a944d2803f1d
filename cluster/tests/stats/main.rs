//! The figures of `stats`, against brute force on what the test put in.

#![allow(clippy::unwrap_used)]

mod clusters;
mod memory;
mod session;
mod structures;
