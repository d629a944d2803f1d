//! Which device addresses have a live buffer, and memory, behind them.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use ash::vk;
use cluster::{Address, AddressRange, BufferId, DeviceId, Event};

/// One entry of a sparse bind. Null memory unbinds.
#[derive(Clone, Copy)]
pub struct SparseBind {
    pub buffer: vk::Buffer,
    pub offset: u64,
    pub size: u64,
    pub memory: vk::DeviceMemory,
}

/// A part of a buffer that has memory.
#[derive(Clone, Copy)]
struct Part {
    offset: u64,
    size: u64,
    memory: vk::DeviceMemory,
    /// The program has unbound it, but work up to this ticket may still read it.
    kept_until: Option<Ticket>,
}

/// A submit's place among all submits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(pub u64);

struct Tracked {
    /// Its range starts at null until the buffer has an address.
    buffer: cluster::Buffer,
    /// By offset.
    parts: BTreeMap<u64, Part>,
}

impl Tracked {
    fn range(&self, part: &Part) -> AddressRange {
        self.buffer.range.start.offset(part.offset).range(part.size)
    }

    fn backed_ranges(&self) -> impl Iterator<Item = AddressRange> {
        self.parts.values().map(|part| self.range(part))
    }

    fn description(&self) -> Option<cluster::Buffer> {
        let backed = AddressRange::merge(self.backed_ranges().collect());
        self.buffer
            .range
            .start
            .non_null()
            .map(|_| cluster::Buffer { backed, ..self.buffer.clone() })
    }

    /// Takes out whatever has memory in a stretch of the buffer.
    fn cut(&mut self, offset: u64, size: u64) -> Vec<Part> {
        let end = offset.saturating_add(size);
        let first = self.parts.range(..offset).next_back().map_or(offset, |(&start, _)| start);
        let touched = self.parts.extract_if(first..end, |_, part| part.offset + part.size > offset);
        let mut cut = Vec::new();
        for (_, part) in touched.collect::<Vec<_>>() {
            let piece = |from: u64, to: u64| {
                (from < to).then(|| Part { offset: from, size: to - from, ..part })
            };
            let (from, to) = (part.offset.max(offset), (part.offset + part.size).min(end));
            let kept = [piece(part.offset, from), piece(to, part.offset + part.size)];
            self.parts.extend(kept.into_iter().flatten().map(|part| (part.offset, part)));
            cut.extend(piece(from, to));
        }
        cut
    }

    /// Takes out the parts that `ends` picks, and returns their ranges.
    fn end_parts(&mut self, ends: impl Fn(&Part) -> bool) -> Vec<AddressRange> {
        let ended: Vec<_> = self.parts.extract_if(.., |_, part| ends(part)).collect();
        ended.iter().map(|(_, part)| self.range(part)).collect()
    }
}

/// What is known of one `VkDeviceMemory`.
#[derive(Default)]
struct Users {
    buffers: HashSet<vk::Buffer>,
    /// Where destroyed buffers were. Objects there stay valid for a buffer bound to the same bytes.
    former_ranges: Vec<AddressRange>,
}

#[derive(Default)]
pub struct AddressSpace {
    device: DeviceId,
    buffers: HashMap<vk::Buffer, Tracked>,
    memory: HashMap<vk::DeviceMemory, Users>,
    buffers_made: u64,
    being_unbound: HashSet<vk::Buffer>,
    /// Those whose description has changed since it was last an event.
    unannounced: BTreeSet<vk::Buffer>,
    live: Option<Arc<[AddressRange]>>,
    events: Vec<Event>,
    /// Ranges that lost their memory, not yet checked against aliases.
    lost: Vec<AddressRange>,
}

impl AddressSpace {
    pub fn new(device: DeviceId) -> Self {
        Self { device, ..Self::default() }
    }

    /// The ranges that can be read, merged. The same `Arc` comes back until they change.
    pub fn live(&mut self) -> Arc<[AddressRange]> {
        let all = || self.buffers.values().flat_map(Tracked::backed_ranges).collect();
        Arc::clone(self.live.get_or_insert_with(|| AddressRange::merge(all()).into()))
    }

