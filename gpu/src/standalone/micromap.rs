//! An array of opacity micromaps of `VK_EXT_opacity_micromap`.

use std::sync::Arc;

use ash::vk;
use cluster::Address;
use cluster::layout::Struct;
use cluster::scene::Micromaps;
use cluster::scene::structs::{MicromapTriangle, MicromapUsage};

use super::device::Device;
use super::timer::Timer;
use crate::error::Result;
use crate::resources::buffer::{Buffer, MemoryKind};
use crate::resources::commands::Submitter;
use crate::resources::context::Gpu;

/// Dropping one that the GPU still uses is a bug.
pub struct Micromap {
    gpu: Arc<Gpu>,
    destroy: vk::PFN_vkDestroyMicromapEXT,
    handle: vk::MicromapEXT,
    storage: Buffer,
}

impl Micromap {
    /// Builds them as the timer's first stretch. `None` if the device lacks the extension.
    pub fn build(
        device: &Device,
        (submitter, timer): (&mut Submitter, &Timer),
        flags: u32,
        usages: &[MicromapUsage],
        micromaps: &Micromaps,
    ) -> Result<Option<Self>> {
        let Some(functions) = &device.micromaps else { return Ok(None) };
        let gpu = &device.gpu;
        let mut descriptions = Vec::new();
        let mut data = Vec::new();
        for (triangle, bits) in micromaps {
            descriptions
                .extend(MicromapTriangle { offset: data.len() as u32, ..*triangle }.to_bytes());
            data.extend(bits);
        }
        let input = |bytes: &[u8]| {
            let usage = vk::BufferUsageFlags::MICROMAP_BUILD_INPUT_READ_ONLY_EXT;
            Buffer::with_usage(gpu, bytes.len() as u64, MemoryKind::Upload, usage)
                .inspect(|it| it.write(0, bytes))
        };
        let descriptions = input(&descriptions)?;
        let data = input(&data)?;
        let usage = |it: &MicromapUsage| vk::MicromapUsageEXT {
            count: it.count,
            subdivision_level: it.level,
            format: it.format,
        };
        let usages: Vec<_> = usages.iter().map(usage).collect();
        let info = vk::MicromapBuildInfoEXT::default()
            .flags(vk::BuildMicromapFlagsEXT::from_raw(flags))
            .usage_counts(&usages)
            .data(vk::DeviceOrHostAddressConstKHR { device_address: data.address().0 })
            .triangle_array(vk::DeviceOrHostAddressConstKHR {
                device_address: descriptions.address().0,
            })
            .triangle_array_stride(MicromapTriangle::LAYOUT.size as u64);
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        let mut sizes = Default::default();
        // SAFETY: the structs are whole.
        unsafe {
            (functions.get_micromap_build_sizes_ext)(
                gpu.device.handle(),
                on_device,
                &info,
                &mut sizes,
            )
        };

        let storage = Buffer::with_usage(
            gpu,
            sizes.micromap_size,
            MemoryKind::Device,
            vk::BufferUsageFlags::MICROMAP_STORAGE_EXT,
        )?;
        let scratch = Buffer::new(gpu, sizes.build_scratch_size, MemoryKind::Device)?;
        let create = vk::MicromapCreateInfoEXT::default()
            .buffer(storage.handle())
            .offset(storage.vulkan_offset(0, 0).next_multiple_of(256))
            .size(sizes.micromap_size);
        let mut handle = vk::MicromapEXT::null();
        // SAFETY: the buffer is large enough, and lives as long as the micromap.
        unsafe {
            (functions.create_micromap_ext)(
                gpu.device.handle(),
                &create,
                std::ptr::null(),
                &mut handle,
            )
        }
        .result()?;
        let built =
            Self { gpu: Arc::clone(gpu), destroy: functions.destroy_micromap_ext, handle, storage };
        let info = info
            .dst_micromap(handle)
            .scratch_data(vk::DeviceOrHostAddressKHR { device_address: scratch.address().0 });
        submitter.run(|recorder| {
            // SAFETY: the command buffer is being recorded, and the memory outlives the submit.
            timer.measure(recorder, 0, || unsafe {
                (functions.cmd_build_micromaps_ext)(recorder.commands, 1, &info)
            });
        })?;
        Ok(Some(built))
    }

    /// What a cluster's `opacityMicromapArray` takes: the buffer's address plus the micromap's offset.
    pub fn address(&self) -> Address {
        let padding = self.storage.vulkan_offset(0, 0);
        self.storage.address().offset(padding.next_multiple_of(256) - padding)
    }
}

impl Drop for Micromap {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for the work that uses the micromap.
        unsafe { (self.destroy)(self.gpu.device.handle(), self.handle, std::ptr::null()) }
    }
}
