//! A buffer with a device address and memory of its own.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use ash::vk;
use cluster::Address;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};

use super::context::{Gpu, SHADER_USAGE};
use crate::error::Result;

/// The strictest alignment that the extension allows a driver to ask for. A buffer's own address
/// promises less.
const ALIGNMENT: u64 = 256;

pub(crate) const HOST_ALLOCATION: vk::ExternalMemoryHandleTypeFlags =
    vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;

/// Which memory a buffer lives in. The host-visible kinds are coherent and stay mapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryKind {
    Device,
    /// Written by the host, and device-local where the GPU allows that. Slow for the host to read.
    Upload,
    /// Cached on the host.
    Readback,
}

/// Offsets count from [`address`](Self::address). Dropping a buffer that the GPU still uses is a bug.
pub struct Buffer {
    gpu: Arc<Gpu>,
    handle: vk::Buffer,
    allocation: Allocation,
    /// Host memory that takes the place of the allocation. The host reaches it by its own mapping.
    imported: vk::DeviceMemory,
    address: Address,
    /// The bytes between the start of the `VkBuffer` and `address`.
    padding: u64,
    size: u64,
}

impl Buffer {
    /// A buffer for shaders, copies, and the inputs and results of acceleration structure builds. On a
    /// [`Gpu`] from [`gpu_without_builds`](crate::layer::NewDevice::gpu_without_builds) it is not for builds.
    pub fn new(gpu: &Arc<Gpu>, size: u64, place: MemoryKind) -> Result<Self> {
        Self::with_usage(gpu, size, place, vk::BufferUsageFlags::empty())
    }

    pub(crate) fn with_usage(
        gpu: &Arc<Gpu>,
        size: u64,
        place: MemoryKind,
        more: vk::BufferUsageFlags,
    ) -> Result<Self> {
        Self::with_only_usage(gpu, size, place, gpu.buffer_options.usage() | more)
    }

    /// A buffer that only shaders and the host touch.
    pub fn for_shaders(gpu: &Arc<Gpu>, size: u64, place: MemoryKind) -> Result<Self> {
        Self::with_only_usage(gpu, size, place, SHADER_USAGE)
    }

