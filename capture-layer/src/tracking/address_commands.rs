//! The next layer's functions of `VK_KHR_device_address_commands`, for which ash has no table.

use std::mem::transmute;

use ash::vk::{self, PFN_vkVoidFunction};
use gpu::address_commands::{
    AccelerationStructureCreateInfo2, ConditionalRenderingBeginInfo2, DispatchIndirect2Info,
};
use gpu::layer::NewDevice;

pub type CreateStructureFn = unsafe extern "system" fn(
    vk::Device,
    *const AccelerationStructureCreateInfo2,
    *const vk::AllocationCallbacks<'_>,
    *mut vk::AccelerationStructureKHR,
) -> vk::Result;
pub type BeginConditionFn =
    unsafe extern "system" fn(vk::CommandBuffer, *const ConditionalRenderingBeginInfo2);
pub type DispatchIndirectFn =
    unsafe extern "system" fn(vk::CommandBuffer, *const DispatchIndirect2Info);

/// A hook is offered only for a function that is here.
pub struct AddressCommands {
    pub create_structure: Option<CreateStructureFn>,
    pub begin_condition: Option<BeginConditionFn>,
    pub dispatch_indirect: Option<DispatchIndirectFn>,
}

impl AddressCommands {
    pub fn load(device: &NewDevice<'_>) -> Self {
        // SAFETY: each function of these names has that type.
        unsafe {
            Self {
                create_structure: transmute::<PFN_vkVoidFunction, Option<CreateStructureFn>>(
                    device.find(c"vkCreateAccelerationStructure2KHR"),
                ),
                begin_condition: transmute::<PFN_vkVoidFunction, Option<BeginConditionFn>>(
                    device.find(c"vkCmdBeginConditionalRendering2EXT"),
                ),
                dispatch_indirect: transmute::<PFN_vkVoidFunction, Option<DispatchIndirectFn>>(
                    device.find(c"vkCmdDispatchIndirect2KHR"),
                ),
            }
        }
    }
}