    /// What has happened since the last call.
    pub fn take_events(&mut self) -> Vec<Event> {
        self.settle_losses();
        let changed = std::mem::take(&mut self.unannounced);
        let tracked = changed.iter().filter_map(|handle| self.buffers.get(handle));
        let mut buffers: Vec<_> = tracked.filter_map(Tracked::description).collect();
        buffers.sort_by_key(|buffer| buffer.id);
        self.events.drain(..).chain(buffers.into_iter().map(Event::Buffer)).collect()
    }

    /// For a layer that only needs [`live`](Self::live).
    pub fn discard_events(&mut self) {
        self.lost.clear();
        self.unannounced.clear();
        self.events.clear();
    }

    /// Reports the lost ranges as released, except where another buffer still has memory there.
    fn settle_losses(&mut self) {
        if self.lost.is_empty() {
            return;
        }
        let live = self.live();
        for lost in AddressRange::merge(std::mem::take(&mut self.lost)) {
            let mut start = lost.start;
            let first = live.partition_point(|range| range.end() <= lost.start);
            let aliases =
                live[first..].iter().copied().take_while(|range| range.start < lost.end());
            for alias in aliases.chain([lost.end().range(0)]) {
                if start < alias.start {
                    let range = start.range(alias.start.bytes_after(start));
                    self.events.push(Event::Released { device: self.device, range });
                }
                start = alias.end();
            }
        }
    }

    pub fn is_tracked(&self, buffer: vk::Buffer) -> bool {
        self.buffers.contains_key(&buffer)
    }

    /// The address of a buffer that has one.
    pub fn address(&self, buffer: vk::Buffer) -> Option<Address> {
        self.buffers.get(&buffer)?.buffer.range.start.non_null()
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
        self.buffers.insert(handle, Tracked { buffer, parts: BTreeMap::new() });
        self.unannounced.insert(handle);
    }

    pub fn name(&mut self, handle: vk::Buffer, name: String) {
        if let Some(tracked) = self.buffers.get_mut(&handle) {
            tracked.buffer.name = name;
            self.unannounced.insert(handle);
        }
    }

    pub fn bind(&mut self, buffer: vk::Buffer, memory: vk::DeviceMemory, address: Address) {
        let Some(tracked) = self.buffers.get_mut(&buffer) else { return };
        tracked.buffer.range.start = address;
        let size = tracked.buffer.range.size;
        self.back(SparseBind { buffer, offset: 0, size, memory });
    }

    /// Gives memory to a part of a buffer, or takes it away.
    pub fn back(&mut self, bind: SparseBind) {
        let Some(tracked) = self.buffers.get_mut(&bind.buffer) else { return };
        let size = bind.size.min(tracked.buffer.range.size.saturating_sub(bind.offset));
        let cut = tracked.cut(bind.offset, size);
        self.unannounced.insert(bind.buffer);
        self.lost.extend(cut.iter().map(|part| tracked.range(part)));
        self.live = None;
        if bind.memory != vk::DeviceMemory::null() && size > 0 {
            // What was lost before has to be told before its addresses are live again.
            self.settle_losses();
            self.live = None;
            self.memory.entry(bind.memory).or_default().buffers.insert(bind.buffer);
            if let Some(tracked) = self.buffers.get_mut(&bind.buffer) {
                let part =
                    Part { offset: bind.offset, size, memory: bind.memory, kept_until: None };
                tracked.parts.insert(bind.offset, part);
            }
        }
    }

    /// An unbind that the GPU carries out only after the work up to `ticket`.
    pub fn unbind_after(&mut self, bind: SparseBind, ticket: Ticket) {
        let Some(tracked) = self.buffers.get_mut(&bind.buffer) else { return };
        for part in tracked.cut(bind.offset, bind.size) {
            tracked
                .parts
                .insert(part.offset, Part { kept_until: part.kept_until.or(Some(ticket)), ..part });
        }
        self.being_unbound.insert(bind.buffer);
    }

    pub fn has_unbinds_waiting(&self) -> bool {
        !self.being_unbound.is_empty()
    }

    /// Carries out the unbinds that wait only for work before `unfinished`.
    pub fn finish_unbinds(&mut self, unfinished: Option<Ticket>) {
        let is_over = |part: &Part| {
            part.kept_until.is_some_and(|last| unfinished.is_none_or(|first| last < first))
        };
        self.being_unbound.retain(|buffer| {
            let Some(tracked) = self.buffers.get_mut(buffer) else { return false };
            for range in tracked.end_parts(is_over) {
                self.lost.push(range);
                self.unannounced.insert(*buffer);
                self.live = None;
            }
            tracked.parts.values().any(|part| part.kept_until.is_some())
        });
    }

