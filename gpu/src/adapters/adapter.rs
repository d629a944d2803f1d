//! The machine's GPUs and what each can do.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk;
use cluster::host::Properties;

use super::validation::{VALIDATION_LAYER, Validation};
use crate::error::{Error, Result};
use crate::structs::extension::Raw;

/// The loader and an instance.
pub struct Vulkan {
    pub(crate) instance: ash::Instance,
    validation: Option<Validation>,
    pub(crate) entry: ash::Entry,
}

impl Vulkan {
    pub fn new(application: &CStr) -> Result<Arc<Self>> {
        Self::with_validation(application, false)
    }

    /// With `validate`, Khronos' validation layer is turned on and its messages are kept.
    pub fn with_validation(application: &CStr, validate: bool) -> Result<Arc<Self>> {
        // SAFETY: the system's Vulkan loader is trusted to be one.
        let entry = unsafe { ash::Entry::load() }.map_err(|_| Error::NoLoader)?;
        let about = vk::ApplicationInfo::default()
            .application_name(application)
            .api_version(vk::API_VERSION_1_2);
        let layers = [VALIDATION_LAYER.as_ptr()];
        let extensions = [ash::ext::debug_utils::NAME.as_ptr()];
        let mut info = vk::InstanceCreateInfo::default().application_info(&about);
        if validate {
            info = info.enabled_layer_names(&layers).enabled_extension_names(&extensions);
        }
        // SAFETY: the create info is whole.
        let instance =
            unsafe { entry.create_instance(&info, None) }.map_err(|result| match result {
                vk::Result::ERROR_LAYER_NOT_PRESENT if validate => Error::NoValidationLayer,
                other => no_driver(other),
            })?;
        let validation = validate.then(|| Validation::new(&entry, &instance)).transpose()?;
        Ok(Arc::new(Self { instance, validation, entry }))
    }

    /// The validation layer's messages since the last call.
    pub fn take_messages(&self) -> Vec<String> {
        self.validation.as_ref().map_or(Vec::new(), Validation::take)
    }

    /// Never empty.
    pub fn adapters(&self) -> Result<Vec<Adapter>> {
        // SAFETY: the instance is live, and the physical devices are its own.
        let adapters = unsafe {
            let handles = self.instance.enumerate_physical_devices().map_err(no_driver)?;
            handles
                .into_iter()
                .map(|handle| Adapter::new(&self.instance, handle))
                .collect::<Result<Vec<_>>>()?
        };
        if adapters.is_empty() { Err(Error::NoDriver) } else { Ok(adapters) }
    }
}

fn no_driver(result: vk::Result) -> Error {
    match result {
        vk::Result::ERROR_INCOMPATIBLE_DRIVER | vk::Result::ERROR_INITIALIZATION_FAILED => {
            Error::NoDriver
        }
        other => other.into(),
    }
}

impl Drop for Vulkan {
    fn drop(&mut self) {
        self.validation = None;
        // SAFETY: every device holds a reference to this, so none is left.
        unsafe { self.instance.destroy_instance(None) }
    }
}

/// A physical device.
pub struct Adapter {
    pub(crate) handle: vk::PhysicalDevice,
    /// `extension_revision` is 0 where the cluster extension is missing.
    pub description: cluster::Device,
    pub device_type: vk::PhysicalDeviceType,
    pub max_push_size: u32,
    pub(crate) compute_families: Vec<u32>,
    extensions: Vec<vk::ExtensionProperties>,
}

impl Adapter {
    /// # Safety
    /// `handle` belongs to `instance`, which has Vulkan 1.1.
    pub(crate) unsafe fn new(instance: &ash::Instance, handle: vk::PhysicalDevice) -> Result<Self> {
        // SAFETY: as this function's own.
        let core = unsafe { instance.get_physical_device_properties(handle) };
        // SAFETY: as above.
        let extensions = unsafe { instance.enumerate_device_extension_properties(handle)? };
        // SAFETY: as above.
        let families = unsafe { instance.get_physical_device_queue_family_properties(handle) };
        let computes =
            |&family: &u32| families[family as usize].queue_flags.contains(vk::QueueFlags::COMPUTE);
        let compute_families = (0..families.len() as u32).filter(computes).collect();
        let description = cluster::Device::default();
        let mut adapter = Self {
            handle,
            description,
            device_type: core.device_type,
            max_push_size: core.limits.max_push_constants_size,
            compute_families,
            extensions,
        };

        let revision = adapter.revision(cluster::EXTENSION);
        let mut limits = Raw::new(&Properties::default());
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        if core.api_version >= vk::API_VERSION_1_1 {
            let mut properties = vk::PhysicalDeviceProperties2::default();
            if revision.is_some() {
                properties.p_next = limits.as_mut_ptr();
            }
            if core.api_version >= vk::API_VERSION_1_2 {
                properties = properties.push_next(&mut driver);
            }
            // SAFETY: the chain holds only structs that the device knows.
            unsafe { instance.get_physical_device_properties2(handle, &mut properties) };
        }
        let text = |name: std::result::Result<&CStr, _>| {
            name.unwrap_or_default().to_string_lossy().into_owned()
        };
        let holds_positions = |&format: &u32| {
            // SAFETY: the handle is this instance's, and the format is one of Vulkan 1.0.
            let properties = unsafe {
                instance.get_physical_device_format_properties(
                    handle,
                    vk::Format::from_raw(format as i32),
                )
            };
            properties
                .buffer_features
                .contains(vk::FormatFeatureFlags::ACCELERATION_STRUCTURE_VERTEX_BUFFER_KHR)
        };
        let formats = cluster::VertexFormat::ALL.iter().map(|format| format.to_vulkan());
        adapter.description = cluster::Device {
            vertex_formats: formats.filter(holds_positions).collect(),
            name: text(core.device_name_as_c_str()),
            vendor_id: core.vendor_id,
            device_id: core.device_id,
            api_version: core.api_version,
            driver_version: core.driver_version,
            driver_name: text(driver.driver_name_as_c_str()),
            driver_info: text(driver.driver_info_as_c_str()),
            extension_revision: revision.unwrap_or(0),
            properties: limits.value(),
            ..Default::default()
        };
        Ok(adapter)
    }

    pub fn revision(&self, extension: &CStr) -> Option<u32> {
        let found =
            self.extensions.iter().find(|known| known.extension_name_as_c_str() == Ok(extension));
        found.map(|known| known.spec_version)
    }

    pub fn has_clusters(&self) -> bool {
        self.revision(cluster::EXTENSION).is_some()
    }

    /// Whether the emulation layer can supply the cluster extension.
    pub fn has_ray_tracing(&self) -> bool {
        self.revision(ash::khr::acceleration_structure::NAME).is_some()
    }
}
