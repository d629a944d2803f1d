//! Acceleration structures that are created on an address range.

use ash::vk;
use gpu::address_commands::AccelerationStructureCreateInfo2;
use gpu::layer::{Layer, tell};

use crate::device::Emulation;
use crate::hooks::structures::create_structure;

pub unsafe extern "system" fn create(
    device: vk::Device,
    info: *const AccelerationStructureCreateInfo2,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::AccelerationStructureKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let info = &*info;
        let usage = vk::BufferUsageFlags::ACCELERATION_STRUCTURE_STORAGE_KHR;
        let place = match Emulation::of(device).place("addressRange", info.range, usage) {
            Ok(place) => place,
            Err(cause) => {
                tell(format!("vkCreateAccelerationStructure2KHR fails: {cause}"));
                return vk::Result::ERROR_VALIDATION_FAILED_EXT;
            }
        };
        let older = vk::AccelerationStructureCreateInfoKHR {
            p_next: info.head.next,
            create_flags: info.create_flags,
            buffer: place.buffer,
            offset: place.offset,
            size: info.range.size,
            ty: info.level,
            ..Default::default()
        };
        create_structure(device, &older, allocator, created)
    }
}
