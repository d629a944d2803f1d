//! Collects the messages of Khronos' validation layer.

use std::ffi::{CStr, c_void};

use ash::{ext, vk};
use parking_lot::Mutex;

use crate::error::Result;
use crate::structs::pointers::text;

pub const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

pub struct Validation {
    functions: ext::debug_utils::Instance,
    messenger: vk::DebugUtilsMessengerEXT,
    messages: Box<Mutex<Vec<String>>>,
}

unsafe extern "system" fn keep(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes a valid struct, and the list outlives the messenger.
    unsafe {
        let [rule, text] = [(*data).p_message_id_name, (*data).p_message].map(|it| text(it));
        (*messages.cast::<Mutex<Vec<String>>>()).lock().push(format!("{rule}: {text}"));
    }
    vk::FALSE
}

impl Validation {
    /// The instance has `VK_EXT_debug_utils`, and outlives the result.
    pub fn new(entry: &ash::Entry, instance: &ash::Instance) -> Result<Self> {
        type Severity = vk::DebugUtilsMessageSeverityFlagsEXT;
        let messages = Box::<Mutex<Vec<String>>>::default();
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
            .pfn_user_callback(Some(keep))
            .user_data(std::ptr::from_ref(&*messages).cast_mut().cast());
        let functions = ext::debug_utils::Instance::new(entry, instance);
        // SAFETY: the create info is whole.
        let messenger = unsafe { functions.create_debug_utils_messenger(&info, None) }?;
        Ok(Self { functions, messenger, messages })
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.messages.lock())
    }
}

impl Drop for Validation {
    fn drop(&mut self) {
        // SAFETY: the instance is still there.
        unsafe { self.functions.destroy_debug_utils_messenger(self.messenger, None) }
    }
}
