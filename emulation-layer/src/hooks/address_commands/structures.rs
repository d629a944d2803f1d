//! Acceleration structures that are created on an address range.

use ash::vk;
use gpu::address_commands::AccelerationStructureCreateInfo2;
use gpu::khr_micromaps::MICROMAP;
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
        let layer = Emulation::of(device);
        let info = &*info;
        let is_micromap = info.level == MICROMAP;
        let usage = vk::BufferUsageFlags::ACCELERATION_STRUCTURE_STORAGE_KHR;
        let place = match layer.place("addressRange", info.range, usage) {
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
            ty: if is_micromap { vk::AccelerationStructureTypeKHR::GENERIC } else { info.level },
            ..Default::default()
        };
        let result = create_structure(device, &older, allocator, created);
        if is_micromap && result == vk::Result::SUCCESS {
            layer.khr_micromaps.insert(*created);
        }
        result
    }
}
