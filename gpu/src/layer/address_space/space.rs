//! The program's buffers, and the events that tell a trace of their changes.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use ash::vk;
use cluster::{Address, AddressRange, BufferId, DeviceId, Event};

use super::buffer_ranges::{BufferRange, without_overlaps};
use super::parts::{Part, Parts, SubmitId};
use super::range_set::RangeSet;

/// One entry of a sparse bind. Null memory unbinds.
#[derive(Clone, Copy)]
pub struct SparseBind {
    pub buffer: vk::Buffer,
    pub offset: u64,
    pub size: u64,
    pub memory: vk::DeviceMemory,
}

/// Knows which device addresses have a live buffer, and memory, behind them.
#[derive(Default)]
pub struct AddressSpace {
    device: DeviceId,
    /// A buffer's range starts at null until it has an address. `parts` knows where it is backed.
    buffers: HashMap<vk::Buffer, cluster::Buffer>,
    parts: Parts,
    /// Where destroyed buffers were. Objects there stay valid for a buffer bound to the same bytes.
    former_ranges: HashMap<vk::DeviceMemory, RangeSet>,
    buffers_made: u64,
    /// Those whose description has changed since it was last an event.
    unannounced: BTreeSet<vk::Buffer>,
    events: Vec<Event>,
    /// Ranges that lost their memory, not yet checked against aliases.
    lost: Vec<AddressRange>,
    buffer_ranges: Arc<[BufferRange]>,
    /// The version of `parts` that `buffer_ranges` was made from.
    buffer_ranges_version: u64,
}

impl AddressSpace {
    pub fn new(device: DeviceId) -> Self {
        Self { device, ..Self::default() }
    }

    /// The ranges that can be read, merged. The same `Arc` comes back until they change.
    pub fn live(&mut self) -> Arc<[AddressRange]> {
        self.parts.coverage.merged()
    }

    /// The same addresses as [`live`](Self::live), in order, each with a buffer that has it. After a change,
    /// this goes through all buffers.
    pub fn buffer_ranges(&mut self) -> Arc<[BufferRange]> {
        if self.buffer_ranges_version != self.parts.version {
            let mut ranges = Vec::new();
            for (&buffer, whole) in &self.buffers {
                for range in self.parts.backed(buffer) {
                    let offset = range.start.bytes_after(whole.range.start);
                    ranges.push(BufferRange { range, buffer, offset });
                }
            }
            self.buffer_ranges = without_overlaps(ranges).into();
            self.buffer_ranges_version = self.parts.version;
        }
        Arc::clone(&self.buffer_ranges)
    }

    /// What has happened since the last call.
    pub fn take_events(&mut self) -> Vec<Event> {
        self.report_lost_ranges();
        let changed = std::mem::take(&mut self.unannounced);
        let mut buffers: Vec<_> = changed.iter().filter_map(|&it| self.description(it)).collect();
        buffers.sort_by_key(|buffer| buffer.id);
        self.events.drain(..).chain(buffers.into_iter().map(Event::Buffer)).collect()
    }

    fn description(&self, handle: vk::Buffer) -> Option<cluster::Buffer> {
        let buffer = self.buffers.get(&handle).filter(|it| !it.range.start.is_null())?;
        Some(cluster::Buffer { backed: self.parts.backed(handle), ..buffer.clone() })
    }

    /// For a layer that only needs [`live`](Self::live).
    pub fn discard_events(&mut self) {
        self.lost.clear();
        self.unannounced.clear();
        self.events.clear();
    }

    /// Reports the lost ranges as released, except where another buffer still has memory there.
    fn report_lost_ranges(&mut self) {
        for lost in AddressRange::merge(std::mem::take(&mut self.lost)) {
            for range in self.parts.coverage.uncovered(lost) {
                self.events.push(Event::Released { device: self.device, range });
            }
        }
    }

    fn note_lost(&mut self, parts: Vec<Part>) {
        for part in parts {
            self.lost.push(part.range);
            self.unannounced.insert(part.buffer);
        }
    }

    pub fn is_tracked(&self, buffer: vk::Buffer) -> bool {
        self.buffers.contains_key(&buffer)
    }

    /// The address of a buffer that has one.
    pub fn address(&self, buffer: vk::Buffer) -> Option<Address> {
        self.buffers.get(&buffer)?.range.start.non_null()
    }

    /// Whether an address has memory behind it, though its buffer may have been destroyed.
    pub fn has_memory_at(&self, address: Address) -> bool {
        let byte = address.range(1);
        let mut former = self.former_ranges.values().flat_map(RangeSet::ranges);
        self.parts.coverage.uncovered(byte).is_empty() || former.any(|it| it.contains(byte))
    }

    /// The addresses of a buffer that has any.
    pub fn range(&self, buffer: vk::Buffer) -> Option<AddressRange> {
        Some(self.buffers.get(&buffer)?.range).filter(|range| !range.start.is_null())
    }

