//! What sets one emulated driver apart from another: limits, sizes and injected failures.

pub mod config;
pub mod failure;
pub mod object_layout;
pub mod profile;
