//! Lets the GPU write to memory that the layer has mapped itself, through `VK_EXT_external_memory_host`.

use std::sync::Arc;

use ash::ext::external_memory_host;
use ash::vk;

use super::new_device::NewDevice;
use crate::error::Result;
use crate::resources::buffer::{Buffer, HOST_ALLOCATION};
use crate::resources::context::{Gpu, SHADER_USAGE};

impl NewDevice<'_> {
    /// A buffer for shaders that is this memory. It fails where the driver cannot import it as coherent
    /// memory. The layer has to name the extension in
    /// [`WANTED_WITHOUT_FEATURES`](crate::layer::Layer::WANTED_WITHOUT_FEATURES).
    ///
    /// # Safety
    /// The memory stays mapped for as long as the buffer lives.
    pub unsafe fn import_host_memory(
        &self,
        gpu: &Arc<Gpu>,
        start: *mut u8,
        size: u64,
    ) -> Result<Buffer> {
        let unsupported = vk::Result::ERROR_EXTENSION_NOT_PRESENT;
        self.adapter.revision(external_memory_host::NAME).ok_or(unsupported)?;
        let alignment = self.host_import_alignment().ok_or(unsupported)?;
        if !(start as u64 | size).is_multiple_of(alignment) {
            return Err(unsupported.into());
        }

        let functions = external_memory_host::DeviceFn::load(self.loader());
        let mut of_pointer = vk::MemoryHostPointerPropertiesEXT::default();
        // SAFETY: the extension is on, and the pointer is mapped and aligned.
        let memory = unsafe {
            let ask = functions.get_memory_host_pointer_properties_ext;
            ask(self.below.handle(), HOST_ALLOCATION, start.cast(), &mut of_pointer).result()?;
            self.instance.below.get_physical_device_memory_properties(self.adapter.handle)
        };
        let wanted = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let types = memory.memory_types_as_slice().iter().enumerate();
        let coherent = types.filter(|(_, it)| it.property_flags.contains(wanted));
        let coherent_bits: u32 = coherent.map(|(index, _)| 1 << index).sum();
        // SAFETY: as this function's own.
        unsafe { Buffer::imported(gpu, start, size, of_pointer.memory_type_bits & coherent_bits) }
    }

    /// `None` if the driver imports no host memory for such a buffer.
    fn host_import_alignment(&self) -> Option<u64> {
        let instance = &self.instance.below;
        let buffer = vk::PhysicalDeviceExternalBufferInfo::default()
            .usage(SHADER_USAGE)
            .handle_type(HOST_ALLOCATION);
        let mut of_buffer = vk::ExternalBufferProperties::default();
        let mut of_host = vk::PhysicalDeviceExternalMemoryHostPropertiesEXT::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut of_host);
        // SAFETY: the adapter has the extension, and every struct is whole.
        unsafe {
            let adapter = self.adapter.handle;
            instance.get_physical_device_external_buffer_properties(
                adapter,
                &buffer,
                &mut of_buffer,
            );
            instance.get_physical_device_properties2(adapter, &mut properties);
        }
        let features = of_buffer.external_memory_properties.external_memory_features;
        let is_importable = features.contains(vk::ExternalMemoryFeatureFlags::IMPORTABLE);
        is_importable.then_some(of_host.min_imported_host_pointer_alignment)
    }
}
