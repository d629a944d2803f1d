//! A device with the cluster extension, as an ordinary program creates it.

use std::ffi::CStr;
use std::sync::Arc;

use ash::{khr, vk};
use cluster::host::{BuildSizes, Features};
use cluster::{Input, Parameters};

use crate::extension::{Functions, Raw};
use crate::{Adapter, Error, Gpu, Recorder, Result, Submitter, Vulkan};

pub struct ClusterDevice {
    pub gpu: Arc<Gpu>,
    pub description: cluster::Device,
    functions: Functions,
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

/// The GPU of the given number, or else the best one that has the extension.
fn choose(mut adapters: Vec<Adapter>, number: Option<usize>) -> Result<Adapter> {
    if let Some(number) = number {
        adapters = vec![adapters.into_iter().nth(number).ok_or(Error::NoSuchGpu(number))?];
    }
    let can_emulate = adapters.iter().any(Adapter::has_ray_tracing);
    let rank = |adapter: &Adapter| match adapter.device_type {
        vk::PhysicalDeviceType::DISCRETE_GPU => 0,
        vk::PhysicalDeviceType::CPU => 2,
        _ => 1,
    };
    let best = adapters.into_iter().filter(Adapter::has_clusters).min_by_key(rank);
    best.ok_or(if can_emulate { Error::NoClusterExtension } else { Error::NoRayTracing })
}

impl ClusterDevice {
    /// Opens a GPU, with its one queue. `number` is a position in [`Vulkan::adapters`].
    pub fn open(
        application: &CStr,
        number: Option<usize>,
        ray_queries: bool,
    ) -> Result<(Self, Submitter)> {
        let vulkan = Vulkan::new(application)?;
        let adapter = choose(vulkan.adapters()?, number)?;
        let family = *adapter.compute_families.first().ok_or(Error::NoRayTracing)?;

        let mut extensions = vec![
            cluster::EXTENSION,
            khr::acceleration_structure::NAME,
            khr::deferred_host_operations::NAME,
        ];
        let mut clusters = Raw::new(&Features { enabled: true });
        let mut core = vk::PhysicalDeviceVulkan12Features::default().buffer_device_address(true);
        let mut structures = vk::PhysicalDeviceAccelerationStructureFeaturesKHR::default()
            .acceleration_structure(true);
        let mut queries = vk::PhysicalDeviceRayQueryFeaturesKHR::default().ray_query(true);
        let mut info = vk::DeviceCreateInfo { p_next: clusters.as_mut_ptr(), ..Default::default() }
            .push_next(&mut core)
            .push_next(&mut structures);
        if ray_queries {
            adapter.revision(khr::ray_query::NAME).ok_or(Error::NoRayTracing)?;
            extensions.push(khr::ray_query::NAME);
            info = info.push_next(&mut queries);
        }
        let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(family)
            .queue_priorities(&[1.0])];
        let info = info.queue_create_infos(&queues).enabled_extension_names(&names);

        let instance = &vulkan.instance;
        // SAFETY: the create info is whole, and asks only for what the adapter has.
        let device = unsafe { instance.create_device(adapter.handle, &info, None) }?;
        let owner = Box::new(Owner { device: device.clone(), _vulkan: Arc::clone(&vulkan) });
        let gpu = Gpu::new(instance, adapter.handle, device, None, Some(owner))?;
        // SAFETY: the names are looked up on this device, whose one queue nobody else knows.
        let (functions, submitter) = unsafe {
            (
                Functions::load(|name| {
                    instance.get_device_proc_addr(gpu.device.handle(), name.as_ptr())
                }),
                Submitter::new(&gpu, gpu.first_queue(family)?, family)?,
            )
        };
        let functions = functions.ok_or(Error::NoClusterExtension)?;
        Ok((Self { gpu, description: adapter.description, functions }, submitter))
    }

    pub fn sizes(&self, input: &Input) -> BuildSizes {
        // SAFETY: the functions are this device's.
        unsafe { self.functions.sizes(self.gpu.device.handle(), input) }
    }

    pub fn record(&self, recorder: &Recorder<'_>, parameters: &Parameters) {
        // SAFETY: a recorder's command buffer is being recorded.
        unsafe { self.functions.record(recorder.commands, parameters) }
    }
}
