//! The hooks that keep an [`AddressSpace`] up to date.

use std::ffi::CStr;

use ash::vk;
use cluster::Address;

use super::address_space::{AddressSpace, SparseBind};
use super::interface::Layer;
use crate::hook_by_name;
use crate::structs::chain;
use crate::structs::pointers::array;

const ADDRESS_USAGE: u64 = vk::BufferUsageFlags2KHR::SHADER_DEVICE_ADDRESS.as_raw();

pub trait TracksMemory: Layer {
    fn below(&self) -> &ash::Device;

    /// `VK_NV_ray_tracing` takes its inputs from buffers without device addresses, which a layer needs.
    fn addresses_every_buffer(&self) -> bool;

    /// Buffer usages that the layers below do not know.
    fn hidden_usage(&self) -> vk::BufferUsageFlags {
        vk::BufferUsageFlags::empty()
    }

    /// Usages that the layer itself needs of each buffer with a device address.
    fn added_usage(&self) -> vk::BufferUsageFlags {
        vk::BufferUsageFlags::empty()
    }

    /// Runs `change` on the device's address space. No panic may leave this.
    fn track(&self, change: impl FnOnce(&mut AddressSpace));
}

pub fn hook<L: TracksMemory>(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateBuffer" => create_buffer::<L>, vk::PFN_vkCreateBuffer;
        "vkDestroyBuffer" => destroy_buffer::<L>, vk::PFN_vkDestroyBuffer;
        "vkBindBufferMemory" => bind::<L>, vk::PFN_vkBindBufferMemory;
        "vkBindBufferMemory2" | "vkBindBufferMemory2KHR" => bind_many::<L>, vk::PFN_vkBindBufferMemory2;
        "vkAllocateMemory" => allocate_memory::<L>, vk::PFN_vkAllocateMemory;
        "vkFreeMemory" => free_memory::<L>, vk::PFN_vkFreeMemory;
    }
}

/// The buffer entries of one `VkBindSparseInfo`.
///
/// # Safety
/// `info` is valid.
pub unsafe fn sparse_binds(info: &vk::BindSparseInfo<'_>) -> Vec<SparseBind> {
    // SAFETY: as this function's own.
    let buffers = unsafe { array(info.p_buffer_binds, info.buffer_bind_count) };
    let of_buffer = |entry: &vk::SparseBufferMemoryBindInfo<'_>| {
        let buffer = entry.buffer;
        // SAFETY: as this function's own.
        let binds = unsafe { array(entry.p_binds, entry.bind_count) }.iter();
        binds.map(move |it| SparseBind {
            buffer,
            offset: it.resource_offset,
            size: it.size,
            memory: it.memory,
        })
    };
    buffers.iter().flat_map(of_buffer).collect()
}

/// The buffer has the device address usage, and is sparse or bound.
unsafe fn address_of(device: &ash::Device, buffer: vk::Buffer) -> Address {
    // SAFETY: as this function's own.
    Address(unsafe {
        device.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer))
    })
}

