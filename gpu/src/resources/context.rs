//! A device and its memory allocator.

use std::any::Any;
use std::ffi::c_void;
use std::sync::Arc;

use ash::vk;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, AllocatorDebugSettings};
use parking_lot::Mutex;

use crate::error::Result;

/// The loader's `vkSetDeviceLoaderData`.
pub(crate) type SetLoaderDataFn = unsafe extern "system" fn(vk::Device, *mut c_void) -> vk::Result;

/// Small, because a layer shares the program's memory budget.
const MEMORY_BLOCK_SIZE: u64 = 16 << 20;

/// All that a shader needs in order to reach a buffer by its address.
pub(crate) const SHADER_USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::from_raw(
    vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS.as_raw()
        | vk::BufferUsageFlags::STORAGE_BUFFER.as_raw(),
);

/// What all the buffers of one [`Gpu`] have in common.
pub(crate) struct BufferOptions {
    /// Whether they take part in acceleration structure builds.
    pub for_builds: bool,
    /// The distinct queue families that use them. With fewer than two they are exclusive.
    pub families: Vec<u32>,
}

impl BufferOptions {
    pub fn usage(&self) -> vk::BufferUsageFlags {
        type Usage = vk::BufferUsageFlags;
        let mut usage =
            SHADER_USAGE | Usage::INDIRECT_BUFFER | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        if self.for_builds {
            usage |= Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR
                | Usage::ACCELERATION_STRUCTURE_STORAGE_KHR;
        }
        usage
    }

    /// A layer cannot tell which family will use a buffer next, so it could not transfer its ownership.
    pub fn create_info(&self, size: u64, usage: vk::BufferUsageFlags) -> vk::BufferCreateInfo<'_> {
        let info = vk::BufferCreateInfo::default().size(size).usage(usage);
        if self.families.len() < 2 {
            return info;
        }
        info.sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(&self.families)
    }
}

/// What buffers, pipelines and command buffers are made from. Each of them keeps it alive.
pub struct Gpu {
    pub device: ash::Device,
    pub acceleration: ash::khr::acceleration_structure::Device,
    pub(crate) allocator: Mutex<Allocator>,
    pub(crate) buffer_options: BufferOptions,
    /// Set in a layer, whose command buffers do not pass through the loader.
    pub(crate) set_loader_data: Option<SetLoaderDataFn>,
    /// Destroys the device, if it is ours. Fields drop in order, so this has to come last.
    _owner: Option<Box<dyn Any + Send + Sync>>,
}

impl Gpu {
    /// For builds on one queue family.
    pub(crate) fn new(
        instance: &ash::Instance,
        physical_device: vk::PhysicalDevice,
        device: ash::Device,
        set_loader_data: Option<SetLoaderDataFn>,
        owner: Option<Box<dyn Any + Send + Sync>>,
    ) -> Result<Arc<Self>> {
        let options = BufferOptions { for_builds: true, families: Vec::new() };
        Self::with_options(instance, physical_device, device, set_loader_data, owner, options)
    }

    pub(crate) fn with_options(
        instance: &ash::Instance,
        physical_device: vk::PhysicalDevice,
        device: ash::Device,
        set_loader_data: Option<SetLoaderDataFn>,
        owner: Option<Box<dyn Any + Send + Sync>>,
        buffer_options: BufferOptions,
    ) -> Result<Arc<Self>> {
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.clone(),
            device: device.clone(),
            physical_device,
            debug_settings: AllocatorDebugSettings::default(),
            buffer_device_address: true,
            allocation_sizes: AllocationSizes::new(MEMORY_BLOCK_SIZE, MEMORY_BLOCK_SIZE)
                .with_max_device_memblock_size(16 * MEMORY_BLOCK_SIZE),
        })?;
        let acceleration = ash::khr::acceleration_structure::Device::new(instance, &device);
        let allocator = Mutex::new(allocator);
        Ok(Arc::new(Self {
            device,
            acceleration,
            allocator,
            buffer_options,
            set_loader_data,
            _owner: owner,
        }))
    }
}