    pub fn destroy(&mut self, handle: vk::Buffer) {
        self.settle_losses();
        let Some(tracked) = self.buffers.remove(&handle) else { return };
        self.live = None;
        self.unannounced.remove(&handle);
        self.events.push(Event::BufferDestroyed { device: self.device, buffer: tracked.buffer.id });
        for part in tracked.parts.values() {
            let (range, users) = (tracked.range(part), self.memory.entry(part.memory).or_default());
            users.buffers.remove(&handle);
            if tracked.buffer.sparse {
                self.lost.push(range);
                continue;
            }
            users.former_ranges.push(range);
            if users.former_ranges.len().is_multiple_of(256) {
                users.former_ranges = AddressRange::merge(std::mem::take(&mut users.former_ranges));
            }
        }
    }

    pub fn free(&mut self, memory: vk::DeviceMemory) {
        let Some(users) = self.memory.remove(&memory) else { return };
        self.lost.extend(users.former_ranges);
        for buffer in users.buffers {
            let Some(tracked) = self.buffers.get_mut(&buffer) else { continue };
            self.lost.extend(tracked.end_parts(|part| part.memory == memory));
            self.unannounced.insert(buffer);
            self.live = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use ash::vk::Handle;

    use super::*;

    fn bind(space: &mut AddressSpace, buffer: u64, memory: u64, address: u64, size: u64) {
        space.create(Handle::from_raw(buffer), size, 0, None);
        space.bind(Handle::from_raw(buffer), Handle::from_raw(memory), Address(address));
    }

    fn released(space: &mut AddressSpace) -> Vec<(u64, u64)> {
        let range = |event| match event {
            Event::Released { range, .. } => Some((range.start.0, range.size)),
            _ => None,
        };
        space.take_events().into_iter().filter_map(range).collect()
    }

    fn live(space: &mut AddressSpace) -> Vec<(u64, u64)> {
        space.live().iter().map(|range| (range.start.0, range.size)).collect()
    }

    #[test]
    fn unbinding_the_middle_of_a_sparse_run_leaves_both_ends() {
        let mut space = AddressSpace::default();
        let buffer = Handle::from_raw(1);
        space.create(buffer, 1000, 0, Some(Address(5000)));
        space.back(SparseBind { buffer, offset: 100, size: 2000, memory: Handle::from_raw(7) });
        space.back(SparseBind { buffer, offset: 300, size: 100, memory: vk::DeviceMemory::null() });
        assert_eq!(live(&mut space), [(5100, 200), (5400, 600)]);
        assert_eq!(released(&mut space), [(5300, 100)]);
    }

    #[test]
    fn an_unbind_waits_for_earlier_work_and_spares_a_later_bind() {
        let mut space = AddressSpace::default();
        let buffer = Handle::from_raw(1);
        let whole = SparseBind { buffer, offset: 0, size: 1000, memory: Handle::from_raw(7) };
        space.create(buffer, 1000, 0, Some(Address(5000)));
        space.back(whole);
        space.unbind_after(whole, Ticket(3));
        space.back(SparseBind { size: 100, ..whole });
        space.finish_unbinds(Some(Ticket(3)));
        assert_eq!(live(&mut space), [(5000, 1000)]);
        space.finish_unbinds(Some(Ticket(4)));
        assert_eq!(live(&mut space), [(5000, 100)]);
        assert!(!space.has_unbinds_waiting());
    }

    #[test]
    fn objects_outlive_their_buffer_until_its_memory_is_freed() {
        let mut space = AddressSpace::default();
        bind(&mut space, 1, 7, 1000, 100);
        space.destroy(Handle::from_raw(1));
        assert_eq!((live(&mut space), released(&mut space)), (vec![], vec![]));
        bind(&mut space, 2, 8, 1040, 10);
        space.free(Handle::from_raw(7));
        assert_eq!(released(&mut space), [(1000, 40), (1050, 50)]);
    }

    #[test]
    fn an_address_that_new_memory_reuses_is_released_first() {
        let mut space = AddressSpace::default();
        bind(&mut space, 1, 7, 1000, 100);
        space.free(Handle::from_raw(7));
        bind(&mut space, 2, 8, 1000, 100);
        assert_eq!(released(&mut space), [(1000, 100)]);
    }
}
