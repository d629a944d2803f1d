//! The program's buffers, made again on the replay device.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use cluster::{Address, AddressRange, BufferId, CommandHeader, DeviceId, Event, Operation};
use gpu::{BlockBuffer, BufferPart, MemoryBlock, SparseBuffer};

use crate::backends::device::ReplayDevice;
use crate::memory::kept::{Layout, Plan, RegionId, Spot};
use crate::report::{Culprit, Place, Suspicion};

/// A fault up to this far past the end of a buffer is taken for an overrun of it.
const NEAR: u64 = 64 << 10;

/// Flipping this bit takes an address far from all others.
const FAR_AWAY: u64 = 1 << 46;

enum RegionMemory {
    Whole { block: Arc<MemoryBlock>, buffers: BTreeMap<(BufferId, u64, u64), BlockBuffer> },
    Sparse(SparseBuffer),
}

impl RegionMemory {
    fn range(&self) -> AddressRange {
        match self {
            Self::Whole { block, .. } => block.range(),
            Self::Sparse(buffer) => buffer.range(),
        }
    }

    /// A range of the replay device, in each buffer that holds all of it. The newest comes first.
    fn parts(&self, range: AddressRange) -> Vec<BufferPart> {
        match self {
            Self::Whole { buffers, .. } => {
                buffers.values().rev().filter_map(|it| it.part(range)).collect()
            }
            Self::Sparse(buffer) => Vec::from_iter(buffer.part(range)),
        }
    }
}

/// How well the program's layout suits the replay device.
#[derive(Clone)]
pub struct Fit {
    /// The trace came from the driver that replays it.
    pub is_same_driver: bool,
    /// Everything stays in place, even what may not fit.
    pub is_forced: bool,
    /// The operations whose scratch memory does not fit, and is new.
    pub new_scratch: HashSet<Operation>,
}

pub struct KeptMemory {
    plan: Rc<Plan>,
    pub layout: Layout,
    pub fit: Fit,
    /// Those that commands have needed so far.
    regions: HashMap<RegionId, RegionMemory>,
}

impl KeptMemory {
    pub fn new(plan: Rc<Plan>, fit: Fit) -> Self {
        Self { layout: Layout::new(Rc::clone(&plan)), plan, fit, regions: HashMap::new() }
    }

    pub fn start_over(&mut self) {
        *self = Self::new(Rc::clone(&self.plan), self.fit.clone());
    }

    /// Takes the next event. Gives a region that has to be [updated](Self::update) once the GPU is idle.
    pub fn observe(&mut self, event: &Event) -> Option<RegionId> {
        self.layout.observe(event).filter(|region| self.regions.contains_key(region))
    }

    /// Makes and destroys buffers and binds memory, so that a region is as the program has it now.
    /// Gives its memory if that is freed.
    pub fn update(
        &mut self,
        region: RegionId,
        device: &mut ReplayDevice,
    ) -> gpu::Result<Option<AddressRange>> {
        let Some(live) = self.layout.live_buffers(region) else {
            return Ok(self.regions.remove(&region).map(|memory| memory.range()));
        };
        match self.regions.get_mut(&region) {
            Some(RegionMemory::Whole { block, buffers }) => {
                let mut former = std::mem::take(buffers);
                for (&id, parts) in live {
                    for part in parts {
                        let key = (id, part.start, part.end);
                        let buffer =
                            former.remove(&key).map_or_else(|| block.buffer(part.clone()), Ok)?;
                        buffers.insert(key, buffer);
                    }
                }
            }
            Some(RegionMemory::Sparse(buffer)) => {
                let parts: Vec<Range<u64>> = live.values().flatten().cloned().collect();
                device.queue.with(|submitter| buffer.back(&device.device, submitter, &parts))?;
            }
            None => {}
        }
        Ok(None)
    }

    fn address_of(&mut self, spot: Spot, device: &mut ReplayDevice) -> gpu::Result<Address> {
        if let Some(memory) = self.regions.get(&spot.region) {
            return Ok(memory.range().start.offset(spot.offset));
        }
        let planned = self.plan.region(spot.region);
        let memory = if planned.is_sparse && device.device.extras.sparse_buffers {
            RegionMemory::Sparse(SparseBuffer::new(&device.device, planned.range.size)?)
        } else {
            let block = MemoryBlock::new(&device.device, planned.range)?;
            RegionMemory::Whole { block, buffers: BTreeMap::new() }
        };
        let address = memory.range().start.offset(spot.offset);
        self.regions.insert(spot.region, memory);
        self.update(spot.region, device).map(|_| address)
    }

