//! The hooks for `VK_EXT_opacity_micromap`.

use std::ffi::CStr;

use ash::vk;
use cluster::{Address, ObjectKind, Operation};
use gpu::hook_by_name;
use gpu::layer::{Layer, array};
use gpu::scene_structs::micromap_build;

use super::{Plan, copy, skipped};
use crate::commands::Subject;
use crate::device::Capture;

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateMicromapEXT" => create, vk::PFN_vkCreateMicromapEXT;
        "vkDestroyMicromapEXT" => destroy, vk::PFN_vkDestroyMicromapEXT;
        "vkCmdBuildMicromapsEXT" => build, vk::PFN_vkCmdBuildMicromapsEXT;
        "vkCmdCopyMicromapEXT" => copy_micromap, vk::PFN_vkCmdCopyMicromapEXT;
        "vkCmdCopyMemoryToMicromapEXT" => deserialise, vk::PFN_vkCmdCopyMemoryToMicromapEXT;
    }
}

impl Capture {
    /// Null where its buffer has no address, and then no cluster can name it.
    fn micromap_address(&self, micromap: vk::MicromapEXT) -> Address {
        let place = self.scene.micromaps.get(&micromap).map(|place| *place);
        place
            .and_then(|(buffer, offset)| Some(self.buffer_address(buffer)?.offset(offset)))
            .unwrap_or_default()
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
            scene.micromaps.insert(*created, ((*info).buffer, (*info).offset));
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
        let subject = |info: &vk::MicromapBuildInfoEXT<'_>| {
            let (record, usages) = micromap_build(info);
            Subject::Scene(Plan::micromaps(
                record,
                &usages,
                layer.micromap_address(info.dst_micromap),
            ))
        };
        // Displacement micromaps come through the same call, and no cluster has them.
        let of_opacity =
            array(infos, count).iter().filter(|it| it.ty == vk::MicromapTypeEXT::OPACITY_MICROMAP);
        let call = || (layer.scene.below.micromaps.cmd_build_micromaps_ext)(handle, count, infos);
        layer.surround(handle, || of_opacity.map(subject).collect(), call);
    }
}

unsafe extern "system" fn copy_micromap(
    handle: vk::CommandBuffer,
    info: *const vk::CopyMicromapInfoEXT<'_>,
) {
    // SAFETY: the arguments are those of a valid call.
    let (layer, info) = unsafe { (Capture::of(handle), &*info) };
    let subjects = || match [info.src, info.dst].map(|it| layer.micromap_address(it)) {
        [_, Address::NULL] => Vec::new(),
        [Address::NULL, _] => vec![skipped(
            Operation::BuildMicromaps,
            "it is a copy from a buffer without a device address",
        )],
        [from, to] => vec![copy(
            ObjectKind::Micromaps,
            from,
            to,
            info.mode == vk::CopyMicromapModeEXT::COMPACT,
        )],
    };
    // SAFETY: as above.
    unsafe {
        layer.surround(handle, subjects, || {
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
        layer.surround(
            handle,
            || vec![skipped(Operation::BuildMicromaps, "it loads a driver's own bytes")],
            call,
        );
    }
}
