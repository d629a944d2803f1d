//! Tests that run `clastrace` and real programs through the Vulkan loader, on lavapipe.

#![allow(clippy::unwrap_used)]

mod building;
mod choosing_frames;
mod command_line;
mod crashes;
mod demo;
mod harness;
mod layouts;
mod replaying;
mod scene;
mod settings;
mod undisturbed;
mod verifying;
