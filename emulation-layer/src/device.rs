//! The layer's state for one device, and the hooks that are neither commands nor queue operations.

use std::ffi::{CStr, CString, c_void};
use std::sync::Arc;

use ash::{ext, khr, vk};
use cluster::host::BuildSizes;
use cluster::{Address, DeviceId};
use dashmap::DashMap;
use gpu::layer::memory_hooks::{self, TracksMemory};
use gpu::layer::{AddressSpace, Layer, Manifest, NewDevice, Provided, Registry, tell};
use gpu::{Adapter, Gpu, extension, hook_by_name};
use parking_lot::Mutex;

use crate::pipelines::{self, Pipelines};
use crate::queue::{self, Queues};
use crate::recording::{self, Recordings};
use crate::settings::Driver;
use crate::top_level::Structures;
use crate::{micromaps, nv};

/// What the queues' threads share with the hooks.
pub struct Shared {
    pub gpu: Arc<Gpu>,
    pub space: Mutex<AddressSpace>,
    pub structures: Mutex<Structures>,
    pub driver: Driver,
}

pub struct Emulation {
    /// First, so that its threads have stopped before the rest is dropped.
    pub queues: Queues,
    pub recordings: Recordings,
    pub shared: Arc<Shared>,
    pub swapchain: khr::swapchain::DeviceFn,
    pub debug_utils: ext::debug_utils::DeviceFn,
    pub pipelines: Pipelines,
    has_nv: bool,
    hidden_usage: vk::BufferUsageFlags,
    pub nv_structures: DashMap<vk::AccelerationStructureNV, Arc<nv::Structure>>,
    /// The buffer of each, and its offset there.
    pub micromaps: DashMap<vk::MicromapEXT, (vk::Buffer, u64)>,
}

impl Layer for Emulation {
    const MANIFEST: &'static Manifest = &crate::MANIFEST;

    fn registry() -> &'static Registry<Self> {
        static REGISTRY: Registry<Emulation> = Registry::new();
        &REGISTRY
    }

    fn provides(extension: &Provided, below: &Adapter) -> bool {
        let is_partial = [nv::EXTENSION.name, micromaps::EXTENSION.name].contains(&extension.name);
        below.has_ray_tracing() && !(is_partial && below.revision(extension.name).is_some())
    }

    fn properties(settings: &gpu::layer::Settings) -> Option<cluster::host::Properties> {
        Some(Driver::new(settings).profile.properties)
    }

    fn attach(device: NewDevice<'_>) -> Result<Option<Self>, vk::Result> {
        let gpu = device.gpu().map_err(|error| {
            tell(format!("the emulation layer cannot start: {error}"));
            vk::Result::ERROR_INITIALIZATION_FAILED
        })?;
        let [has_nv, has_micromaps] = [nv::EXTENSION.name, micromaps::EXTENSION.name].map(|name| {
            device.extensions.contains(&name) && device.provided.iter().any(|it| it.name == name)
        });
        if has_nv {
            tell(nv::LIMITS);
        }
        type Usage = vk::BufferUsageFlags;
        let mut hidden_usage = Usage::empty();
        if has_micromaps {
            hidden_usage |= Usage::MICROMAP_STORAGE_EXT | Usage::MICROMAP_BUILD_INPUT_READ_ONLY_EXT;
        }
        // With ray tracing pipelines, the same bit is that of a shader binding table.
        if has_nv && !device.extensions.contains(&khr::ray_tracing_pipeline::NAME) {
            hidden_usage |= Usage::RAY_TRACING_NV;
        }
        let shared = Arc::new(Shared {
            gpu,
            space: Mutex::new(AddressSpace::new(DeviceId::default())),
            structures: Mutex::default(),
            driver: Driver { has_micromaps, ..Driver::new(&device.instance.settings) },
        });
        Ok(Some(Self {
            queues: Queues::new(&shared),
            recordings: Recordings::new(&shared.gpu),
            shared,
            swapchain: khr::swapchain::DeviceFn::load(device.loader()),
            debug_utils: ext::debug_utils::DeviceFn::load(device.loader()),
            pipelines: Pipelines::new(&device),
            has_nv,
            hidden_usage,
            nv_structures: DashMap::new(),
            micromaps: DashMap::new(),
        }))
    }

    fn hook_without_clusters(name: &CStr) -> vk::PFN_vkVoidFunction {
        hook_by_name! { name; "vkGetDeviceFaultInfoEXT" => get_fault::<false>, vk::PFN_vkGetDeviceFaultInfoEXT; }
    }

    fn hook(&self, name: &CStr, below: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
        let supplied = hook_by_name! { name;
            "vkGetClusterAccelerationStructureBuildSizesNV" => get_sizes, extension::GetSizesFn;
            "vkCmdBuildClusterAccelerationStructureIndirectNV" => recording::build_clusters, extension::BuildFn;
            "vkGetDeviceFaultInfoEXT" => get_fault::<true>, vk::PFN_vkGetDeviceFaultInfoEXT;
        };
        let supplied = supplied
            .or(nv::hook(name).filter(|_| self.has_nv))
            .or(micromaps::hook(name).filter(|_| self.shared.driver.has_micromaps));
        let Some(below) = below.filter(|_| supplied.is_none()) else { return supplied };
        let replaced = hook_by_name! { name;
            "vkCreateAccelerationStructureKHR" => create_structure, vk::PFN_vkCreateAccelerationStructureKHR;
            "vkDestroyAccelerationStructureKHR" => destroy_structure, vk::PFN_vkDestroyAccelerationStructureKHR;
            "vkGetAccelerationStructureDeviceAddressKHR" =>
                structure_address, vk::PFN_vkGetAccelerationStructureDeviceAddressKHR;
        };
        replaced
            .or_else(|| memory_hooks::hook::<Self>(name))
            .or_else(|| pipelines::hook(name))
            .or_else(|| queue::hook(name))
            .or_else(|| self.recordings.hook(name, below))
    }
}

