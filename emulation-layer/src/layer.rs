//! Attaches the layer to a device, and chooses the hook for each Vulkan function.

use std::ffi::CStr;
use std::sync::Arc;

use ash::{ext, khr, vk};
use cluster::DeviceId;
use dashmap::{DashMap, DashSet};
use gpu::layer::memory_hooks::TracksMemory;
use gpu::layer::{
    AddressSpace, Layer, Manifest, NewDevice, ProvidedExtension, Registry, memory_hooks, tell,
};
use gpu::{Adapter, extension, hook_by_name};
use parking_lot::Mutex;

use crate::builds::partitioned::placed::PlacedStructures;
use crate::device::Emulation;
use crate::driver::config::Driver;
use crate::hits::directory::LazyDirectory;
use crate::hooks::device_fault::get_fault;
use crate::hooks::{
    address_commands, buffers, clusters, command_buffers, commands, descriptors, khr_micromaps,
    layouts, micromaps, nv, partitioned, pipelines, shaders, structures, submit, wait,
};
use crate::manifest::MANIFEST;
use crate::memory::copier::COPY_USAGE;
use crate::pipelines::Pipelines;
use crate::queue::queues::Queues;
use crate::queue::shared::SharedState;
use crate::recording::command_buffers::Recordings;

impl Layer for Emulation {
    const MANIFEST: &'static Manifest = &MANIFEST;
    const SUPPLIES_INDIRECT_BUILDS: bool = true;

    fn registry() -> &'static Registry<Self> {
        static REGISTRY: Registry<Emulation> = Registry::new();
        &REGISTRY
    }

    fn provides(extension: &ProvidedExtension, below: &Adapter) -> bool {
        let is_partial = [nv::EXTENSION.name, micromaps::EXTENSION.name].contains(&extension.name);
        // Address commands turn into commands that became core then, and KHR micromaps need them.
        if [address_commands::EXTENSION.name, khr_micromaps::EXTENSION.name]
            .contains(&extension.name)
            && below.description.api_version < vk::API_VERSION_1_3
        {
            return false;
        }
        below.has_ray_tracing() && !(is_partial && below.revision(extension.name).is_some())
    }

    fn properties(settings: &gpu::layer::Settings) -> Option<cluster::host::Properties> {
        Some(Driver::new(settings).profile.properties)
    }

    fn attaches_without_clusters(_: &gpu::layer::Settings, extensions: &[&CStr]) -> bool {
        [partitioned::EXTENSION, address_commands::EXTENSION]
            .iter()
            .any(|it| extensions.contains(&it.name))
    }

    fn attach(device: NewDevice<'_>) -> Result<Option<Self>, vk::Result> {
        let gpu = device.gpu().map_err(|error| {
            tell(format!("the emulation layer cannot start: {error}"));
            vk::Result::ERROR_INITIALIZATION_FAILED
        })?;
        let [has_nv, has_ext_micromaps] =
            [nv::EXTENSION.name, micromaps::EXTENSION.name].map(|name| {
                device.extensions.contains(&name)
                    && device.provided.iter().any(|it| it.name == name)
            });
        let has_address_commands = device.extensions.contains(&address_commands::EXTENSION.name);
        // Without those, no micromap array can be created.
        let has_khr_micromaps =
            has_address_commands && device.extensions.contains(&khr_micromaps::EXTENSION.name);
        if has_nv {
            tell(nv::LIMITS);
        }
        type Usage = vk::BufferUsageFlags;
        let mut hidden_usage = Usage::empty();
        if has_ext_micromaps {
            hidden_usage |= Usage::MICROMAP_STORAGE_EXT | Usage::MICROMAP_BUILD_INPUT_READ_ONLY_EXT;
        }
        // With ray tracing pipelines, the same bit is that of a shader binding table.
        if has_nv && !device.extensions.contains(&khr::ray_tracing_pipeline::NAME) {
            hidden_usage |= Usage::RAY_TRACING_NV;
        }
        let has_position_fetch = device.extensions.contains(&khr::ray_tracing_position_fetch::NAME);
        let shared = Arc::new(SharedState {
            partitioned: Mutex::new(PlacedStructures::new(&gpu)),
            gpu,
            space: Mutex::new(AddressSpace::new(DeviceId::default())),
            structures: Mutex::default(),
            directory: LazyDirectory::default(),
            driver: Driver {
                has_micromaps: has_ext_micromaps || has_khr_micromaps,
                has_position_fetch,
                ..Driver::new(&device.instance.settings)
            },
        });
        Ok(Some(Self {
            queues: Queues::new(&shared),
            recordings: Recordings::new(&shared.gpu),
            shared,
            swapchain: khr::swapchain::DeviceFn::load(device.loader()),
            debug_utils: ext::debug_utils::DeviceFn::load(device.loader()),
            pipelines: Pipelines::new(&device),
            descriptor_buffers: ext::descriptor_buffer::DeviceFn::load(device.loader()),
            extensions: device.extensions.iter().map(|&name| name.to_owned()).collect(),
            has_address_commands,
            has_ext_micromaps,
            has_khr_micromaps,
            khr_micromaps: DashSet::new(),
            has_nv,
            supplies_indirect_builds: device.needs_indirect_builds(),
            has_partitioned: device.extensions.contains(&partitioned::EXTENSION.name),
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
            "vkGetClusterAccelerationStructureBuildSizesNV" => clusters::get_sizes, extension::GetSizesFn;
            "vkCmdBuildClusterAccelerationStructureIndirectNV" => clusters::build_clusters, extension::BuildFn;
            "vkGetDeviceFaultInfoEXT" => get_fault::<true>, vk::PFN_vkGetDeviceFaultInfoEXT;
        };
        let indirect = hook_by_name! { name;
            "vkCmdBuildAccelerationStructuresIndirectKHR" =>
                structures::build_indirectly, vk::PFN_vkCmdBuildAccelerationStructuresIndirectKHR;
        };
        let supplied = supplied
            .or(indirect.filter(|_| self.supplies_indirect_builds))
            .or(nv::hook(name).filter(|_| self.has_nv))
            .or(address_commands::hook(name, &self.extensions))
            .or(partitioned::hook(name).filter(|_| self.has_partitioned))
            .or(micromaps::hook(name).filter(|_| self.has_ext_micromaps));
        let Some(below) = below.filter(|_| supplied.is_none()) else { return supplied };
        let usual = structures::hook(name)
            .or_else(|| memory_hooks::hook::<Self>(name))
            .or_else(|| buffers::hook(name))
            .or_else(|| pipelines::hook(name))
            .or_else(|| shaders::hook(name))
            .or_else(|| submit::hook(name))
            .or_else(|| wait::hook(name))
            .or_else(|| command_buffers::hook(name))
            .or_else(|| layouts::hook(name))
            .or_else(|| descriptors::hook(name).filter(|_| self.has_partitioned))
            .or_else(|| commands::hook(&self.recordings, name, below));
        // These go on to the usual hook, or to the function below that choosing it has noted.
        address_commands::barrier_hook(name)
            .filter(|_| self.has_address_commands)
            .or_else(|| khr_micromaps::hook(name).filter(|_| self.has_khr_micromaps))
            .or(usual)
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

    fn added_usage(&self) -> vk::BufferUsageFlags {
        COPY_USAGE
    }

    fn track(&self, change: impl FnOnce(&mut AddressSpace)) {
        self.shared.change_space(change);
    }
}
