//! A ray tracing device, as an ordinary program creates it.

use std::sync::Arc;

use ash::{khr, vk};
use cluster::host::{BuildSizes, Features};
use cluster::{Input, Parameters};

use super::extras::Extras;
use crate::adapters::adapter::{Adapter, Vulkan};
use crate::error::{Error, Result};
use crate::resources::commands::{Recorder, Submitter};
use crate::resources::context::Gpu;
use crate::structs::extension::{Functions, Raw};

/// A way to trace rays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rays {
    Query,
    Pipeline,
}

#[derive(Clone, Copy)]
pub struct DeviceRequirements {
    /// A position in [`Vulkan::adapters`]. By default the best GPU that has what is wanted.
    pub gpu: Option<usize>,
    pub clusters: bool,
    pub rays: Option<Rays>,
}

pub struct Device {
    pub gpu: Arc<Gpu>,
    pub description: cluster::Device,
    /// The layers under this device that announce themselves as tools.
    pub tools: Vec<String>,
    pub extras: Extras,
    pub(crate) vulkan: Arc<Vulkan>,
    pub(crate) physical: vk::PhysicalDevice,
    pub(crate) family: u32,
    pub(crate) micromaps: Option<ash::ext::opacity_micromap::DeviceFn>,
    clusters: Option<Functions>,
}

struct Owner {
    device: ash::Device,
    _vulkan: Arc<Vulkan>,
}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: everything made from the device keeps this alive, so nothing is left.
        unsafe { self.device.destroy_device(None) }
    }
}

impl DeviceRequirements {
    fn ray_extension(self) -> Option<&'static std::ffi::CStr> {
        self.rays.map(|rays| {
            if rays == Rays::Query { khr::ray_query::NAME } else { khr::ray_tracing_pipeline::NAME }
        })
    }

    fn choose(self, mut adapters: Vec<Adapter>) -> Result<Adapter> {
        if let Some(number) = self.gpu {
            adapters = vec![adapters.into_iter().nth(number).ok_or(Error::NoSuchGpu(number))?];
        }
        adapters.retain(|it| {
            it.has_ray_tracing()
                && self.ray_extension().is_none_or(|name| it.revision(name).is_some())
        });
        let lack =
            if adapters.is_empty() { Error::NoRayTracing } else { Error::NoClusterExtension };
        let rank = |adapter: &Adapter| match adapter.device_type {
            vk::PhysicalDeviceType::DISCRETE_GPU => 0,
            vk::PhysicalDeviceType::CPU => 2,
            _ => 1,
        };
        adapters
            .into_iter()
            .filter(|it| it.has_clusters() || !self.clusters)
            .min_by_key(rank)
            .ok_or(lack)
    }
}

fn tools(vulkan: &Vulkan, adapter: &Adapter) -> Result<Vec<String>> {
    if adapter.revision(ash::ext::tooling_info::NAME).is_none() {
        return Ok(Vec::new());
    }
    let functions = ash::ext::tooling_info::Instance::new(&vulkan.entry, &vulkan.instance);
    // SAFETY: the adapter has the extension.
    let tools = unsafe { functions.get_physical_device_tool_properties(adapter.handle) }?;
    Ok(tools
        .iter()
        .filter_map(|tool| Some(tool.layer_as_c_str().ok()?.to_string_lossy().into_owned()))
        .collect())
}

impl Device {
    /// Opens a GPU, with its one queue.
    pub fn open(vulkan: &Arc<Vulkan>, wants: DeviceRequirements) -> Result<(Self, Submitter)> {
        Self::create(vulkan, wants, |_, _| Extras::default())
    }

    /// As [`open`](Self::open), and turns on each of the [`Extras`] that the GPU has.
    pub fn open_with_extras(
        vulkan: &Arc<Vulkan>,
        wants: DeviceRequirements,
    ) -> Result<(Self, Submitter)> {
        Self::create(vulkan, wants, |adapter, family| Extras::of(vulkan, adapter, family))
    }

