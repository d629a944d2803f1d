//! What a layer implements.

use std::ffi::CStr;

use ash::vk;
use ash::vk::Handle;

use super::manifest::{Manifest, ProvidedExtension};
use super::new_device::NewDevice;
use super::registry::Registry;
use super::settings::Settings;
use crate::adapters::adapter::Adapter;

/// A layer's state for one device that enabled the cluster extension. Other devices get no hooks.
pub trait Layer: Sized + Send + Sync + 'static {
    const MANIFEST: &'static Manifest;

    fn registry() -> &'static Registry<Self>;

    /// Whether this layer supplies one of its manifest's extensions on the adapter below it.
    fn provides(extension: &ProvidedExtension, below: &Adapter) -> bool;

    /// What to report, in a layer that provides the cluster extension.
    fn properties(_: &Settings) -> Option<cluster::host::Properties> {
        None
    }

    /// An extension that the layer wants for itself, turned on where the adapter has it.
    const WANTED: Option<ProvidedExtension> = None;

    /// More such extensions, which have no feature to turn on.
    const WANTED_WITHOUT_FEATURES: &'static [&'static CStr] = &[];

    /// Whether the layer's shaders use the device as a memory scope. In a program that turns on the
    /// Vulkan memory model, `vulkanMemoryModelDeviceScope` is then turned on too.
    const NEEDS_DEVICE_SCOPE: bool = false;

    /// Whether the layer supplies `accelerationStructureIndirectBuild` where the driver lacks it. It is
    /// then attached to any device that turns that on.
    const SUPPLIES_INDIRECT_BUILDS: bool = false;

    /// Whether the layer also wants a device with these extensions, which do not include that for clusters.
    fn attaches_without_clusters(_: &Settings, _extensions: &[&CStr]) -> bool {
        false
    }

    /// `Ok(None)` lets the device work without this layer; an error fails its creation.
    fn attach(device: NewDevice<'_>) -> Result<Option<Self>, vk::Result>;

    /// The program is destroying the instance while this device is alive, and the driver may go with it.
    /// After this, the layer's threads must not touch the device or its memory. The layer is never dropped.
    fn abandon_device(&self) {}

    /// This layer's version of a device function, given what the layer below offers under that name.
    fn hook(&self, name: &CStr, below: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction;

    /// A function of a provided extension, for a device that this layer is not attached to.
    fn hook_without_clusters(_name: &CStr) -> vk::PFN_vkVoidFunction {
        None
    }

    /// The state of the device that a device, queue or command buffer belongs to.
    ///
    /// # Safety
    /// The handle came to one of this layer's hooks, and the result is not kept past that call.
    unsafe fn of<'a>(handle: impl Handle) -> &'a Self {
        // SAFETY: as this function's own.
        let device = unsafe { Self::registry().devices.find(handle) };
        device
            .and_then(|device| device.layer.as_ref())
            .expect("hooks are given only to attached devices")
    }
}
