//! Groups the captured buffers that share memory.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use cluster::{Address, AddressRange, Buffer, BufferId, DeviceId, Event};

pub type BufferKey = (DeviceId, BufferId);

/// A position in [`Plan::regions`](super::Plan::regions).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RegionId(pub usize);

/// Captured addresses that keep their distances from each other. Nearly always it is one buffer.
#[derive(Clone, Debug)]
pub struct Region {
    pub device: DeviceId,
    pub range: AddressRange,
    /// It is one sparse buffer, which may have holes.
    pub is_sparse: bool,
    /// Every buffer that is ever in it. It ends with the last of them.
    pub buffers: Vec<BufferId>,
}

impl Region {
    /// The part of this that a captured range covers, if any.
    pub fn offsets_of(&self, device: DeviceId, range: AddressRange) -> Option<Range<u64>> {
        let offset = |address: Address| address.bytes_after(self.range.start);
        (self.device == device && self.range.overlaps(range)).then(|| {
            offset(range.start.max(self.range.start))..offset(range.end().min(self.range.end()))
        })
    }
}

/// A region that later buffers may still join.
struct OpenRegion {
    region: Region,
    /// Objects outlive their buffer until its memory is released, and an alias can then reach them.
    unreleased: Vec<AddressRange>,
}

/// Takes the events of a trace in order, and gives its regions.
pub struct Grouping<'a> {
    written: &'a HashSet<BufferKey>,
    seen: HashSet<BufferKey>,
    /// By their starts. They do not overlap.
    open: BTreeMap<(DeviceId, Address), OpenRegion>,
    closed: Vec<Region>,
}

fn without(range: AddressRange, cut: AddressRange) -> [AddressRange; 2] {
    let between = |from: Address, to: Address| from.range(to.0.saturating_sub(from.0));
    [
        between(range.start, cut.start.min(range.end())),
        between(cut.end().max(range.start), range.end()),
    ]
}

impl<'a> Grouping<'a> {
    /// `written` has the buffers that commands may write to.
    pub fn new(written: &'a HashSet<BufferKey>) -> Self {
        Self { written, seen: HashSet::new(), open: BTreeMap::new(), closed: Vec::new() }
    }

    pub fn observe<C>(&mut self, event: &Event<C>) {
        match event {
            Event::Buffer(buffer) if self.seen.insert((buffer.device, buffer.id)) => {
                self.add(buffer)
            }
            Event::Released { device, range } => self.release(*device, *range),
            _ => {}
        }
    }

    pub fn finish(mut self) -> Vec<Region> {
        self.closed.extend(self.open.into_values().map(|open| open.region));
        self.closed
    }

    fn take_overlapping(&mut self, device: DeviceId, range: AddressRange) -> Vec<OpenRegion> {
        let before_end = self.open.range((device, Address::NULL)..(device, range.end())).rev();
        let overlapping = before_end.take_while(|(_, open)| open.region.range.overlaps(range));
        let keys: Vec<_> = overlapping.map(|(&key, _)| key).collect();
        keys.iter().filter_map(|key| self.open.remove(key)).collect()
    }

    fn put(&mut self, open: OpenRegion) {
        if open.unreleased.is_empty() {
            self.closed.push(open.region);
        } else {
            self.open.insert((open.region.device, open.region.range.start), open);
        }
    }

    fn add(&mut self, buffer: &Buffer) {
        let Buffer { device, id, range, sparse, .. } = *buffer;
        let is_written = self.written.contains(&(device, id));
        let mut region = Region { device, range, is_sparse: sparse, buffers: vec![id] };
        if sparse || range.size == 0 {
            self.closed.extend(is_written.then_some(region));
            return;
        }
        let mut aliased = self.take_overlapping(device, range);
        if !is_written {
            // It keeps the objects under it in reach, but does not make their region any larger.
            if let Some(first) = aliased.first_mut() {
                first.region.buffers.push(id);
            }
            return aliased.into_iter().for_each(|open| self.put(open));
        }
        let mut unreleased = vec![range];
        for other in aliased {
            region.range = region.range.hull(other.region.range);
            region.buffers.extend(other.region.buffers);
            unreleased.extend(other.unreleased);
        }
        self.put(OpenRegion { region, unreleased: AddressRange::merge(unreleased) });
    }

    fn release(&mut self, device: DeviceId, released: AddressRange) {
        for mut open in self.take_overlapping(device, released) {
            let left = open.unreleased.iter().flat_map(|&range| without(range, released));
            open.unreleased = AddressRange::merge(left.collect());
            self.put(open);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEVICE: DeviceId = DeviceId(0);

    fn buffer(id: u64, start: u64, size: u64) -> Event {
        let range = Address(start).range(size);
        Event::Buffer(Buffer {
            device: DEVICE,
            id: BufferId(id),
            range,
            usage: 0,
            sparse: false,
            backed: vec![range],
            name: String::new(),
        })
    }

    /// The start, size and number of buffers of each region.
    fn regions(written: &[u64], events: &[Event]) -> Vec<(u64, u64, usize)> {
        let written = written.iter().map(|&id| (DEVICE, BufferId(id))).collect();
        let mut grouping = Grouping::new(&written);
        events.iter().for_each(|event| grouping.observe(event));
        let summary = |it: Region| (it.range.start.0, it.range.size, it.buffers.len());
        grouping.finish().into_iter().map(summary).collect()
    }

    #[test]
    fn aliases_share_a_region_and_neighbours_do_not() {
        let events =
            [buffer(0, 100, 50), buffer(1, 200, 50), buffer(2, 140, 70), buffer(3, 250, 10)];
        assert_eq!(regions(&[0, 1, 2, 3], &events), [(100, 150, 3), (250, 10, 1)]);
    }

    #[test]
    fn an_alias_that_is_only_read_joins_without_enlarging() {
        let events = [buffer(0, 100, 50), buffer(1, 50, 1000), buffer(2, 5000, 10)];
        assert_eq!(regions(&[0], &events), [(100, 50, 2)]);
    }

    #[test]
    fn an_address_that_new_memory_reuses_starts_a_new_region() {
        let release = |size| Event::Released { device: DEVICE, range: Address(100).range(size) };
        let after =
            |size| regions(&[0, 1], &[buffer(0, 100, 50), release(size), buffer(1, 100, 80)]);
        assert_eq!(after(50), [(100, 50, 1), (100, 80, 1)]);
        assert_eq!(after(1), [(100, 80, 2)]);
    }
}
