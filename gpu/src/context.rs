//! A device and its memory allocator.

use std::any::Any;
use std::sync::Arc;

use ash::vk;
use gpu_allocator::vulkan::{Allocator, AllocatorCreateDesc};
use gpu_allocator::{AllocationSizes, AllocatorDebugSettings};
use parking_lot::Mutex;

use crate::Result;

/// Small, because a layer shares the program's memory budget.
const MEMORY_BLOCK_SIZE: u64 = 16 << 20;

/// What buffers, pipelines and command buffers are made from. Each of them keeps it alive.
pub struct Gpu {
    pub device: ash::Device,
    pub acceleration: ash::khr::acceleration_structure::Device,
    pub(crate) allocator: Mutex<Allocator>,
    /// Set in a layer, whose command buffers do not pass through the loader.
    pub(crate) set_loader_data: Option<crate::layer::SetLoaderDataFn>,
    /// Destroys the device, if it is ours. Fields drop in order, so this has to come last.
    _owner: Option<Box<dyn Any + Send + Sync>>,
}

impl Gpu {
    pub(crate) fn new(
        instance: &ash::Instance,
        physical_device: vk::PhysicalDevice,
        device: ash::Device,
        set_loader_data: Option<crate::layer::SetLoaderDataFn>,
        owner: Option<Box<dyn Any + Send + Sync>>,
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
        Ok(Arc::new(Self { device, acceleration, allocator, set_loader_data, _owner: owner }))
    }
}