    /// `None` for an address outside every buffer.
    pub fn find(
        &mut self,
        (captured, address): (DeviceId, Address),
        device: &mut ReplayDevice,
    ) -> gpu::Result<Option<Address>> {
        self.layout.locate(captured, address).map(|spot| self.address_of(spot, device)).transpose()
    }

    /// The same place on the replay device. A wild address stays wild.
    pub fn translate(
        &mut self,
        at: (DeviceId, Address),
        device: &mut ReplayDevice,
    ) -> gpu::Result<Address> {
        Ok(self.find(at, device)?.unwrap_or_else(|| self.wild(at.1)))
    }

    /// As [`translate`](Self::translate), for an address at which a record finds no object.
    pub fn translate_missing_object(
        &mut self,
        (captured, address): (DeviceId, Address),
        device: &mut ReplayDevice,
    ) -> gpu::Result<Address> {
        match self.layout.locate_missing_object(captured, address) {
            Some(spot) => self.address_of(spot, device),
            None => Ok(self.wild(address)),
        }
    }

    /// Room for a structure or a micromap array over a captured range. `None` if no live buffer has that.
    pub fn storage_at(
        &mut self,
        (captured, range): (DeviceId, AddressRange),
        device: &mut ReplayDevice,
    ) -> gpu::Result<Option<BufferPart>> {
        let Some(spot) = self.layout.locate(captured, range.start) else { return Ok(None) };
        let range = self.address_of(spot, device)?.range(range.size);
        // Of aliases, the structure is most likely in the newest.
        Ok(self.regions[&spot.region].parts(range).into_iter().find(BufferPart::can_be_storage))
    }

    /// What stands for a captured range in the buffers that commands have needed so far. `None` if no
    /// one buffer holds a region's share of it.
    pub fn parts_of(&self, captured: DeviceId, range: AddressRange) -> Option<Vec<BufferPart>> {
        let part = |(memory, range): (&RegionMemory, _)| memory.parts(range).into_iter().next();
        self.shares_of(captured, range).map(part).collect()
    }

    /// For a command that has less room at `what` than this driver asks for.
    pub fn too_little(
        &self,
        header: &CommandHeader,
        what: &str,
        needed: u64,
        room: u64,
    ) -> Suspicion {
        Suspicion {
            place: Some(Place::of(header)),
            culprit: if self.fit.is_same_driver { Culprit::Program } else { Culprit::Unknown },
            reason: format!(
                "the driver asks for {needed} bytes at {what} in command {}, and the program's buffer has {room}",
                header.index
            ),
            affects_valid_records: true,
        }
    }

    /// It keeps its value, unless the driver has given that to one of our buffers.
    pub fn wild(&self, address: Address) -> Address {
        let is_ours = self.regions.values().any(|it| it.range().contains(address.range(1)));
        if is_ours { Address(address.0 ^ FAR_AWAY) } else { address }
    }

    /// The parts of the replay device's memory that stand for a captured range.
    pub fn ranges_of(&self, captured: DeviceId, range: AddressRange) -> Vec<AddressRange> {
        self.shares_of(captured, range).map(|(_, range)| range).collect()
    }

    fn shares_of(
        &self,
        captured: DeviceId,
        range: AddressRange,
    ) -> impl Iterator<Item = (&RegionMemory, AddressRange)> {
        self.regions.iter().filter_map(move |(&id, memory)| {
            let offsets = self.plan.region(id).offsets_of(captured, range)?;
            Some((
                memory,
                memory.range().start.offset(offsets.start).range(offsets.end - offsets.start),
            ))
        })
    }

    /// Where an address of the replay device is, in terms of the program's buffers.
    pub fn name_of(&self, address: Address) -> Option<String> {
        let before = self.regions.iter().filter(|(_, memory)| memory.range().start <= address);
        let (&id, memory) = before.max_by_key(|(_, memory)| memory.range().start)?;
        let planned = self.plan.region(id);
        let offset = address.bytes_after(memory.range().start);
        let captured = planned.range.start.offset(offset);
        let buffer_at = |address| self.layout.buffers().around(planned.device, address).next();
        if let Some(past) = offset.checked_sub(planned.range.size) {
            let last = buffer_at(Address(planned.range.end().0 - 1)).filter(|_| past < NEAR)?;
            return Some(format!(
                "{past} bytes past the end of {last}, which was {captured} in the program"
            ));
        }
        let place = buffer_at(captured).map_or("outside every live buffer".to_owned(), |buffer| {
            let hole = if buffer.room_from(captured).is_some() { "" } else { "a hole of " };
            format!("at offset {} in {hole}{buffer}", captured.bytes_after(buffer.range.start))
        });
        Some(format!("{place}, which was {captured} in the program"))
    }
}
