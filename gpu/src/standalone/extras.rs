//! Features that a device is opened with if it has them.

use std::ffi::CStr;

use ash::{ext, khr, vk};

use crate::adapters::adapter::{Adapter, Vulkan};

const MOST_QUEUES: u32 = 16;

/// The optional features that are on. See [`Device::open_with_extras`](crate::Device::open_with_extras).
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Extras {
    /// Buffers with holes.
    pub sparse_buffers: bool,
    /// `VK_EXT_device_fault`.
    pub fault_reports: bool,
    pub ray_pipelines: bool,
    /// `VK_KHR_ray_tracing_position_fetch`.
    pub position_fetch: bool,
    /// Those beside the first, all of one family. See [`Queues`](crate::Queues).
    pub more_queues: u32,
}

impl Extras {
    /// Those that an adapter has, with a queue of this family.
    pub(crate) fn of(vulkan: &Vulkan, adapter: &Adapter, family: u32) -> Self {
        let has = |name| adapter.revision(name).is_some();
        let mut faults = vk::PhysicalDeviceFaultFeaturesEXT::default();
        let mut positions = vk::PhysicalDeviceRayTracingPositionFetchFeaturesKHR::default();
        let mut features = vk::PhysicalDeviceFeatures2::default();
        if has(ext::device_fault::NAME) {
            features = features.push_next(&mut faults);
        }
        if has(khr::ray_tracing_position_fetch::NAME) {
            features = features.push_next(&mut positions);
        }
        // SAFETY: the adapter is this instance's, and the chain holds only structs that it knows.
        let families = unsafe {
            vulkan.instance.get_physical_device_features2(adapter.handle, &mut features);
            vulkan.instance.get_physical_device_queue_family_properties(adapter.handle)
        };
        let core = features.features;
        Self {
            sparse_buffers: core.sparse_binding == vk::TRUE
                && core.sparse_residency_buffer == vk::TRUE
                && families[family as usize].queue_flags.contains(vk::QueueFlags::SPARSE_BINDING),
            fault_reports: faults.device_fault == vk::TRUE,
            ray_pipelines: has(khr::ray_tracing_pipeline::NAME),
            position_fetch: positions.ray_tracing_position_fetch == vk::TRUE,
            more_queues: families[family as usize].queue_count.clamp(1, MOST_QUEUES) - 1,
        }
    }

    pub(crate) fn extensions(self) -> impl Iterator<Item = &'static CStr> {
        let all = [
            (self.fault_reports, ext::device_fault::NAME),
            (self.ray_pipelines, khr::ray_tracing_pipeline::NAME),
            (self.position_fetch, khr::ray_tracing_position_fetch::NAME),
        ];
        all.into_iter().filter_map(|(is_on, name)| is_on.then_some(name))
    }
}