    fn with_only_usage(
        gpu: &Arc<Gpu>,
        size: u64,
        place: MemoryKind,
        usage: vk::BufferUsageFlags,
    ) -> Result<Self> {
        let info = gpu.buffer_options.create_info(size.saturating_add(ALIGNMENT), usage);
        // SAFETY: the create info is whole, and the buffer is destroyed on drop.
        let handle = unsafe { gpu.device.create_buffer(&info, None) }?;
        let mut buffer = Self::unbound(gpu, handle, size);

        buffer.allocation = gpu.allocator.lock().allocate(&AllocationCreateDesc {
            name: "clastrace",
            // SAFETY: the buffer was just created on this device.
            requirements: unsafe { gpu.device.get_buffer_memory_requirements(handle) },
            location: match place {
                MemoryKind::Device => MemoryLocation::GpuOnly,
                MemoryKind::Upload => MemoryLocation::CpuToGpu,
                MemoryKind::Readback => MemoryLocation::GpuToCpu,
            },
            linear: true,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        })?;
        // SAFETY: the allocation meets the buffer's requirements and has device addresses enabled.
        let start = unsafe {
            gpu.device.bind_buffer_memory(
                handle,
                buffer.allocation.memory(),
                buffer.allocation.offset(),
            )?;
            gpu.device
                .get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(handle))
        };
        buffer.address = Address(start.next_multiple_of(ALIGNMENT));
        buffer.padding = buffer.address.0 - start;
        Ok(buffer)
    }

    fn unbound(gpu: &Arc<Gpu>, handle: vk::Buffer, size: u64) -> Self {
        Self {
            gpu: Arc::clone(gpu),
            handle,
            allocation: Allocation::default(),
            imported: vk::DeviceMemory::null(),
            address: Address::NULL,
            padding: 0,
            size,
        }
    }

    /// # Safety
    /// The device can import this host memory as each of `memory_types`, and it outlives the buffer.
    pub(crate) unsafe fn imported(
        gpu: &Arc<Gpu>,
        start: *mut u8,
        size: u64,
        memory_types: u32,
    ) -> Result<Self> {
        let mut external =
            vk::ExternalMemoryBufferCreateInfo::default().handle_types(HOST_ALLOCATION);
        let info = gpu.buffer_options.create_info(size, SHADER_USAGE).push_next(&mut external);
        // SAFETY: the create info is whole, and the buffer is destroyed on drop.
        let handle = unsafe { gpu.device.create_buffer(&info, None) }?;
        let mut buffer = Self::unbound(gpu, handle, size);
        // SAFETY: the buffer was just created on this device.
        let requirements = unsafe { gpu.device.get_buffer_memory_requirements(handle) };
        let memory_types = memory_types & requirements.memory_type_bits;
        if memory_types == 0 || requirements.size > size {
            return Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE.into());
        }

        let mut import = vk::ImportMemoryHostPointerInfoEXT::default()
            .handle_type(HOST_ALLOCATION)
            .host_pointer(start.cast());
        let mut flags =
            vk::MemoryAllocateFlagsInfo::default().flags(vk::MemoryAllocateFlags::DEVICE_ADDRESS);
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(size)
            .memory_type_index(memory_types.trailing_zeros())
            .push_next(&mut import)
            .push_next(&mut flags);
        // SAFETY: the memory meets the buffer's requirements, and has device addresses enabled.
        unsafe {
            buffer.imported = gpu.device.allocate_memory(&info, None)?;
            gpu.device.bind_buffer_memory(handle, buffer.imported, 0)?;
            let info = vk::BufferDeviceAddressInfo::default().buffer(handle);
            buffer.address = Address(gpu.device.get_buffer_device_address(&info));
        }
        Ok(buffer)
    }

    /// An upload buffer that holds these bytes.
    pub fn holding(gpu: &Arc<Gpu>, bytes: &[u8]) -> Result<Self> {
        let buffer = Self::new(gpu, bytes.len() as u64, MemoryKind::Upload)?;
        buffer.write(0, bytes);
        Ok(buffer)
    }

    /// Aligned to 256 bytes.
    pub fn address(&self) -> Address {
        self.address
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub(crate) fn handle(&self) -> vk::Buffer {
        self.handle
    }

    /// The offset in the `VkBuffer` of a range of this buffer.
    pub(crate) fn vulkan_offset(&self, offset: u64, size: u64) -> u64 {
        assert!(offset.checked_add(size).is_some_and(|end| end <= self.size), "outside the buffer");
        self.padding + offset
    }

    fn mapped(&self, offset: u64, size: usize) -> *mut u8 {
        let start = self.allocation.mapped_ptr().expect("the buffer is host-visible");
        start.as_ptr().cast::<u8>().wrapping_add(self.vulkan_offset(offset, size as u64) as usize)
    }

    /// Panics for a [`MemoryKind::Device`] buffer that is not mapped, as do the other accessors.
    pub fn write(&self, offset: u64, bytes: &[u8]) {
        // SAFETY: `mapped` checks the range, and no reference to these bytes exists.
        unsafe {
            self.mapped(offset, bytes.len()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        }
    }

    pub fn read_into(&self, offset: u64, bytes: &mut [u8]) {
        // SAFETY: `mapped` checks the range, and any bytes are valid.
        unsafe {
            self.mapped(offset, bytes.len()).copy_to_nonoverlapping(bytes.as_mut_ptr(), bytes.len())
        }
    }

    pub fn read<T: bytemuck::Pod>(&self, offset: u64, count: usize) -> Vec<T> {
        let mut values = vec![T::zeroed(); count];
        self.read_into(offset, bytemuck::cast_slice_mut(&mut values));
        values
    }

    /// The words in place.
    ///
    /// # Safety
    /// Nothing writes to them while they are borrowed.
    pub unsafe fn words(&self, offset: u64, count: usize) -> &[u32] {
        let first = self.mapped(offset, 4 * count).cast::<u32>();
        assert!(first.is_aligned());
        // SAFETY: `mapped` checks the range, and any bits are valid.
        unsafe { std::slice::from_raw_parts(first, count) }
    }

    /// The bytes in place.
    ///
    /// # Safety
    /// Nothing writes to them while they are borrowed.
    pub unsafe fn bytes(&self, offset: u64, size: usize) -> &[u8] {
        // SAFETY: `mapped` checks the range.
        unsafe { std::slice::from_raw_parts(self.mapped(offset, size), size) }
    }

    /// All bytes in place, for the host to fill.
    ///
    /// # Safety
    /// The GPU does not use them while they are borrowed.
    pub unsafe fn bytes_mut(&mut self) -> &mut [u8] {
        let size = self.size as usize;
        // SAFETY: `mapped` checks the range, and the host has no other reference to it.
        unsafe { std::slice::from_raw_parts_mut(self.mapped(0, size), size) }
    }

    /// A word that the host and a running shader both use.
    pub fn shared_word(&self, offset: u64) -> &AtomicU32 {
        let word = self.mapped(offset, 4).cast::<u32>();
        assert!(word.is_aligned());
        // SAFETY: the word is aligned, and mapped for as long as `self` lives.
        unsafe { AtomicU32::from_ptr(word) }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for the work that uses the buffer.
        unsafe { self.gpu.device.destroy_buffer(self.handle, None) };
        if self.imported != vk::DeviceMemory::null() {
            // SAFETY: nothing else was bound to it.
            unsafe { self.gpu.device.free_memory(self.imported, None) };
        }
        // Freeing fails only for an allocation from another allocator.
        let _ = self.gpu.allocator.lock().free(std::mem::take(&mut self.allocation));
    }
}
