//! Vulkan plumbing shared by the layers, the replayer and the demo.

#[cfg(not(all(target_pointer_width = "64", target_endian = "little")))]
compile_error!("the struct tables describe 64-bit little-endian hosts");

mod acceleration;
mod adapter;
mod buffer;
mod commands;
mod compute;
mod context;
mod error;
pub mod extension;
pub mod layer;
mod micromap;
mod program;
mod ray_pipeline;
pub mod scene_structs;
mod timer;
mod validation;

pub use acceleration::{AccelerationStructure, instances_geometry, packed_geometries};
pub use adapter::{Adapter, Vulkan};
pub use buffer::{Buffer, Place};
pub use commands::{Recorder, Submitter};
pub use compute::Pipeline;
pub use context::Gpu;
pub use error::{Error, Result};
pub use micromap::Micromap;
pub use program::{Device, Rays, Wants};
pub use ray_pipeline::RayPipeline;
pub use timer::Timer;
pub use validation::VALIDATION_LAYER;
