//! A `VkBuffer` and its memory apart from each other, for buffers that share memory or have holes.

use std::sync::Arc;

use ash::vk;
use cluster::{Address, AddressRange};
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};

use super::buffer_part::BufferPart;
use super::device::Device;
use crate::error::Result;
use crate::resources::context::Gpu;

/// What the buffers of a device may be used for.
pub(super) fn usage_on(device: &Device) -> vk::BufferUsageFlags {
    let usage = device.gpu.buffer_options.usage();
    if device.micromaps.is_some() {
        usage | vk::BufferUsageFlags::MICROMAP_STORAGE_EXT
    } else {
        usage
    }
}

pub(super) struct RawBuffer {
    pub gpu: Arc<Gpu>,
    pub handle: vk::Buffer,
    /// Tells the structures in it when it is gone.
    presence: Arc<()>,
}

impl RawBuffer {
    pub fn new(
        gpu: &Arc<Gpu>,
        size: u64,
        usage: vk::BufferUsageFlags,
        flags: vk::BufferCreateFlags,
    ) -> Result<Self> {
        let info = vk::BufferCreateInfo::default().flags(flags).size(size.max(1)).usage(usage);
        // SAFETY: the create info is whole, and the buffer is destroyed on drop.
        let handle = unsafe { gpu.device.create_buffer(&info, None) }?;
        Ok(Self { gpu: Arc::clone(gpu), handle, presence: Arc::default() })
    }

    /// `whole` is the buffer's addresses. `None` if the range is empty or leaves them.
    pub fn part(&self, whole: AddressRange, range: AddressRange) -> Option<BufferPart> {
        (range.size > 0 && whole.contains(range)).then(|| BufferPart {
            gpu: Arc::clone(&self.gpu),
            buffer: self.handle,
            offset: range.start.bytes_after(whole.start),
            range,
            presence: Arc::clone(&self.presence),
        })
    }

    pub fn requirements(&self) -> vk::MemoryRequirements {
        // SAFETY: the buffer is of this device.
        unsafe { self.gpu.device.get_buffer_memory_requirements(self.handle) }
    }

    /// # Safety
    /// The buffer is not sparse and has no memory yet, and `memory` from `offset` on meets its requirements.
    pub unsafe fn bind(&self, memory: &RawMemory, offset: u64) -> Result<Address> {
        // SAFETY: as this function's own.
        unsafe {
            self.gpu.device.bind_buffer_memory(
                self.handle,
                memory.handle(),
                memory.offset() + offset,
            )?;
            Ok(self.address())
        }
    }

    /// # Safety
    /// The buffer is sparse or bound.
    pub unsafe fn address(&self) -> Address {
        let info = vk::BufferDeviceAddressInfo::default().buffer(self.handle);
        // SAFETY: as this function's own.
        Address(unsafe { self.gpu.device.get_buffer_device_address(&info) })
    }
}

impl Drop for RawBuffer {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for the work that uses the buffer.
        unsafe { self.gpu.device.destroy_buffer(self.handle, None) }
    }
}

/// Device-local memory.
pub(super) struct RawMemory {
    pub gpu: Arc<Gpu>,
    allocation: Allocation,
}

impl RawMemory {
    pub fn new(gpu: &Arc<Gpu>, requirements: vk::MemoryRequirements) -> Result<Self> {
        let allocation = gpu.allocator.lock().allocate(&AllocationCreateDesc {
            name: "clastrace",
            requirements,
            location: MemoryLocation::GpuOnly,
            linear: true,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        })?;
        Ok(Self { gpu: Arc::clone(gpu), allocation })
    }

    pub fn handle(&self) -> vk::DeviceMemory {
        // SAFETY: the handle is only bound to, within this allocation.
        unsafe { self.allocation.memory() }
    }

    /// Where it starts in its `VkDeviceMemory`.
    pub fn offset(&self) -> u64 {
        self.allocation.offset()
    }
}

impl Drop for RawMemory {
    fn drop(&mut self) {
        // Freeing fails only for an allocation from another allocator.
        let _ = self.gpu.allocator.lock().free(std::mem::take(&mut self.allocation));
    }
}
