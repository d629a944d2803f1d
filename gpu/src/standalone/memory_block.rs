//! Device memory with buffers at chosen places in it, which may overlap and have no spare bytes at their ends.

use std::ops::Range;
use std::sync::Arc;

use ash::vk;
use cluster::{Address, AddressRange};

use super::buffer_part::BufferPart;
use super::device::Device;
use super::raw_memory::{RawBuffer, RawMemory, usage_on};
use crate::error::{Error, Result};
use crate::resources::buffer::Buffer;
use crate::resources::commands::Recorder;

/// The strictest alignment that the extension allows a driver to ask for.
const KEPT_ALIGNMENT: u64 = 256;

/// No buffer covers this much after a block, so that an overrun does not run straight into the next one.
const GAP: u64 = 256;

pub struct MemoryBlock {
    memory: RawMemory,
    /// The address of the memory's first byte.
    base: Address,
    /// What a buffer's offset in the memory has to be a multiple of.
    alignment: u64,
    range: AddressRange,
    usage: vk::BufferUsageFlags,
}

impl MemoryBlock {
    /// A block of the size of `like`, whose address is just as well or as badly aligned.
    pub fn new(device: &Device, like: AddressRange) -> Result<Arc<Self>> {
        let gpu = &device.gpu;
        let usage = usage_on(device);
        let size = like.size.saturating_add(KEPT_ALIGNMENT + GAP);
        // Memory has no address until a buffer is bound to it.
        let probe = RawBuffer::new(gpu, size, usage, vk::BufferCreateFlags::empty())?;
        let requirements = probe.requirements();
        let memory = RawMemory::new(gpu, requirements)?;
        // SAFETY: the memory was allocated for this buffer.
        let base = unsafe { probe.bind(&memory, 0) }?;
        let start = base.offset(like.start.bytes_after(base) % KEPT_ALIGNMENT);
        let range = start.range(like.size);
        Ok(Arc::new(Self { memory, base, alignment: requirements.alignment.max(1), range, usage }))
    }

    pub fn range(&self) -> AddressRange {
        self.range
    }

    /// A buffer over a part of the block. It ends just there, and starts as near as its alignment allows.
    pub fn buffer(self: &Arc<Self>, part: Range<u64>) -> Result<BlockBuffer> {
        assert!(part.start <= part.end && part.end <= self.range.size, "outside the block");
        let lead = self.range.start.bytes_after(self.base);
        let offset = (lead + part.start) / self.alignment * self.alignment;
        let size = lead + part.end - offset;
        let buffer =
            RawBuffer::new(&self.memory.gpu, size, self.usage, vk::BufferCreateFlags::empty())?;
        // SAFETY: buffers of one usage share their alignment, and this one lies within the probe's range.
        let start = unsafe { buffer.bind(&self.memory, offset) }?;
        if start != self.base.offset(offset) {
            return Err(Error::Vulkan(vk::Result::ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS));
        }
        Ok(BlockBuffer { buffer, range: start.range(size), block: Arc::clone(self) })
    }
}

/// Dropping one that the GPU still uses is a bug.
pub struct BlockBuffer {
    buffer: RawBuffer,
    range: AddressRange,
    block: Arc<MemoryBlock>,
}

impl BlockBuffer {
    pub fn block(&self) -> &MemoryBlock {
        &self.block
    }

    /// `None` if these addresses leave the buffer.
    pub fn part(&self, range: AddressRange) -> Option<BufferPart> {
        self.buffer.part(self.range, range)
    }

    fn offset_of(&self, range: AddressRange) -> u64 {
        assert!(self.range.contains(range), "outside the buffer");
        range.start.bytes_after(self.range.start)
    }

    /// Fills a range of this buffer with the bytes at an offset in another.
    pub fn copy_from(&self, recorder: &Recorder<'_>, from: (&Buffer, u64), to: AddressRange) {
        let src_offset = from.0.vulkan_offset(from.1, to.size);
        let region = vk::BufferCopy { src_offset, dst_offset: self.offset_of(to), size: to.size };
        copy(recorder, from.0.handle(), self.buffer.handle, region);
    }

    /// Copies a range of this buffer to an offset in another.
    pub fn copy_to(&self, recorder: &Recorder<'_>, from: AddressRange, to: (&Buffer, u64)) {
        let dst_offset = to.0.vulkan_offset(to.1, from.size);
        let region =
            vk::BufferCopy { src_offset: self.offset_of(from), dst_offset, size: from.size };
        copy(recorder, self.buffer.handle, to.0.handle(), region);
    }
}

fn copy(recorder: &Recorder<'_>, from: vk::Buffer, to: vk::Buffer, region: vk::BufferCopy) {
    if region.size > 0 {
        // SAFETY: both ranges were checked.
        unsafe { recorder.gpu.device.cmd_copy_buffer(recorder.commands, from, to, &[region]) }
    }
}
