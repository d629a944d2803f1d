//! The layer's state for one device.

use std::ffi::CString;
use std::sync::Arc;

use ash::{ext, khr, vk};
use dashmap::{DashMap, DashSet};

use crate::builds::nv::NvStructure;
use crate::pipelines::Pipelines;
use crate::queue::queues::Queues;
use crate::queue::shared::SharedState;
use crate::recording::command_buffers::Recordings;

pub struct Emulation {
    /// First, so that its threads have stopped before the rest is dropped.
    pub queues: Queues,
    pub recordings: Recordings,
    pub shared: Arc<SharedState>,
    pub swapchain: khr::swapchain::DeviceFn,
    pub debug_utils: ext::debug_utils::DeviceFn,
    pub descriptor_buffers: ext::descriptor_buffer::DeviceFn,
    pub pipelines: Pipelines,
    /// Those that the program has turned on.
    pub extensions: Vec<CString>,
    pub has_address_commands: bool,
    pub has_ext_micromaps: bool,
    pub has_khr_micromaps: bool,
    pub has_nv: bool,
    pub supplies_indirect_builds: bool,
    pub has_partitioned: bool,
    pub hidden_usage: vk::BufferUsageFlags,
    pub nv_structures: DashMap<vk::AccelerationStructureNV, Arc<NvStructure>>,
    /// The buffer of each, and its offset there.
    pub micromaps: DashMap<vk::MicromapEXT, (vk::Buffer, u64)>,
    /// The structures that were made as micromap arrays, or last recorded as becoming one.
    pub khr_micromaps: DashSet<vk::AccelerationStructureKHR>,
}
