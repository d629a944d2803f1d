//! `accelerationStructureIndirectBuild`, for a layer that supplies it where the driver does not.

use std::ffi::c_void;

use ash::vk;

use crate::structs::chain::{self, Filtered};

type Features<'a> = vk::PhysicalDeviceAccelerationStructureFeaturesKHR<'a>;

/// Turns the feature on in the answer to a query.
///
/// # Safety
/// `head` starts a valid, writable chain.
pub unsafe fn offer(head: *mut c_void) {
    // SAFETY: as this function's own.
    unsafe {
        if let Some(node) = chain::all(head).find(|&it| (*it).s_type == Features::default().s_type)
        {
            let features = &mut *node.cast::<Features<'_>>().cast_mut();
            features.acceleration_structure_indirect_build = features.acceleration_structure;
        }
    }
}

/// A device's chain with the feature off. The program's own structs are not written to.
pub struct WithoutIndirectBuilds<'a> {
    first: Box<Features<'a>>,
    _rest: Filtered,
}

impl WithoutIndirectBuilds<'_> {
    /// `None` unless the chain asks for the feature and the driver lacks it.
    ///
    /// # Safety
    /// The chain is valid and outlives the result, and `physical` belongs to `instance`.
    pub unsafe fn new(
        instance: &ash::Instance,
        physical: vk::PhysicalDevice,
        head: *const c_void,
    ) -> Option<Self> {
        let is_on = |it: &Features<'_>| it.acceleration_structure_indirect_build != vk::FALSE;
        // SAFETY: as this function's own.
        unsafe {
            let asked = chain::find::<Features<'_>>(head).filter(|it| is_on(it))?;
            let mut offered = Features::default();
            let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut offered);
            instance.get_physical_device_features2(physical, &mut all);
            let rest = Filtered::new(head, &[asked.s_type]);
            // The program's struct stays in a chain that cannot be copied.
            if is_on(&offered) || chain::find::<Features<'_>>(rest.head()).is_some() {
                return None;
            }
            let copy = Features { p_next: rest.head().cast_mut(), ..*asked };
            let first = Box::new(copy.acceleration_structure_indirect_build(false));
            Some(Self { first, _rest: rest })
        }
    }

    pub fn head(&self) -> *const c_void {
        std::ptr::from_ref::<Features<'_>>(&self.first).cast()
    }
}