    /// The buffer that has memory at an address. Among aliases, the one that ends last.
    pub fn buffer_at(&self, address: Address) -> Option<cluster::Buffer> {
        let byte = address.range(1);
        let around = self.buffers.iter().filter(|(_, buffer)| buffer.range.contains(byte));
        around
            .filter_map(|(&handle, _)| self.description(handle))
            .filter(|buffer| buffer.backed.iter().any(|it| it.contains(byte)))
            .max_by_key(|buffer| buffer.range.end())
    }

    /// A buffer with this usage that has all of a range. Among aliases, the one that was made first.
    pub fn buffer_for(
        &self,
        range: AddressRange,
        usage: vk::BufferUsageFlags,
    ) -> Option<BufferRange> {
        let usage = u64::from(usage.as_raw());
        let suitable = self.buffers.iter().filter(|(_, it)| {
            !it.range.start.is_null() && it.range.contains(range) && it.usage & usage == usage
        });
        // A buffer outlives its memory, and another may have its addresses by then.
        let usable =
            suitable.filter(|&(&handle, it)| it.sparse || !self.parts.backed(handle).is_empty());
        let (&buffer, whole) = usable.min_by_key(|(_, it)| it.id)?;
        Some(BufferRange { range, buffer, offset: range.start.bytes_after(whole.range.start) })
    }

    /// `sparse_address` is the address of a sparse buffer, which has one from the start.
    pub fn create(
        &mut self,
        handle: vk::Buffer,
        size: u64,
        usage: u64,
        sparse_address: Option<Address>,
    ) {
        let buffer = cluster::Buffer {
            device: self.device,
            id: BufferId(self.buffers_made),
            range: sparse_address.unwrap_or_default().range(size),
            usage,
            sparse: sparse_address.is_some(),
            backed: Vec::new(),
            name: String::new(),
        };
        self.buffers_made += 1;
        if self.buffers.insert(handle, buffer).is_some() {
            self.parts.take_buffer(handle);
        }
        self.unannounced.insert(handle);
    }

    pub fn name(&mut self, handle: vk::Buffer, name: String) {
        if let Some(buffer) = self.buffers.get_mut(&handle) {
            buffer.name = name;
            self.unannounced.insert(handle);
        }
    }

    pub fn bind(&mut self, buffer: vk::Buffer, memory: vk::DeviceMemory, address: Address) {
        let Some(tracked) = self.buffers.get_mut(&buffer) else { return };
        tracked.range.start = address;
        let size = tracked.range.size;
        self.bind_range(SparseBind { buffer, offset: 0, size, memory });
    }

    /// The addresses of a bind, as far as they are in its buffer.
    fn range_of(&self, bind: SparseBind) -> Option<AddressRange> {
        let whole = self.buffers.get(&bind.buffer)?.range;
        let size = bind.size.min(whole.size.saturating_sub(bind.offset));
        Some(whole.start.offset(bind.offset).range(size))
    }

    /// Gives memory to a part of a buffer, or takes it away.
    pub fn bind_range(&mut self, bind: SparseBind) {
        let Some(range) = self.range_of(bind) else { return };
        let SparseBind { buffer, memory, .. } = bind;
        let replaced = self.parts.take_range(buffer, range);
        self.note_lost(replaced);
        self.unannounced.insert(buffer);
        if memory != vk::DeviceMemory::null() && range.size > 0 {
            // What was lost before has to be told before its addresses are live again.
            self.report_lost_ranges();
            self.parts.insert(Part { buffer, range, memory, kept_until: None });
        }
    }

    #[doc(hidden)]
    pub fn back(&mut self, bind: SparseBind) {
        self.bind_range(bind);
    }

    /// An unbind that the GPU carries out only after the work up to `submit_id`.
    pub fn unbind_after(&mut self, bind: SparseBind, submit_id: SubmitId) {
        let Some(range) = self.range_of(bind) else { return };
        for part in self.parts.take_range(bind.buffer, range) {
            self.parts.insert(Part { kept_until: part.kept_until.or(Some(submit_id)), ..part });
        }
    }

    pub fn has_unbinds_waiting(&self) -> bool {
        self.parts.has_unbinds_waiting()
    }

    /// Carries out the unbinds that wait only for work before `unfinished`.
    pub fn finish_unbinds(&mut self, unfinished: Option<SubmitId>) {
        let unbound = self.parts.take_unbound(unfinished);
        self.note_lost(unbound);
    }

    pub fn destroy(&mut self, handle: vk::Buffer) {
        self.report_lost_ranges();
        let Some(buffer) = self.buffers.remove(&handle) else { return };
        self.unannounced.remove(&handle);
        self.events.push(Event::BufferDestroyed { device: self.device, buffer: buffer.id });
        for part in self.parts.take_buffer(handle) {
            if buffer.sparse {
                self.lost.push(part.range);
            } else {
                self.former_ranges.entry(part.memory).or_default().insert(part.range);
            }
        }
    }

    pub fn free(&mut self, memory: vk::DeviceMemory) {
        if let Some(former) = self.former_ranges.remove(&memory) {
            self.lost.extend(former.ranges());
        }
        let freed = self.parts.take_memory(memory);
        self.note_lost(freed);
    }
}
