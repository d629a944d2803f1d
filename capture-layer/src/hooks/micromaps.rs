//! The hooks for `VK_EXT_opacity_micromap`.

use std::ffi::CStr;

use ash::vk;
use cluster::Operation;
use gpu::hook_by_name;
use gpu::layer::{Layer, array};

use crate::tracking::{Capture, CommandToCapture, Storage};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateMicromapEXT" => create, vk::PFN_vkCreateMicromapEXT;
        "vkDestroyMicromapEXT" => destroy, vk::PFN_vkDestroyMicromapEXT;
        "vkCmdBuildMicromapsEXT" => build, vk::PFN_vkCmdBuildMicromapsEXT;
        "vkCmdCopyMicromapEXT" => copy_micromap, vk::PFN_vkCmdCopyMicromapEXT;
        "vkCmdCopyMemoryToMicromapEXT" => deserialise, vk::PFN_vkCmdCopyMemoryToMicromapEXT;
    }
}

unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::MicromapCreateInfoEXT<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::MicromapEXT,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let scene = &Capture::of(device).scene;
        let result = (scene.below.micromaps.create_micromap_ext)(device, info, allocator, created);
        if result == vk::Result::SUCCESS {
            let storage = Storage::Buffer {
                buffer: (*info).buffer,
                offset: (*info).offset,
                size: (*info).size,
            };
            scene.micromaps.insert(*created, storage);
        }
        result
    }
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    micromap: vk::MicromapEXT,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let scene = &Capture::of(device).scene;
        scene.micromaps.remove(&micromap);
        (scene.below.micromaps.destroy_micromap_ext)(device, micromap, allocator);
    }
}

unsafe extern "system" fn build(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const vk::MicromapBuildInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || (layer.scene.below.micromaps.cmd_build_micromaps_ext)(handle, count, infos);
        layer.capture_call(handle, || layer.micromap_builds(array(infos, count)), call);
    }
}

unsafe extern "system" fn copy_micromap(
    handle: vk::CommandBuffer,
    info: *const vk::CopyMicromapInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    let layer = unsafe { Capture::of(handle) };
    // SAFETY: as above.
    let info = unsafe { &*info };
    let to_capture = || layer.micromap_copy(info);
    // SAFETY: as above.
    unsafe {
        layer.capture_call(handle, to_capture, || {
            (layer.scene.below.micromaps.cmd_copy_micromap_ext)(handle, info)
        })
    }
}

unsafe extern "system" fn deserialise(
    handle: vk::CommandBuffer,
    info: *const vk::CopyMemoryToMicromapInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || (layer.scene.below.micromaps.cmd_copy_memory_to_micromap_ext)(handle, info);
        layer.capture_call(
            handle,
            || {
                vec![CommandToCapture::skipped(
                    Operation::BuildMicromaps,
                    "it loads a driver's own bytes",
                )]
            },
            call,
        );
    }
}
