//! The hooks for the structures of `VK_NV_ray_tracing`.

use std::ffi::CStr;

use ash::vk;
use gpu::hook_by_name;
use gpu::layer::{Layer, array};

use crate::tracking::Capture;
use crate::tracking::scene::nv::BuildHandles;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCmdBuildAccelerationStructureNV" => build, vk::PFN_vkCmdBuildAccelerationStructureNV;
        "vkCmdCopyAccelerationStructureNV" => copy_structure, vk::PFN_vkCmdCopyAccelerationStructureNV;
        "vkDestroyAccelerationStructureNV" => destroy, vk::PFN_vkDestroyAccelerationStructureNV;
    }
}

unsafe extern "system" fn build(
    handle: vk::CommandBuffer,
    info: *const vk::AccelerationStructureInfoNV<'_>,
    instances: vk::Buffer,
    offset: vk::DeviceSize,
    update: vk::Bool32,
    destination: vk::AccelerationStructureNV,
    source: vk::AccelerationStructureNV,
    scratch: vk::Buffer,
    scratch_offset: vk::DeviceSize,
) {
    // SAFETY: the arguments are those of a valid call.
    let layer = unsafe { Capture::of(handle) };
    // SAFETY: as above.
    let info = unsafe { &*info };
    // SAFETY: as above.
    let geometries = unsafe { array(info.p_geometries, info.geometry_count) };
    let handles = BuildHandles {
        instances,
        instance_offset: offset,
        update_source: (update != vk::FALSE).then_some(source),
        destination,
        scratch,
        scratch_offset,
    };
    let describe = || layer.nv_build(info, geometries, &handles);
    let build = layer.scene.below.nv.cmd_build_acceleration_structure_nv;
    // SAFETY: as above.
    unsafe {
        layer.capture_call(
            handle,
            || vec![describe()],
            || {
                build(
                    handle,
                    info,
                    instances,
                    offset,
                    update,
                    destination,
                    source,
                    scratch,
                    scratch_offset,
                )
            },
        );
    }
}

unsafe extern "system" fn copy_structure(
    handle: vk::CommandBuffer,
    to: vk::AccelerationStructureNV,
    from: vk::AccelerationStructureNV,
    mode: vk::CopyAccelerationStructureModeKHR,
) {
    // SAFETY: the argument is that of a valid call.
    let layer = unsafe { Capture::of(handle) };
    let to_capture = || layer.nv_copy(from, to, mode);
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        layer.capture_call(handle, to_capture, || {
            (layer.scene.below.nv.cmd_copy_acceleration_structure_nv)(handle, to, from, mode)
        })
    }
}

unsafe extern "system" fn destroy(
    device: vk::Device,
    structure: vk::AccelerationStructureNV,
    allocator: *const vk::AllocationCallbacks<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let scene = &Capture::of(device).scene;
        scene.nv_levels.remove(&structure);
        (scene.below.nv.destroy_acceleration_structure_nv)(device, structure, allocator);
    }
}
