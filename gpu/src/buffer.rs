//! A buffer with a device address and memory of its own.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use ash::vk;
use cluster::Address;
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme};

use crate::{Gpu, Result};

/// The strictest alignment that the extension allows a driver to ask for. A buffer's own address
/// promises less.
const ALIGNMENT: u64 = 256;

/// Which memory a buffer lives in. The host-visible kinds are coherent and stay mapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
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
    address: Address,
    /// The bytes between the start of the `VkBuffer` and `address`.
    padding: u64,
    size: u64,
}

impl Buffer {
    /// A buffer for shaders, copies, and the inputs and results of acceleration structure builds.
    pub fn new(gpu: &Arc<Gpu>, size: u64, place: Place) -> Result<Self> {
        Self::with_usage(gpu, size, place, vk::BufferUsageFlags::empty())
    }

    pub(crate) fn with_usage(
        gpu: &Arc<Gpu>,
        size: u64,
        place: Place,
        more: vk::BufferUsageFlags,
    ) -> Result<Self> {
        let usage = more
            | vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS
            | vk::BufferUsageFlags::STORAGE_BUFFER
            | vk::BufferUsageFlags::INDIRECT_BUFFER
            | vk::BufferUsageFlags::TRANSFER_SRC
            | vk::BufferUsageFlags::TRANSFER_DST
            | vk::BufferUsageFlags::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR
            | vk::BufferUsageFlags::ACCELERATION_STRUCTURE_STORAGE_KHR;
        let info =
            vk::BufferCreateInfo::default().size(size.saturating_add(ALIGNMENT)).usage(usage);
        // SAFETY: the create info is whole, and the buffer is destroyed on drop.
        let handle = unsafe { gpu.device.create_buffer(&info, None) }?;
        let (allocation, address) = (Allocation::default(), Address::NULL);
        let mut buffer =
            Self { gpu: Arc::clone(gpu), handle, allocation, address, padding: 0, size };

        buffer.allocation = gpu.allocator.lock().allocate(&AllocationCreateDesc {
            name: "clastrace",
            // SAFETY: the buffer was just created on this device.
            requirements: unsafe { gpu.device.get_buffer_memory_requirements(handle) },
            location: match place {
                Place::Device => MemoryLocation::GpuOnly,
                Place::Upload => MemoryLocation::CpuToGpu,
                Place::Readback => MemoryLocation::GpuToCpu,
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

    /// An upload buffer that holds these bytes.
    pub fn holding(gpu: &Arc<Gpu>, bytes: &[u8]) -> Result<Self> {
        let buffer = Self::new(gpu, bytes.len() as u64, Place::Upload)?;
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

    /// Panics for a [`Place::Device`] buffer that is not mapped, as do the other accessors.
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
        // Freeing fails only for an allocation from another allocator.
        let _ = self.gpu.allocator.lock().free(std::mem::take(&mut self.allocation));
    }
}
