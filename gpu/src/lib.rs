//! The Vulkan code that clastrace's two layers, its replayer and its demo share.
//!
//! - To run work on a GPU, make a [`Vulkan`] instance and open a [`Device`] on it. That gives a
//!   [`Submitter`], which runs what you record through a [`Recorder`] and waits for it. A [`Buffer`] has
//!   a device address, which is how a compute [`Pipeline`] reaches its data.
//! - To write a layer, implement [`layer::Layer`] and export a function that calls [`layer::negotiate`].
//! - To call `VK_NV_cluster_acceleration_structure`, which ash lacks, use [`extension`].
//!
//! # Example
//!
//! A layer never follows a device address without checking it first. [`layer::AddressSpace`] knows which
//! addresses have a live buffer and memory behind them:
//!
//! ```
//! use ash::vk::{self, Handle};
//! use clastrace_gpu::layer::AddressSpace;
//! use cluster::{Address, DeviceId};
//!
//! let buffer = vk::Buffer::from_raw(1);
//! let memory = vk::DeviceMemory::from_raw(2);
//! let usage = vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS.as_raw().into();
//!
//! let mut space = AddressSpace::new(DeviceId(0));
//! space.create(buffer, 256, usage, None);
//! space.bind(buffer, memory, Address(0x1000));
//! assert_eq!(space.live()[..], [Address(0x1000).range(256)]);
//!
//! space.free(memory);
//! assert!(space.live().is_empty());
//! ```
//!
//! # The source
//!
//! Each folder uses only those above it in this table.
//!
//! | Folder | Its job |
//! |---|---|
//! | `structs/` | Reading and writing Vulkan's C structs |
//! | `adapters/` | The instance, its GPUs, and the validation layer's messages |
//! | `resources/` | Buffers, pipelines, commands and ordinary acceleration structures |
//! | `standalone/` | A device of our own, with timers, queues, events, placed and sparse buffers, micromaps and ray tracing pipelines |
//! | `layer/` | The loader's interface, settings, and the map of a program's buffers |

#[cfg(not(all(target_pointer_width = "64", target_endian = "little")))]
compile_error!("the struct tables describe 64-bit little-endian hosts");

mod adapters;
mod error;
pub mod layer;
mod resources;
mod standalone;
mod structs;

pub use adapters::adapter::{Adapter, Vulkan};
pub use adapters::validation::VALIDATION_LAYER;
pub use error::{Error, Result};
pub use resources::acceleration::{
    AccelerationStructure, instances_geometry, packed_geometries, triangles_geometry,
};
pub use resources::buffer::{Buffer, MemoryKind};
pub use resources::commands::{Recorder, Submitter};
pub use resources::compute::Pipeline;
pub use resources::context::Gpu;
pub use resources::structure::{Structure, StructureBuild, StructureInput};
pub use standalone::buffer_part::BufferPart;
pub use standalone::dependency::{Dependency, Event};
pub use standalone::device::{Device, DeviceRequirements, Rays};
pub use standalone::extras::Extras;
pub use standalone::fault::{DeviceFault, FaultAddress};
pub use standalone::memory_block::{BlockBuffer, MemoryBlock};
pub use standalone::micromap::{Micromap, MicromapInput};
pub use standalone::queues::{Queues, Submit};
pub use standalone::ray_pipeline::RayPipeline;
pub use standalone::sparse_buffer::SparseBuffer;
pub use standalone::timer::Timer;
pub use structs::{address_commands, extension, khr_micromaps, scene_structs};

#[doc(hidden)]
pub use self::{DeviceRequirements as Wants, MemoryKind as Place};
