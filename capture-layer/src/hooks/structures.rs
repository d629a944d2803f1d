//! The hooks for `VK_KHR_acceleration_structure`.

use std::ffi::CStr;

use ash::vk;
use cluster::Operation;
use gpu::hook_by_name;
use gpu::layer::{Layer, array};

use crate::tracking::scene::structures::operation;
use crate::tracking::{Build, Capture, CommandToCapture, Range, Storage, Structure};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateAccelerationStructureKHR" => create, vk::PFN_vkCreateAccelerationStructureKHR;
        "vkDestroyAccelerationStructureKHR" => destroy, vk::PFN_vkDestroyAccelerationStructureKHR;
        "vkCmdBuildAccelerationStructuresKHR" => build, vk::PFN_vkCmdBuildAccelerationStructuresKHR;
        "vkCmdBuildAccelerationStructuresIndirectKHR" => build_indirect, vk::PFN_vkCmdBuildAccelerationStructuresIndirectKHR;
        "vkCmdCopyAccelerationStructureKHR" => copy_structure, vk::PFN_vkCmdCopyAccelerationStructureKHR;
        "vkCmdCopyMemoryToAccelerationStructureKHR" => deserialise, vk::PFN_vkCmdCopyMemoryToAccelerationStructureKHR;
    }
}

unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::AccelerationStructureCreateInfoKHR<'_>,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::AccelerationStructureKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let scene = &Capture::of(device).scene;
        let result = (scene.below.structures.create_acceleration_structure_khr)(
            device, info, allocator, created,
        );
        if result == vk::Result::SUCCESS {
            let storage = Storage::Buffer {
                buffer: (*info).buffer,
                offset: (*info).offset,
                size: (*info).size,
            };
            scene.structures.insert(*created, Structure::new(storage, (*info).ty));
        }
        result
    }
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    structure: vk::AccelerationStructureKHR,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let scene = &Capture::of(device).scene;
        scene.structures.remove(&structure);
        (scene.below.structures.destroy_acceleration_structure_khr)(device, structure, allocator);
    }
}

unsafe extern "system" fn build(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const Build<'_>,
    ranges: *const *const Range,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || {
            (layer.scene.below.structures.cmd_build_acceleration_structures_khr)(
                handle, count, infos, ranges,
            )
        };
        layer.capture_call(
            handle,
            || layer.builds(array(infos, count), array(ranges, count)),
            call,
        );
    }
}

unsafe extern "system" fn build_indirect(
    handle: vk::CommandBuffer,
    count: u32,
    infos: *const Build<'_>,
    addresses: *const vk::DeviceAddress,
    strides: *const u32,
    maximums: *const *const u32,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let build = layer.scene.below.structures.cmd_build_acceleration_structures_indirect_khr;
        let to_capture = || {
            array(infos, count)
                .iter()
                .map(|info| CommandToCapture::skipped(operation(info), "it is indirect"))
                .collect()
        };
        layer.capture_call(handle, to_capture, || {
            build(handle, count, infos, addresses, strides, maximums)
        });
    }
}

unsafe extern "system" fn copy_structure(
    handle: vk::CommandBuffer,
    info: *const vk::CopyAccelerationStructureInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    let layer = unsafe { Capture::of(handle) };
    // SAFETY: as above.
    let info = unsafe { &*info };
    let to_capture = || layer.structure_copy(info);
    // SAFETY: as above.
    unsafe {
        layer.capture_call(handle, to_capture, || {
            (layer.scene.below.structures.cmd_copy_acceleration_structure_khr)(handle, info)
        })
    }
}

unsafe extern "system" fn deserialise(
    handle: vk::CommandBuffer,
    info: *const vk::CopyMemoryToAccelerationStructureInfoKHR<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let call = || {
            (layer.scene.below.structures.cmd_copy_memory_to_acceleration_structure_khr)(
                handle, info,
            )
        };
        layer.capture_call(
            handle,
            || {
                vec![CommandToCapture::skipped(
                    Operation::BuildMeshes,
                    "it loads a driver's own bytes",
                )]
            },
            call,
        );
    }
}
