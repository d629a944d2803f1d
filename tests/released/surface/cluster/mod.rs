//! The `cluster` crate.

mod analyses;
mod commands;
mod events;
mod identities;
mod objects;
mod scene;
mod structs;
