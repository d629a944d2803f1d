//! Turns on `vulkanMemoryModelDeviceScope`. Once a program has turned on the Vulkan memory model, no
//! shader may use the device as a memory scope without it (VUID 06265).

use std::ffi::c_void;

use ash::vk;

use crate::structs::chain::{self, Filtered};

type Core<'a> = vk::PhysicalDeviceVulkan12Features<'a>;
type Separate<'a> = vk::PhysicalDeviceVulkanMemoryModelFeatures<'a>;

/// A copy of whichever struct the program used, with the feature on.
enum Features<'a> {
    Core(Box<Core<'a>>),
    Separate(Box<Separate<'a>>),
}

/// A device's chain with the feature on. The program's own structs are not written to.
pub struct WithDeviceScope<'a> {
    first: Features<'a>,
    _rest: Filtered,
}

/// Whether a device's chain turns on the memory model without the device scope.
///
/// # Safety
/// The chain is valid.
pub unsafe fn is_forbidden(head: *const c_void) -> bool {
    // SAFETY: as this function's own.
    unsafe {
        let core = chain::find::<Core<'_>>(head)
            .map(|it| [it.vulkan_memory_model, it.vulkan_memory_model_device_scope]);
        let separate = chain::find::<Separate<'_>>(head)
            .map(|it| [it.vulkan_memory_model, it.vulkan_memory_model_device_scope]);
        core.or(separate) == Some([vk::TRUE, vk::FALSE])
    }
}

impl WithDeviceScope<'_> {
    /// `None` if the chain needs no change, or if the feature is not to be had.
    ///
    /// # Safety
    /// The chain is valid and outlives the result, and `physical` belongs to `instance`.
    pub unsafe fn new(
        instance: &ash::Instance,
        physical: vk::PhysicalDevice,
        head: *const c_void,
    ) -> Option<Self> {
        // SAFETY: as this function's own. A device that has the memory model knows its struct.
        unsafe {
            if !is_forbidden(head) {
                return None;
            }
            let mut offered = Separate::default();
            let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut offered);
            instance.get_physical_device_features2(physical, &mut all);
            let rest = Filtered::new(head, &[Core::default().s_type, offered.s_type]);
            // The program's struct stays in a chain that cannot be copied.
            if offered.vulkan_memory_model_device_scope == vk::FALSE || is_forbidden(rest.head()) {
                return None;
            }

            let p_next = rest.head().cast_mut();
            let first = match chain::find::<Core<'_>>(head) {
                Some(core) => {
                    let copy = Core { p_next, ..*core };
                    Features::Core(Box::new(copy.vulkan_memory_model_device_scope(true)))
                }
                None => {
                    let copy = Separate { p_next, ..*chain::find(head)? };
                    Features::Separate(Box::new(copy.vulkan_memory_model_device_scope(true)))
                }
            };
            Some(Self { first, _rest: rest })
        }
    }

    pub fn head(&self) -> *const c_void {
        match &self.first {
            Features::Core(core) => std::ptr::from_ref::<Core<'_>>(core).cast(),
            Features::Separate(separate) => std::ptr::from_ref::<Separate<'_>>(separate).cast(),
        }
    }
}