    fn create(
        vulkan: &Arc<Vulkan>,
        wants: DeviceRequirements,
        choose_extras: impl FnOnce(&Adapter, u32) -> Extras,
    ) -> Result<(Self, Submitter)> {
        let adapter = wants.choose(vulkan.adapters()?)?;
        let family = *adapter.compute_families.first().ok_or(Error::NoRayTracing)?;
        let mut extras = choose_extras(&adapter, family);
        extras.ray_pipelines |= wants.rays == Some(Rays::Pipeline);
        let has_queries = wants.rays == Some(Rays::Query);

        let always = [khr::acceleration_structure::NAME, khr::deferred_host_operations::NAME];
        let for_micromaps = [ash::ext::opacity_micromap::NAME, khr::synchronization2::NAME];
        let has_micromaps =
            wants.clusters && for_micromaps.iter().all(|name| adapter.revision(name).is_some());
        let extensions = always
            .into_iter()
            .chain(wants.clusters.then_some(cluster::EXTENSION))
            .chain(for_micromaps.into_iter().filter(|_| has_micromaps))
            .chain(has_queries.then_some(khr::ray_query::NAME))
            .chain(extras.extensions());
        let names: Vec<_> = extensions.map(|name| name.as_ptr()).collect();
        let priorities = vec![1.0; 1 + extras.more_queues as usize];
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(family)
            .queue_priorities(&priorities)];
        let mut clusters = Raw::new(&Features { enabled: true });
        let mut core = vk::PhysicalDeviceVulkan12Features::default()
            .buffer_device_address(true)
            .timeline_semaphore(true);
        let mut structures = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default()
            .acceleration_structure(true);
        let mut queries = vk::PhysicalDeviceRayQueryFeaturesKHR::default().ray_query(true);
        let mut pipelines =
            vk::PhysicalDeviceRayTracingPipelineFeaturesKHR::default().ray_tracing_pipeline(true);
        let mut micromaps = vk::PhysicalDeviceOpacityMicromapFeaturesEXT::default().micromap(true);
        let mut faults = vk::PhysicalDeviceFaultFeaturesEXT::default().device_fault(true);
        let mut positions = vk::PhysicalDeviceRayTracingPositionFetchFeaturesKHR::default()
            .ray_tracing_position_fetch(true);
        let sparse = vk::PhysicalDeviceFeatures::default()
            .sparse_binding(extras.sparse_buffers)
            .sparse_residency_buffer(extras.sparse_buffers);
        let mut info = vk::DeviceCreateInfo::default()
            .enabled_features(&sparse)
            .queue_create_infos(&queues)
            .enabled_extension_names(&names);
        if wants.clusters {
            info.p_next = clusters.as_mut_ptr();
        }
        if has_micromaps {
            info = info.push_next(&mut micromaps);
        }
        if has_queries {
            info = info.push_next(&mut queries);
        }
        if extras.ray_pipelines {
            info = info.push_next(&mut pipelines);
        }
        if extras.fault_reports {
            info = info.push_next(&mut faults);
        }
        if extras.position_fetch {
            info = info.push_next(&mut positions);
        }
        let info = info.push_next(&mut core).push_next(&mut structures);

        let instance = &vulkan.instance;
        // SAFETY: the create info is whole, and asks only for what the adapter has.
        let device = unsafe { instance.create_device(adapter.handle, &info, None) }?;
        let owner = Box::new(Owner { device: device.clone(), _vulkan: Arc::clone(vulkan) });
        let gpu = Gpu::new(instance, adapter.handle, device, None, Some(owner))?;
        // SAFETY: the names are looked up on this device, whose queues nobody else knows.
        let functions = unsafe {
            Functions::load(|name| {
                instance.get_device_proc_addr(gpu.device.handle(), name.as_ptr())
            })
        };
        // SAFETY: as above.
        let submitter = unsafe { Submitter::new(&gpu, gpu.first_queue(family)?, family)? };
        let clusters =
            wants.clusters.then(|| functions.ok_or(Error::NoClusterExtension)).transpose()?;
        let micromaps = has_micromaps
            .then(|| ash::ext::opacity_micromap::Device::new(instance, &gpu.device).fp().clone());
        let tools = tools(vulkan, &adapter)?;
        let description = adapter.description;
        let physical = adapter.handle;
        Ok((
            Self {
                gpu,
                description,
                tools,
                extras,
                vulkan: Arc::clone(vulkan),
                physical,
                family,
                micromaps,
                clusters,
            },
            submitter,
        ))
    }

    /// Whether it is a driver that runs on the CPU, such as lavapipe.
    pub fn is_software(&self) -> bool {
        // SAFETY: the physical device is this instance's.
        let properties =
            unsafe { self.vulkan.instance.get_physical_device_properties(self.physical) };
        properties.device_type == vk::PhysicalDeviceType::CPU
    }

    /// That of the scratch memory for an ordinary build.
    pub fn structure_scratch_alignment(&self) -> u32 {
        let mut limits = vk::PhysicalDeviceAccelerationStructurePropertiesKHR::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut limits);
        // SAFETY: the physical device is this instance's, and has the extension.
        unsafe {
            self.vulkan.instance.get_physical_device_properties2(self.physical, &mut properties)
        };
        limits.min_acceleration_structure_scratch_offset_alignment
    }

    pub fn has_clusters(&self) -> bool {
        self.clusters.is_some()
    }

    fn clusters(&self) -> &Functions {
        self.clusters.as_ref().expect("the device was opened with clusters")
    }

    pub fn sizes(&self, input: &Input) -> BuildSizes {
        // SAFETY: the functions are this device's.
        unsafe { self.clusters().sizes(self.gpu.device.handle(), input) }
    }

    pub fn record(&self, recorder: &Recorder<'_>, parameters: &Parameters) {
        // SAFETY: a recorder's command buffer is being recorded.
        unsafe { self.clusters().record(recorder.commands, parameters) }
    }
}
