//! Vulkan's entry points. Each finds its device's [`Emulation`](crate::device::Emulation), reads the
//! program's arguments and hands them on.

pub mod address_commands;
pub mod buffers;
pub mod clusters;
pub mod command_buffers;
pub mod commands;
pub mod descriptors;
pub mod device_fault;
pub mod khr_micromaps;
pub mod layouts;
pub mod micromaps;
pub mod nv;
pub mod partitioned;
pub mod pipelines;
pub mod scopes;
pub mod shaders;
pub mod state;
pub mod structures;
pub mod submit;
pub mod trace_rays;
pub mod wait;