/// The usage that the program gives a buffer, with a device address if the layer needs one.
unsafe fn usage_of(layer: &impl TracksMemory, info: &vk::BufferCreateInfo<'_>) -> u64 {
    // SAFETY: the caller's create info is valid.
    let chained = unsafe { chain::find::<vk::BufferUsageFlags2CreateInfoKHR<'_>>(info.p_next) };
    let usage = chained.map_or(info.usage.as_raw().into(), |chained| chained.usage.as_raw());
    let is_protected = info.flags.contains(vk::BufferCreateFlags::PROTECTED);
    if layer.addresses_every_buffer() && !is_protected { usage | ADDRESS_USAGE } else { usage }
}

/// Calls `call` with a buffer's create info as the layers below are to see it.
///
/// # Safety
/// `info` is valid.
pub unsafe fn with_info_for_below<T>(
    layer: &impl TracksMemory,
    info: &vk::BufferCreateInfo<'_>,
    call: impl FnOnce(&vk::BufferCreateInfo<'_>) -> T,
) -> T {
    let wide = |usage: vk::BufferUsageFlags| u64::from(usage.as_raw());
    // SAFETY: as this function's own.
    let mut usage = unsafe { usage_of(layer, info) };
    let hidden = wide(layer.hidden_usage());
    if usage & hidden != 0 {
        // A buffer has to have some usage.
        usage = usage & !hidden | wide(vk::BufferUsageFlags::STORAGE_BUFFER);
    }
    if usage & ADDRESS_USAGE != 0 {
        usage |= wide(layer.added_usage());
    }
    // SAFETY: as this function's own.
    match unsafe { chain::find::<vk::BufferUsageFlags2CreateInfoKHR<'_>>(info.p_next) } {
        None => call(&info.usage(vk::BufferUsageFlags::from_raw(usage as u32))),
        Some(chained) if chained.usage.as_raw() == usage => call(info),
        Some(chained) => {
            // SAFETY: as this function's own.
            let rest = unsafe { chain::Filtered::new(info.p_next, &[chained.s_type]) };
            let mut changed = chained.usage(vk::BufferUsageFlags2KHR::from_raw(usage));
            changed.p_next = rest.head();
            call(&vk::BufferCreateInfo { p_next: std::ptr::from_ref(&changed).cast(), ..*info })
        }
    }
}

unsafe extern "system" fn create_buffer<L: TracksMemory>(
    device: vk::Device,
    info: *const vk::BufferCreateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::Buffer,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = L::of(device);
        let info = &*info;
        let result = with_info_for_below(layer, info, |shown| {
            (layer.below().fp_v1_0().create_buffer)(device, shown, allocator, created)
        });
        let usage = usage_of(layer, info);
        if result == vk::Result::SUCCESS && usage & ADDRESS_USAGE != 0 {
            let sparse = info.flags.contains(vk::BufferCreateFlags::SPARSE_BINDING);
            let address = sparse.then(|| address_of(layer.below(), *created));
            layer.track(|space| space.create(*created, info.size, usage, address));
        }
        result
    }
}

unsafe extern "system" fn destroy_buffer<L: TracksMemory>(
    device: vk::Device,
    buffer: vk::Buffer,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = L::of(device);
        layer.track(|space| space.destroy(buffer));
        layer.below().destroy_buffer(buffer, allocator.as_ref());
    }
}

unsafe fn note_bound<L: TracksMemory>(layer: &L, buffer: vk::Buffer, memory: vk::DeviceMemory) {
    layer.track(|space| {
        if space.is_tracked(buffer) {
            // SAFETY: tracked buffers have the usage, and the caller has just bound this one.
            space.bind(buffer, memory, unsafe { address_of(layer.below(), buffer) });
        }
    });
}

unsafe extern "system" fn bind<L: TracksMemory>(
    device: vk::Device,
    buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    offset: vk::DeviceSize,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = L::of(device);
        let result = (layer.below().fp_v1_0().bind_buffer_memory)(device, buffer, memory, offset);
        if result == vk::Result::SUCCESS {
            note_bound(layer, buffer, memory);
        }
        result
    }
}

unsafe extern "system" fn bind_many<L: TracksMemory>(
    device: vk::Device,
    count: u32,
    infos: *const vk::BindBufferMemoryInfo<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = L::of(device);
        let result = (layer.below().fp_v1_1().bind_buffer_memory2)(device, count, infos);
        for info in array(infos, count) {
            let status = chain::find::<vk::BindMemoryStatusKHR<'_>>(info.p_next);
            if status.map_or(result, |status| *status.p_result) == vk::Result::SUCCESS {
                note_bound(layer, info.buffer, info.memory);
            }
        }
        result
    }
}

unsafe extern "system" fn allocate_memory<L: TracksMemory>(
    device: vk::Device,
    info: *const vk::MemoryAllocateInfo<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::DeviceMemory,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call, and the changed chain outlives it.
    unsafe {
        let layer = L::of(device);
        let allocate =
            |info| (layer.below().fp_v1_0().allocate_memory)(device, info, allocator, created);
        if !layer.addresses_every_buffer() {
            return allocate(info);
        }
        let given = chain::find::<vk::MemoryAllocateFlagsInfo<'_>>((*info).p_next);
        let mut flags = given.copied().unwrap_or_default();
        let rest = chain::Filtered::new((*info).p_next, &[flags.s_type]);
        flags.p_next = rest.head();
        flags.flags |= vk::MemoryAllocateFlags::DEVICE_ADDRESS;
        let changed = vk::MemoryAllocateInfo { p_next: std::ptr::from_ref(&flags).cast(), ..*info };
        allocate(&changed)
    }
}

unsafe extern "system" fn free_memory<L: TracksMemory>(
    device: vk::Device,
    memory: vk::DeviceMemory,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = L::of(device);
        layer.track(|space| space.free(memory));
        layer.below().free_memory(memory, allocator.as_ref());
    }
}
