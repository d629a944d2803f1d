//! What a layer keeps for an instance, and how it finds the functions of the layers below.

use std::ffi::{CStr, CString, c_void};

use ash::vk;

use super::loader::{GetPhysicalDeviceProcAddrFn, Link};
use super::settings::Settings;

pub struct Instance {
    pub(super) below: ash::Instance,
    pub(super) link: Link<Option<GetPhysicalDeviceProcAddrFn>>,
    pub(super) tool_properties: Option<vk::PFN_vkGetPhysicalDeviceToolProperties>,
    /// Vulkan 1.0 has no acceleration structures, so such an instance is left alone.
    pub(super) has_vulkan_1_1: bool,
    /// Another copy of this layer is above it, so this one only passes calls on.
    pub(super) is_duplicate: bool,
    pub(super) has_debug_utils: bool,
    pub application: String,
    pub engine: String,
    pub settings: Settings,
}

// SAFETY: the link's pointer to the next link is never followed after creation.
unsafe impl Send for Instance {}
// SAFETY: as for `Send`.
unsafe impl Sync for Instance {}

impl Instance {
    /// `None` unless the program has turned on `VK_EXT_debug_utils`.
    pub fn handle_with_debug_utils(&self) -> Option<vk::Instance> {
        self.has_debug_utils.then(|| self.below.handle())
    }

    /// A device function of the layers below. `ask_device` is their `vkGetDeviceProcAddr`.
    pub(super) unsafe fn device_function(
        &self,
        device: vk::Device,
        ask_device: vk::PFN_vkGetDeviceProcAddr,
        name: &CStr,
    ) -> vk::PFN_vkVoidFunction {
        // SAFETY: the caller passes a live device of this instance.
        unsafe {
            match is_debug_utils(name) {
                true => (self.link.get_instance_proc_addr)(self.below.handle(), name.as_ptr()),
                false => ask_device(device, name.as_ptr()),
            }
        }
    }
}

fn is_debug_utils(name: &CStr) -> bool {
    name.to_str().is_ok_and(|name| name.contains("DebugUtils"))
}

/// Looks a function up under its `KHR` name first, which exists exactly when the program turned
/// on the extension; the core name may be handed out though the program's version lacks it.
pub(super) fn khr_or_core(
    name: &CStr,
    find: impl Fn(&CStr) -> vk::PFN_vkVoidFunction,
) -> *const c_void {
    let khr = CString::new([name.to_bytes(), b"KHR"].concat()).unwrap_or_default();
    as_pointer(find(&khr).or_else(|| find(name)))
}

/// The form in which ash's tables take functions.
pub(super) fn as_pointer(function: vk::PFN_vkVoidFunction) -> *const c_void {
    function.map_or(std::ptr::null(), |function| function as *const c_void)
}
