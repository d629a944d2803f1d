//! What a layer is given when the program creates a device.

use std::ffi::{CStr, c_void};
use std::sync::Arc;

use ash::vk::{self, Handle};
use cluster::context::StructureLimits;

use super::instance::{Instance, as_pointer};
use super::manifest::ProvidedExtension;
use crate::adapters::adapter::Adapter;
use crate::resources::commands::Submitter;
use crate::resources::context::{BufferOptions, Gpu, SetLoaderDataFn};
use crate::structs::chain;
use crate::structs::pointers::array;

/// From `VK_KHR_internally_synchronized_queues`, which is newer than our bindings.
const INTERNALLY_SYNCHRONIZED: vk::DeviceQueueCreateFlags = vk::DeviceQueueCreateFlags::from_raw(4);

/// A device that has just been created, before the program gets it.
pub struct NewDevice<'a> {
    pub instance: &'a Instance,
    /// As the layers below show it.
    pub adapter: &'a Adapter,
    pub info: &'a vk::DeviceCreateInfo<'a>,
    /// The extensions that the program asked for.
    pub extensions: &'a [&'a CStr],
    /// The extensions that this layer supplies, and so kept from the layers below.
    pub provided: &'a [ProvidedExtension],
    /// Whether [`Layer::WANTED`](crate::layer::Layer::WANTED) is on.
    pub has_wanted: bool,
    /// Calls the layers below.
    pub below: ash::Device,
    pub get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    pub(super) needs_indirect_builds: bool,
    pub(super) has_device_scope: bool,
    pub(super) set_loader_data: Option<SetLoaderDataFn>,
}

impl NewDevice<'_> {
    /// Its buffers can be used on all the program's queues.
    pub fn gpu(&self) -> crate::Result<Arc<Gpu>> {
        self.gpu_with(true)
    }

    /// As [`gpu`](Self::gpu), but its buffers ask for no acceleration structure usage.
    pub fn gpu_without_builds(&self) -> crate::Result<Arc<Gpu>> {
        self.gpu_with(false)
    }

    fn gpu_with(&self, for_builds: bool) -> crate::Result<Arc<Gpu>> {
        let mut families: Vec<_> = self.queues().iter().map(|it| it.queue_family_index).collect();
        families.sort_unstable();
        families.dedup();
        let options = BufferOptions { for_builds, families };

        // ash loads extension functions through the instance, which has to lead below this layer.
        let instance = &self.instance.below;
        let mut core = self.instance.below.fp_v1_0().clone();
        core.get_device_proc_addr = self.get_proc_addr;
        let newer = instance.fp_v1_1().clone();
        let newest = instance.fp_v1_3().clone();
        let instance = ash::Instance::from_parts_1_3(instance.handle(), core, newer, newest);
        let device = self.below.clone();
        Gpu::with_options(
            &instance,
            self.adapter.handle,
            device,
            self.set_loader_data,
            None,
            options,
        )
    }

    /// A function of the layers below.
    pub fn find(&self, name: &CStr) -> vk::PFN_vkVoidFunction {
        // SAFETY: the device is live.
        unsafe { self.instance.device_function(self.below.handle(), self.get_proc_addr, name) }
    }

    /// [`find`](Self::find) in the form that ash's function tables load from.
    pub fn loader(&self) -> impl FnMut(&CStr) -> *const c_void {
        |name| as_pointer(self.find(name))
    }

    /// Whether the program turned on `bufferDeviceAddress`, without which it can pass no cluster command.
    pub fn has_device_addresses(&self) -> bool {
        // SAFETY: the create info is valid.
        let core =
            unsafe { chain::find::<vk::PhysicalDeviceVulkan12Features<'_>>(self.info.p_next) };
        // SAFETY: as above.
        let own = unsafe {
            chain::find::<vk::PhysicalDeviceBufferDeviceAddressFeatures<'_>>(self.info.p_next)
        };
        core.map(|it| it.buffer_device_address).or(own.map(|it| it.buffer_device_address))
            == Some(vk::TRUE)
    }

    /// `None` unless the program has turned on `VK_KHR_acceleration_structure`.
    pub fn structure_limits(&self) -> Option<StructureLimits> {
        if !self.extensions.contains(&ash::khr::acceleration_structure::NAME) {
            return None;
        }
        let mut given = vk::PhysicalDeviceAccelerationStructurePropertiesKHR::default();
        let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut given);
        // SAFETY: the physical device is this instance's, and has the extension.
        unsafe {
            self.instance.below.get_physical_device_properties2(self.adapter.handle, &mut all)
        };
        let mut limits = StructureLimits::default();
        limits.max_geometries = given.max_geometry_count;
        limits.max_instances = given.max_instance_count;
        limits.max_primitives = given.max_primitive_count;
        limits.scratch_alignment = given.min_acceleration_structure_scratch_offset_alignment;
        Some(limits)
    }

    /// Whether shaders may use the device as a memory scope, as their atomics do. See
    /// [`Layer::NEEDS_DEVICE_SCOPE`](crate::layer::Layer::NEEDS_DEVICE_SCOPE).
    pub fn has_device_scope(&self) -> bool {
        self.has_device_scope
    }

    /// Whether the program has turned on indirect builds, and this layer has to supply them.
    pub fn needs_indirect_builds(&self) -> bool {
        self.needs_indirect_builds
    }

    fn queues(&self) -> &[vk::DeviceQueueCreateInfo<'_>] {
        // SAFETY: the create info is valid.
        unsafe { array(self.info.p_queue_create_infos, self.info.queue_create_info_count) }
    }

    fn compute_queues(&self) -> impl Iterator<Item = &vk::DeviceQueueCreateInfo<'_>> {
        let families = &self.adapter.compute_families;
        self.queues().iter().filter(|it| families.contains(&it.queue_family_index))
    }

    /// A family in which the device has a queue that can compute, and that was made without flags.
    pub fn compute_family(&self) -> Option<u32> {
        self.compute_queues().find(|it| it.flags.is_empty()).map(|it| it.queue_family_index)
    }

    /// Whether several threads may be inside calls on one queue at once.
    pub fn has_internally_synchronized_queues(&self) -> bool {
        self.queues().iter().any(|it| it.flags.contains(INTERNALLY_SYNCHRONIZED))
    }

    /// Runs work on a queue of the program's that can compute, whatever flags it was made with.
    ///
    /// # Safety
    /// `gpu` is this device's, and the result is dropped before the program gets the device.
    pub unsafe fn submitter(&self, gpu: &Arc<Gpu>) -> crate::Result<Submitter> {
        let chosen = self.compute_queues().min_by_key(|it| it.flags.as_raw());
        let chosen = chosen.ok_or(vk::Result::ERROR_FEATURE_NOT_PRESENT)?;
        let family = chosen.queue_family_index;
        // SAFETY: the device has this queue, and nobody else uses it yet.
        unsafe {
            if chosen.flags.is_empty() {
                return Submitter::new(gpu, gpu.first_queue(family)?, family);
            }
            let info = vk::DeviceQueueInfo2::default().queue_family_index(family);
            let queue = self.below.get_device_queue2(&info.flags(chosen.flags));
            if let Some(set_loader_data) = self.set_loader_data {
                set_loader_data(self.below.handle(), queue.as_raw() as *mut _).result()?;
            }
            Submitter::new(gpu, queue, family)
        }
    }
}
