//! Gives the findings of the `check` setting to the program's `VK_EXT_debug_utils` messengers.

use std::ffi::CString;

use ash::vk;
use cluster::check::Severity;
use gpu::layer::NewDevice;

use crate::protocol::LiveFinding;

pub struct Messenger {
    instance: vk::Instance,
    submit: vk::PFN_vkSubmitDebugUtilsMessageEXT,
}

impl Messenger {
    /// `None` unless the program has turned the extension on.
    pub fn new(device: &NewDevice<'_>) -> Option<Self> {
        let instance = device.instance.handle_with_debug_utils()?;
        let submit = device.find(c"vkSubmitDebugUtilsMessageEXT")?;
        // SAFETY: that is the function's signature.
        let submit = unsafe {
            std::mem::transmute::<unsafe extern "system" fn(), vk::PFN_vkSubmitDebugUtilsMessageEXT>(
                submit,
            )
        };
        Some(Self { instance, submit })
    }

    /// Runs the program's callbacks, so no lock of ours may be held.
    pub fn send(&self, finding: &LiveFinding) {
        type Level = vk::DebugUtilsMessageSeverityFlagsEXT;
        type Type = vk::DebugUtilsMessageTypeFlagsEXT;
        let (level, kind) = match finding.severity {
            Severity::Error => (Level::ERROR, Type::VALIDATION),
            Severity::Warning => (Level::WARNING, Type::VALIDATION),
            Severity::Advice => (Level::INFO, Type::PERFORMANCE),
        };
        // The texts are printable, and so have no NUL.
        let rule = CString::new(finding.rule.as_str()).unwrap_or_default();
        let text = CString::new(finding.text.as_str()).unwrap_or_default();
        let data =
            vk::DebugUtilsMessengerCallbackDataEXT::default().message_id_name(&rule).message(&text);
        // SAFETY: the instance is live during its device's calls, and the data is whole.
        unsafe { (self.submit)(self.instance, level, kind, &data) };
    }
}
