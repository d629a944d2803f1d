//! The hooks for `VK_KHR_device_address_commands`. Its barriers come through those in [`super::barriers`].

use std::ffi::CStr;

use ash::vk;
use gpu::address_commands::{
    AccelerationStructureCreateInfo2, ConditionalRenderingBeginInfo2, DispatchIndirect2Info,
};
use gpu::hook_by_name;
use gpu::layer::Layer;

use crate::tracking::address_commands::{BeginConditionFn, CreateStructureFn, DispatchIndirectFn};
use crate::tracking::order::RecordedStep;
use crate::tracking::{Capture, Condition, Storage, Structure};

pub fn hook(name: &CStr) -> vk::PFN_vkVoidFunction {
    hook_by_name! { name;
        "vkCreateAccelerationStructure2KHR" => create_structure, CreateStructureFn;
        "vkCmdBeginConditionalRendering2EXT" => begin_condition, BeginConditionFn;
        "vkCmdDispatchIndirect2KHR" => dispatch_indirect, DispatchIndirectFn;
    }
}

unsafe extern "system" fn create_structure(
    device: vk::Device,
    info: *const AccelerationStructureCreateInfo2,
    allocator: *const vk::AllocationCallbacks<'_>,
    created: *mut vk::AccelerationStructureKHR,
) -> vk::Result {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(device);
        let Some(create) = layer.address_commands.create_structure else {
            return vk::Result::ERROR_EXTENSION_NOT_PRESENT;
        };
        let result = create(device, info, allocator, created);
        if result == vk::Result::SUCCESS {
            let structure = Structure::new(Storage::Range((*info).range.into()), (*info).level);
            layer.scene.structures.insert(*created, structure);
        }
        result
    }
}

unsafe extern "system" fn begin_condition(
    handle: vk::CommandBuffer,
    info: *const ConditionalRenderingBeginInfo2,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        let mut copy = *info;
        copy.head.next = std::ptr::null();
        layer.change(handle, |recorded| recorded.condition = Some(Condition::AtAddress(copy)));
        if let Some(begin) = layer.address_commands.begin_condition {
            begin(handle, info);
        }
    }
}

unsafe extern "system" fn dispatch_indirect(
    handle: vk::CommandBuffer,
    info: *const DispatchIndirect2Info,
) {
    // SAFETY: the arguments are those of a valid call.
    unsafe {
        let layer = Capture::of(handle);
        layer.note_step(handle, RecordedStep::Dispatch);
        if let Some(dispatch) = layer.address_commands.dispatch_indirect {
            dispatch(handle, info);
        }
    }
}
