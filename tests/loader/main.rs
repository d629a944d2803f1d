//! Tests that run `clastrace` and real programs through the Vulkan loader, on lavapipe.

#![allow(clippy::unwrap_used)]

mod bombs;
mod building;
mod checking;
mod choosing_frames;
mod command_line;
mod crashes;
mod demo;
mod devices;
mod exporting;
mod harness;
mod installing;
mod layouts;
mod reducing;
mod replaying;
mod samples;
mod scene;
mod settings;
mod trimming;
mod undisturbed;
mod verifying;
mod windows;
mod workloads;
