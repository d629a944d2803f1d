//! Tests that run `clastrace` and real programs through the Vulkan loader, on lavapipe.

#![allow(clippy::unwrap_used)]

mod bombs;
mod building;
mod capture_output;
mod causes;
mod checking;
mod choosing_frames;
mod command_line;
mod contexts;
mod crashes;
mod demo;
mod devices;
mod exporting;
mod flight_recorder;
mod harness;
mod hit_values;
mod hits;
mod installing;
mod judging;
mod large_inputs;
mod layers_twice;
mod layouts;
mod like_a_driver;
mod live_check;
mod mistakes;
mod newer_traces;
mod ordinary_places;
mod passes;
mod placement;
mod reducing;
mod replaying;
mod repros;
mod samples;
mod scene;
mod scrubbing;
mod selecting;
mod settings;
mod stats;
mod trigger_label;
mod trimming;
mod undisturbed;
mod unusual_devices;
mod verifying;
mod windows;
mod workloads;
