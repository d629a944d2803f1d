//! Follows a trace, and knows where each captured address is at that moment.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use cluster::{Address, AddressRange, Buffer, BufferId, Buffers, DeviceId, Event};

use super::plan::Plan;
use super::regions::RegionId;

/// Where a captured address is in the new run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spot {
    pub region: RegionId,
    pub offset: u64,
}

/// For each live buffer of a region, the offsets in the region at which it has memory.
pub type LiveBuffers = BTreeMap<BufferId, Vec<Range<u64>>>;

struct LiveRegion {
    buffers: LiveBuffers,
    /// Its buffers that have not been destroyed, including those that are still to come.
    remaining: usize,
}

pub struct Layout {
    plan: Rc<Plan>,
    buffers: Buffers,
    regions: BTreeMap<RegionId, LiveRegion>,
    /// Where an excerpt says that an object was ended by a command which it leaves out.
    ended_unseen: HashSet<(DeviceId, Address)>,
}

impl Layout {
    /// At the start of the trace.
    pub fn new(plan: Rc<Plan>) -> Self {
        Self {
            plan,
            buffers: Buffers::default(),
            regions: BTreeMap::new(),
            ended_unseen: HashSet::new(),
        }
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Takes the next event. Gives the region whose [`live_buffers`](Self::live_buffers) it changes.
    pub fn observe<C>(&mut self, event: &Event<C>) -> Option<RegionId> {
        let former = self.buffers.observe(event);
        match *event {
            Event::Buffer(ref buffer) => self.describe(buffer),
            Event::BufferDestroyed { device, buffer } if former.is_some() => {
                let id = self.plan.region_of(device, buffer)?;
                let region = self.regions.get_mut(&id)?;
                region.buffers.remove(&buffer);
                region.remaining = region.remaining.saturating_sub(1);
                if region.remaining == 0 {
                    self.regions.remove(&id);
                }
                Some(id)
            }
            // No allocation is one byte long.
            Event::Released { device, range } if range.size == 1 => {
                self.ended_unseen.insert((device, range.start));
                None
            }
            _ => None,
        }
    }

    fn describe(&mut self, buffer: &Buffer) -> Option<RegionId> {
        let id = self.plan.region_of(buffer.device, buffer.id)?;
        let planned = self.plan.region(id);
        let offset = |address: Address| {
            address.0.saturating_sub(planned.range.start.0).min(planned.range.size)
        };
        let parts = buffer.backed.iter().map(|part| offset(part.start)..offset(part.end()));
        let parts: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
        let new = || LiveRegion { buffers: BTreeMap::new(), remaining: planned.buffers.len() };
        let buffers = &mut self.regions.entry(id).or_insert_with(new).buffers;
        let has_changed = buffers.get(&buffer.id) != Some(&parts);
        buffers.insert(buffer.id, parts);
        has_changed.then_some(id)
    }

    /// `None` before a region's first buffer and after its last.
    pub fn live_buffers(&self, region: RegionId) -> Option<&LiveBuffers> {
        self.regions.get(&region).map(|region| &region.buffers)
    }

    /// `None` for an address that is in no region. Such an address has to stay wild. One in a hole of a
    /// sparse buffer has a spot, in the same hole.
    pub fn locate(&self, device: DeviceId, address: Address) -> Option<Spot> {
        let spot = |buffer: &Buffer| {
            let region = self.plan.region_of(device, buffer.id)?;
            let range = self.plan.region(region).range;
            let spot = Spot { region, offset: address.bytes_after(range.start) };
            (range.contains(address.range(1)) && (buffer.sparse || !buffer.backed.is_empty()))
                .then_some(spot)
        };
        self.buffers.around(device, address).find_map(spot)
    }

    /// As [`locate`](Self::locate), for an address at which a record expects an object and finds none.
    /// In an excerpt, the dead object may still be whole at its spot, so such an address gets none.
    pub fn locate_missing_object(&self, device: DeviceId, address: Address) -> Option<Spot> {
        self.locate(device, address).filter(|_| !self.ended_unseen.contains(&(device, address)))
    }

    /// The captured memory from an address to the end of its buffer, or to the next hole. Of aliases, the
    /// longest counts. It is empty for a wild address.
    pub fn room(&self, device: DeviceId, address: Address) -> AddressRange {
        let rooms = self.buffers.around(device, address).filter_map(|it| it.room_from(address));
        rooms.max().unwrap_or(address.range(0))
    }

    /// The captured buffers that are alive.
    pub fn buffers(&self) -> &Buffers {
        &self.buffers
    }
}
