//! The most memory that each kind of object, and all buffers, ever take.

use std::collections::HashSet;

use cluster::{
    Address, AddressRange, Buffer, BufferId, Buffers, Command, DeviceId, Ending, Event, History,
    ObjectKind,
};

/// An amount, now and at its highest.
#[derive(Clone, Copy, Default)]
pub struct Amount {
    now: u64,
    pub peak: u64,
}

impl Amount {
    fn change(&mut self, added: u64, removed: u64) {
        self.now = self.now.saturating_add(added).saturating_sub(removed);
        self.peak = self.peak.max(self.now);
    }
}

#[derive(Clone, Copy, Default)]
pub struct KindMemory {
    /// Of the objects whose size the trace has.
    pub bytes: Amount,
    /// The number of the others.
    pub unsized_objects: Amount,
    /// The size of all buffers that have ever held one of those.
    pub their_buffers: u64,
}

#[derive(Clone, Copy, Default)]
pub struct PeakMemory {
    pub objects: [KindMemory; ObjectKind::ALL.len()],
    pub buffers: Amount,
}

/// Some objects of one kind.
#[derive(Clone, Copy, Default)]
struct Tally {
    bytes: u64,
    unsized_objects: u64,
}

impl Tally {
    fn add(&mut self, size: Option<u32>) {
        self.bytes += u64::from(size.unwrap_or(0));
        self.unsized_objects += u64::from(size.is_none());
    }
}

#[derive(Default)]
pub struct MemoryFollower {
    pub peaks: PeakMemory,
    history: History,
    buffers: Buffers,
    counted_buffers: HashSet<(ObjectKind, DeviceId, BufferId)>,
}

fn backed_size(buffer: &Buffer) -> u64 {
    buffer.backed.iter().map(|range| range.size).fold(0, u64::saturating_add)
}

impl MemoryFollower {
    pub fn observe(&mut self, event: &Event) {
        let removed = self.buffers.observe(event).as_ref().map_or(0, backed_size);
        let added = if let Event::Buffer(buffer) = event { backed_size(buffer) } else { 0 };
        self.peaks.buffers.change(added, removed);

        let mut added = [Tally::default(); ObjectKind::ALL.len()];
        let mut removed = added;
        let ended = |it: Ending<()>| removed[it.object.kind as usize].add(it.object.size);
        if let Event::Command(command) = event
            && let Some(kind) = command.header.parameters.input.placed_kind()
        {
            let mut unsized_places = Vec::new();
            let placed = |history: &History, position: usize| {
                let inherited = || history.source_of_move(command, position)?.ok()?.size;
                let size = command.sizes.get(position).copied().or_else(inherited);
                if let Some(address) = command.addresses[position].non_null() {
                    added[kind as usize].add(size);
                    unsized_places.extend(size.is_none().then_some(address));
                }
            };
            self.history.apply_with(command, placed, ended);
            self.count_buffers(command, kind, &unsized_places);
        } else {
            self.history.observe_with(event, ended);
        }
        for ((memory, added), removed) in self.peaks.objects.iter_mut().zip(added).zip(removed) {
            memory.bytes.change(added.bytes, removed.bytes);
            memory.unsized_objects.change(added.unsized_objects, removed.unsized_objects);
        }
    }

    fn count_buffers(&mut self, command: &Command, kind: ObjectKind, places: &[Address]) {
        let mut latest = AddressRange::default();
        for &address in places {
            if !latest.contains(address.range(1))
                && let Some(buffer) = self.buffers.around(command.header.device, address).next()
            {
                latest = buffer.range;
                if self.counted_buffers.insert((kind, buffer.device, buffer.id)) {
                    let total = &mut self.peaks.objects[kind as usize].their_buffers;
                    *total = total.saturating_add(backed_size(buffer));
                }
            }
        }
    }
}
