//! An array of opacity micromaps of `VK_EXT_opacity_micromap`.

use std::sync::{Arc, Weak};

use ash::ext::opacity_micromap::DeviceFn;
use ash::vk;
use cluster::Address;
use cluster::layout::Struct;
use cluster::scene::Micromaps;
use cluster::scene::structs::{MicromapTriangle, MicromapUsage};

use super::buffer_part::BufferPart;
use super::device::Device;
use super::timer::Timer;
use crate::error::Result;
use crate::resources::buffer::{Buffer, MemoryKind};
use crate::resources::commands::{Recorder, Submitter};
use crate::resources::context::Gpu;

/// What one array is built from. Dropping one that the GPU still uses is a bug.
pub struct MicromapInput {
    flags: vk::BuildMicromapFlagsEXT,
    usages: Vec<vk::MicromapUsageEXT>,
    descriptions: Buffer,
    data: Buffer,
    sizes: vk::MicromapBuildSizesInfoEXT<'static>,
}

impl MicromapInput {
    /// `None` if the device lacks the extension.
    pub fn new(
        device: &Device,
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
        let upload = |bytes: &[u8]| {
            let usage = vk::BufferUsageFlags::MICROMAP_BUILD_INPUT_READ_ONLY_EXT;
            Buffer::with_usage(gpu, bytes.len() as u64, MemoryKind::Upload, usage)
                .inspect(|it| it.write(0, bytes))
        };
        let usage = |it: &MicromapUsage| vk::MicromapUsageEXT {
            count: it.count,
            subdivision_level: it.level,
            format: it.format,
        };
        let input = Self {
            flags: vk::BuildMicromapFlagsEXT::from_raw(flags),
            usages: usages.iter().map(usage).collect(),
            descriptions: upload(&descriptions)?,
            data: upload(&data)?,
            sizes: Default::default(),
        };
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        let ask = functions.get_micromap_build_sizes_ext;
        let mut sizes = Default::default();
        // SAFETY: the structs are whole.
        unsafe { ask(gpu.device.handle(), on_device, &input.info(), &mut sizes) };
        Ok(Some(Self { sizes, ..input }))
    }

    fn info(&self) -> vk::MicromapBuildInfoEXT<'_> {
        let address =
            |it: &Buffer| vk::DeviceOrHostAddressConstKHR { device_address: it.address().0 };
        vk::MicromapBuildInfoEXT::default()
            .flags(self.flags)
            .usage_counts(&self.usages)
            .data(address(&self.data))
            .triangle_array(address(&self.descriptions))
            .triangle_array_stride(MicromapTriangle::LAYOUT.size as u64)
    }

    /// The room that the driver asks for.
    pub fn size(&self) -> u64 {
        self.sizes.micromap_size
    }

    pub fn scratch_size(&self) -> u64 {
        self.sizes.build_scratch_size
    }
}

enum Storage {
    Own {
        _buffer: Buffer,
    },
    /// Someone else's buffer, which this outlives if that is dropped first.
    Borrowed(Weak<()>),
}

/// Dropping one that the GPU still uses is a bug.
pub struct Micromap {
    gpu: Arc<Gpu>,
    functions: DeviceFn,
    handle: vk::MicromapEXT,
    address: Address,
    size: u64,
    storage: Storage,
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
        let Some(input) = MicromapInput::new(device, flags, usages, micromaps)? else {
            return Ok(None);
        };
        let built = Self::new(device, None, input.size())?;
        let scratch = Buffer::new(&device.gpu, input.scratch_size(), MemoryKind::Device)?;
        submitter.run(|recorder| {
            timer.measure(recorder, 0, || built.record_build(recorder, &input, scratch.address()));
        })?;
        Ok(Some(built))
    }

    /// An array that is yet to be built: in `part`, or else in `size` bytes of new memory. Panics if the
    /// device lacks the extension, or the part [cannot be storage](BufferPart::can_be_storage).
    pub fn new(device: &Device, part: Option<BufferPart>, size: u64) -> Result<Self> {
        let functions = device.micromaps.clone().expect("the device has micromaps");
        let gpu = Arc::clone(&device.gpu);
        let (buffer, offset, range, storage) = if let Some(part) = part {
            assert!(part.can_be_storage());
            (
                part.buffer,
                part.offset,
                part.range,
                Storage::Borrowed(Arc::downgrade(&part.presence)),
            )
        } else {
            let usage = vk::BufferUsageFlags::MICROMAP_STORAGE_EXT;
            let buffer = Buffer::with_usage(&gpu, size, MemoryKind::Device, usage)?;
            let padding = buffer.vulkan_offset(0, 0);
            let offset = padding.next_multiple_of(256);
            let range = buffer.address().offset(offset - padding).range(size);
            (buffer.handle(), offset, range, Storage::Own { _buffer: buffer })
        };
        let info =
            vk::MicromapCreateInfoEXT::default().buffer(buffer).offset(offset).size(range.size);
        let mut handle = vk::MicromapEXT::null();
        // SAFETY: the buffer has the usage, and is large enough.
        unsafe {
            (functions.create_micromap_ext)(
                gpu.device.handle(),
                &info,
                std::ptr::null(),
                &mut handle,
            )
        }
        .result()?;
        Ok(Self { gpu, functions, handle, address: range.start, size, storage })
    }

    /// What a cluster's `opacityMicromapArray` takes: the buffer's address plus the micromap's offset.
    pub fn address(&self) -> Address {
        self.address
    }

    /// The room that a clone needs.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// One that was placed in a buffer cannot be built or copied once that is dropped.
    pub fn has_buffer(&self) -> bool {
        match &self.storage {
            Storage::Own { .. } => true,
            Storage::Borrowed(presence) => presence.strong_count() > 0,
        }
    }

    fn usable_handle(&self) -> vk::MicromapEXT {
        assert!(self.has_buffer(), "the array's buffer is gone");
        self.handle
    }

    pub fn record_build(&self, recorder: &Recorder<'_>, input: &MicromapInput, scratch: Address) {
        let scratch = vk::DeviceOrHostAddressKHR { device_address: scratch.0 };
        let info = input.info().dst_micromap(self.usable_handle()).scratch_data(scratch);
        // SAFETY: the command buffer is being recorded; the addresses are only followed by the GPU.
        unsafe { (self.functions.cmd_build_micromaps_ext)(recorder.commands, 1, &info) }
    }

    /// Records a clone or a compaction.
    pub fn record_copy(&self, recorder: &Recorder<'_>, to: &Self, compacts: bool) {
        type Mode = vk::CopyMicromapModeEXT;
        let info = vk::CopyMicromapInfoEXT::default()
            .src(self.usable_handle())
            .dst(to.usable_handle())
            .mode(if compacts { Mode::COMPACT } else { Mode::CLONE });
        // SAFETY: the command buffer is being recorded, and both arrays are live.
        unsafe { (self.functions.cmd_copy_micromap_ext)(recorder.commands, &info) }
    }
}

impl Drop for Micromap {
    fn drop(&mut self) {
        let destroy = self.functions.destroy_micromap_ext;
        // SAFETY: the owner has waited for the work that uses the micromap.
        unsafe { destroy(self.gpu.device.handle(), self.handle, std::ptr::null()) }
    }
}
