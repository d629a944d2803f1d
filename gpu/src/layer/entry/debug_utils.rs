//! The device functions of `VK_EXT_debug_utils`. As it is an instance extension, some loaders look
//! them up on the instance, before it is known which device, and so which hook, a call is for.

use std::ffi::CStr;

use ash::vk;

use crate::hook_by_name;
use crate::layer::interface::Layer;

macro_rules! by_device {
    ($($name:literal => $function:ident($handle:ident: $handle_type:ty $(, $argument:ident: $type:ty)?) $(-> $result:ty)?, $signature:ty;)*) => {
        /// A function that passes the call to whatever its device has under that name.
        pub fn dispatcher<L: Layer>(name: &CStr) -> vk::PFN_vkVoidFunction {
            $(unsafe extern "system" fn $function<L: Layer>($handle: $handle_type $(, $argument: $type)?) $(-> $result)? {
                // SAFETY: the arguments are those of a valid call.
                unsafe {
                    let device = L::registry().devices.find($handle);
                    device.map(|device| (device.debug_utils.$function)($handle $(, $argument)?)).unwrap_or_default()
                }
            })*
            hook_by_name! { name; $($name => $function::<L>, $signature;)* }
        }
    };
}

type Label<'a> = *const vk::DebugUtilsLabelEXT<'a>;

by_device! {
    "vkSetDebugUtilsObjectNameEXT" =>
        set_debug_utils_object_name_ext(device: vk::Device, info: *const vk::DebugUtilsObjectNameInfoEXT<'_>)
        -> vk::Result, vk::PFN_vkSetDebugUtilsObjectNameEXT;
    "vkQueueBeginDebugUtilsLabelEXT" => queue_begin_debug_utils_label_ext(queue: vk::Queue, label: Label<'_>),
        vk::PFN_vkQueueBeginDebugUtilsLabelEXT;
    "vkQueueInsertDebugUtilsLabelEXT" => queue_insert_debug_utils_label_ext(queue: vk::Queue, label: Label<'_>),
        vk::PFN_vkQueueInsertDebugUtilsLabelEXT;
    "vkQueueEndDebugUtilsLabelEXT" => queue_end_debug_utils_label_ext(queue: vk::Queue),
        vk::PFN_vkQueueEndDebugUtilsLabelEXT;
    "vkCmdBeginDebugUtilsLabelEXT" => cmd_begin_debug_utils_label_ext(commands: vk::CommandBuffer, label: Label<'_>),
        vk::PFN_vkCmdBeginDebugUtilsLabelEXT;
    "vkCmdInsertDebugUtilsLabelEXT" => cmd_insert_debug_utils_label_ext(commands: vk::CommandBuffer, label: Label<'_>),
        vk::PFN_vkCmdInsertDebugUtilsLabelEXT;
    "vkCmdEndDebugUtilsLabelEXT" => cmd_end_debug_utils_label_ext(commands: vk::CommandBuffer),
        vk::PFN_vkCmdEndDebugUtilsLabelEXT;
}
