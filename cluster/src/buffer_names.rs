//! The debug names of the buffers that addresses point into.

use std::collections::{BTreeMap, HashMap};

use crate::{Address, Buffer, BufferId, DeviceId, Event};

#[derive(Default)]
pub struct BufferNames {
    named: BTreeMap<(DeviceId, Address, BufferId), Buffer>,
    starts: HashMap<(DeviceId, BufferId), Address>,
    largest: u64,
}

impl BufferNames {
    pub fn observe<C>(&mut self, event: &Event<C>) {
        let (device, id) = match event {
            Event::Buffer(buffer) => (buffer.device, buffer.id),
            Event::BufferDestroyed { device, buffer } => (*device, *buffer),
            _ => return,
        };
        if let Some(start) = self.starts.remove(&(device, id)) {
            self.named.remove(&(device, start, id));
        }
        if let Event::Buffer(buffer) = event
            && !buffer.name.is_empty()
        {
            self.starts.insert((device, id), buffer.range.start);
            self.named.insert((device, buffer.range.start, id), buffer.clone());
            self.largest = self.largest.max(buffer.range.size);
        }
    }

    /// The name of the live buffer around an address, and the offset in it. Of aliases, the one that
    /// starts nearest counts.
    pub fn find(&self, device: DeviceId, address: Address) -> Option<(&str, u64)> {
        let lowest = Address(address.0.saturating_sub(self.largest));
        let candidates =
            self.named.range((device, lowest, BufferId(0))..=(device, address, BufferId(u64::MAX)));
        let (_, buffer) =
            candidates.rev().find(|(_, buffer)| buffer.range.contains(address.range(1)))?;
        Some((&buffer.name, address.bytes_after(buffer.range.start)))
    }
}
