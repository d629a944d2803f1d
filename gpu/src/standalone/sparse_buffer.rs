//! A buffer of which only some pages have memory.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use ash::vk;
use cluster::{Address, AddressRange};

use super::buffer_part::BufferPart;
use super::device::Device;
use super::raw_memory::{RawBuffer, RawMemory, usage_on};
use crate::error::Result;
use crate::resources::commands::Submitter;

/// A longer run of pages is split, since drivers limit the size of an allocation.
const LARGEST_ALLOCATION: u64 = 256 << 20;

/// Dropping one that the GPU still uses is a bug.
pub struct SparseBuffer {
    buffer: RawBuffer,
    range: AddressRange,
    requirements: vk::MemoryRequirements,
    /// The memory of each page, by its number. A run of pages shares one allocation.
    pages: BTreeMap<u64, Arc<RawMemory>>,
}

fn runs(pages: &[u64]) -> impl Iterator<Item = &[u64]> {
    pages.chunk_by(|page, next| page + 1 == *next)
}

impl SparseBuffer {
    /// It starts without memory. Panics unless the device has [`sparse_buffers`](crate::Extras::sparse_buffers).
    pub fn new(device: &Device, size: u64) -> Result<Self> {
        assert!(device.extras.sparse_buffers);
        let flags = vk::BufferCreateFlags::SPARSE_BINDING | vk::BufferCreateFlags::SPARSE_RESIDENCY;
        let buffer = RawBuffer::new(&device.gpu, size, usage_on(device), flags)?;
        // SAFETY: the buffer is sparse.
        let address: Address = unsafe { buffer.address() };
        let requirements = buffer.requirements();
        Ok(Self { buffer, range: address.range(size), requirements, pages: BTreeMap::new() })
    }

    pub fn range(&self) -> AddressRange {
        self.range
    }

    /// `None` if these addresses leave the buffer.
    pub fn part(&self, range: AddressRange) -> Option<BufferPart> {
        self.buffer.part(self.range, range)
    }

    /// Gives memory to just the pages that these parts touch. Pages that had some keep their contents.
    /// The device's submitter is borrowed because this uses its queue.
    pub fn back(&mut self, device: &Device, _: &mut Submitter, parts: &[Range<u64>]) -> Result<()> {
        let page_size = self.requirements.alignment;
        let pages_of = |part: &Range<u64>| {
            part.start / page_size..part.end.min(self.range.size).div_ceil(page_size)
        };
        let wanted: BTreeSet<_> = parts.iter().flat_map(pages_of).collect();
        let lost: Vec<_> = self.pages.keys().copied().filter(|it| !wanted.contains(it)).collect();
        let new: Vec<_> = wanted.into_iter().filter(|it| !self.pages.contains_key(it)).collect();

        let unbound = |run: &[u64]| {
            vk::SparseMemoryBind::default()
                .resource_offset(run[0] * page_size)
                .size(run.len() as u64 * page_size)
        };
        let mut binds: Vec<_> = runs(&lost).map(unbound).collect();
        let longest = LARGEST_ALLOCATION.div_ceil(page_size) as usize;
        for run in runs(&new).flat_map(|run| run.chunks(longest)) {
            let bind = unbound(run);
            let memory = Arc::new(RawMemory::new(&device.gpu, self.requirements.size(bind.size))?);
            binds.push(bind.memory(memory.handle()).memory_offset(memory.offset()));
            self.pages.extend(run.iter().map(|&page| (page, Arc::clone(&memory))));
        }
        if binds.is_empty() {
            return Ok(());
        }
        let of_buffer =
            [vk::SparseBufferMemoryBindInfo::default().buffer(self.buffer.handle).binds(&binds)];
        let info = vk::BindSparseInfo::default().buffer_binds(&of_buffer);
        // SAFETY: the binds are whole pages of this buffer, and nothing else uses the queue.
        unsafe {
            let queue = device.gpu.first_queue(device.family)?;
            device.gpu.device.queue_bind_sparse(queue, &[info], vk::Fence::null())?;
            device.gpu.device.queue_wait_idle(queue)?;
        }
        for page in lost {
            self.pages.remove(&page);
        }
        Ok(())
    }
}
