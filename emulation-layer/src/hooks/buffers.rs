//! The program's buffers: their alignment, which has to suit what the layer demands of addresses, and
//! their names, for faults.

use std::ffi::CStr;

use ash::vk::{self, Handle};
use gpu::hook_by_name;
use gpu::layer::memory_hooks::{TracksMemory, with_info_for_below};
use gpu::layer::{Layer, text};

use crate::builds::partitioned;
use crate::device::Emulation;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkGetBufferMemoryRequirements" => requirements, vk::PFN_vkGetBufferMemoryRequirements;
        "vkGetBufferMemoryRequirements2" | "vkGetBufferMemoryRequirements2KHR" =>
            requirements2, vk::PFN_vkGetBufferMemoryRequirements2;
        "vkGetDeviceBufferMemoryRequirements" | "vkGetDeviceBufferMemoryRequirementsKHR" =>
            requirements_without_buffer, vk::PFN_vkGetDeviceBufferMemoryRequirements;
        "vkSetDebugUtilsObjectNameEXT" => set_name, vk::PFN_vkSetDebugUtilsObjectNameEXT;
    }
}

/// Drivers start device memory on a page, so a buffer's address is as aligned as its offset there.
fn raise(layer: &Emulation, requirements: &mut vk::MemoryRequirements) {
    let mut least = layer.shared.driver.profile.buffer_alignment();
    // Both put acceleration structures at addresses, which have to give aligned offsets.
    if layer.has_partitioned || layer.has_address_commands {
        least = least.max(partitioned::sizes::ALIGNMENT);
    }
    requirements.alignment = requirements.alignment.max(least.into());
}

unsafe extern "system" fn requirements(
    device: vk::Device,
    buffer: vk::Buffer,
    output: *mut vk::MemoryRequirements,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        (layer.below().fp_v1_0().get_buffer_memory_requirements)(device, buffer, output);
        raise(layer, &mut *output);
    }
}

unsafe extern "system" fn requirements2(
    device: vk::Device,
    info: *const vk::BufferMemoryRequirementsInfo2<'_>,
    output: *mut vk::MemoryRequirements2<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        (layer.below().fp_v1_1().get_buffer_memory_requirements2)(device, info, output);
        raise(layer, &mut (*output).memory_requirements);
    }
}

unsafe extern "system" fn requirements_without_buffer(
    device: vk::Device,
    info: *const vk::DeviceBufferMemoryRequirements<'_>,
    output: *mut vk::MemoryRequirements2<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        with_info_for_below(layer, &*(*info).p_create_info, |shown| {
            let info = vk::DeviceBufferMemoryRequirements { p_create_info: shown, ..*info };
            (layer.below().fp_v1_3().get_device_buffer_memory_requirements)(device, &info, output)
        });
        raise(layer, &mut (*output).memory_requirements);
    }
}

unsafe extern "system" fn set_name(
    device: vk::Device,
    info: *const vk::DebugUtilsObjectNameInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Emulation::of(device);
        let info = &*info;
        if info.object_type == vk::ObjectType::BUFFER {
            let buffer = vk::Buffer::from_raw(info.object_handle);
            layer.track(|space| space.name(buffer, text(info.p_object_name)));
        }
        (layer.debug_utils.set_debug_utils_object_name_ext)(device, info)
    }
}
