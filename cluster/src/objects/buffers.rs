//! The live buffers that addresses point into.

use std::collections::{BTreeMap, HashMap};

use crate::identities::{Address, BufferId, DeviceId};
use crate::trace::{Buffer, Event};

/// The middle number is the logarithm of the size. With it, one huge buffer does not make every
/// search pass all the small ones.
type Key = (DeviceId, u32, Address, BufferId);

#[derive(Clone, Default)]
pub struct Buffers {
    by_place: BTreeMap<Key, Buffer>,
    keys: HashMap<(DeviceId, BufferId), Key>,
    /// A bit for each logarithm that has occurred.
    classes: u64,
}

impl Buffers {
    /// Gives back the buffer that the event destroys or describes anew.
    pub fn observe<C>(&mut self, event: &Event<C>) -> Option<Buffer> {
        let identity = match event {
            Event::Buffer(buffer) => (buffer.device, buffer.id),
            Event::BufferDestroyed { device, buffer } => (*device, *buffer),
            _ => return None,
        };
        let former = self.keys.remove(&identity).and_then(|key| self.by_place.remove(&key));
        if let Event::Buffer(buffer) = event {
            let class = buffer.range.size.max(1).ilog2();
            let key = (buffer.device, class, buffer.range.start, buffer.id);
            self.keys.insert(identity, key);
            self.by_place.insert(key, buffer.clone());
            self.classes |= 1 << class;
        }
        former
    }

    pub(crate) fn of_device(&self, device: DeviceId) -> impl Iterator<Item = &Buffer> {
        self.by_place.values().filter(move |buffer| buffer.device == device)
    }

    /// Every buffer that has this address, small ones first.
    pub fn around(&self, device: DeviceId, address: Address) -> impl Iterator<Item = &Buffer> {
        let of_class = move |class: u32| {
            let lowest = Address(address.0.saturating_sub(u64::MAX >> (63 - class)));
            let keys =
                (device, class, lowest, BufferId(0))..=(device, class, address, BufferId(u64::MAX));
            self.by_place.range(keys).rev().map(|(_, buffer)| buffer)
        };
        let classes = (0..64).filter(|class| self.classes >> class & 1 == 1);
        classes.flat_map(of_class).filter(move |buffer| buffer.range.contains(address.range(1)))
    }

    /// The debug name of a buffer around an address, and the offset in it.
    pub fn name(&self, device: DeviceId, address: Address) -> Option<(&str, u64)> {
        let buffer = self.around(device, address).find(|buffer| !buffer.name.is_empty())?;
        Some((&buffer.name, address.bytes_after(buffer.range.start)))
    }
}
