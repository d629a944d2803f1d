//! Vulkan's entry points. Each translates its arguments, hands them to [`Capture`](crate::tracking::Capture)
//! and calls the layer below. [`layer`] lists them for the loader.

mod barriers;
mod batch_sync;
mod commands;
mod device;
mod layer;
mod micromaps;
mod nv;
mod pipelines;
mod queue;
mod render_passes;
mod structures;
mod waits;