impl TracksMemory for Emulation {
    fn below(&self) -> &ash::Device {
        &self.shared.gpu.device
    }

    fn addresses_every_buffer(&self) -> bool {
        self.has_nv
    }

    fn hidden_usage(&self) -> vk::BufferUsageFlags {
        self.hidden_usage
    }

    fn track(&self, change: impl FnOnce(&mut AddressSpace)) {
        self.shared.change_space(change);
    }
}

impl Shared {
    pub fn change_space(&self, change: impl FnOnce(&mut AddressSpace)) {
        let mut space = self.space.lock();
        change(&mut space);
        space.discard_events();
    }
}

unsafe extern "system" fn get_sizes(device: vk::Device, input: *const c_void, output: *mut c_void) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let sizes = extension::read_input(input).map_or(BuildSizes::default(), |input| {
            Emulation::of(device).shared.driver.profile.query(&input)
        });
        extension::write(output, &sizes);
    }
}

unsafe extern "system" fn get_fault<const ATTACHED: bool>(
    device: vk::Device,
    counts: *mut vk::DeviceFaultCountsEXT<'_>,
    info: *mut vk::DeviceFaultInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    let (fault, counts, info) = unsafe {
        (
            ATTACHED.then(|| Emulation::of(device).queues.fault()).flatten(),
            &mut *counts,
            info.as_mut(),
        )
    };
    (counts.address_info_count, counts.vendor_info_count, counts.vendor_binary_size) = (0, 0, 0);
    if let Some(info) = info {
        let mut text = fault.unwrap_or_default();
        text.truncate(text.floor_char_boundary(vk::MAX_DESCRIPTION_SIZE - 1));
        *info = info.description(&CString::new(text).unwrap_or_default()).unwrap_or(*info);
    }
    vk::Result::SUCCESS
}

unsafe extern "system" fn create_structure(
    device: vk::Device,
    info: *const vk::AccelerationStructureCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::AccelerationStructureKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let shared = &Emulation::of(device).shared;
        let result = (shared.gpu.acceleration.fp().create_acceleration_structure_khr)(
            device, info, allocator, created,
        );
        let buffer = shared.space.lock().address((*info).buffer);
        if let (vk::Result::SUCCESS, Some(buffer)) = (result, buffer) {
            shared.structures.lock().note_address(*created, buffer.offset((*info).offset));
        }
        result
    }
}

unsafe extern "system" fn destroy_structure(
    device: vk::Device,
    structure: vk::AccelerationStructureKHR,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let shared = &Emulation::of(device).shared;
        shared.structures.lock().forget(structure);
        shared.gpu.acceleration.destroy_acceleration_structure(structure, allocator.as_ref());
    }
}

unsafe extern "system" fn structure_address(
    device: vk::Device,
    info: *const vk::AccelerationStructureDeviceAddressInfoKHR<'_>,
) -> vk::DeviceAddress {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let shared = &Emulation::of(device).shared;
        let address = shared.gpu.acceleration.get_acceleration_structure_device_address(&*info);
        shared.structures.lock().note_address((*info).acceleration_structure, Address(address));
        address
    }
}
