//! The live objects of one device, by address.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::address_table::AddressTable;
use crate::decode::Template;
use crate::identities::{Address, AddressRange, ObjectId};
use crate::vk::ObjectKind;

/// An object at one address. A move that leaves its source intact makes a second one with the same `id`.
#[derive(Clone, Debug)]
pub struct Object<T> {
    pub id: ObjectId,
    pub kind: ObjectKind,
    /// Known only if the program asked the driver for it.
    pub size: Option<u32>,
    /// What a template holds, if its record was valid.
    pub template: Option<Arc<Template>>,
    /// Whatever the reader keeps for as long as the object lives.
    pub payload: T,
    pub(super) gaps_before: u64,
}

impl<T> Object<T> {
    /// The bytes that it is known to take. One of unknown size counts as its first byte.
    pub fn range(&self, start: Address) -> AddressRange {
        start.range(self.size.unwrap_or(1).max(1).into())
    }
}

/// An object that has just lost its place.
pub struct Ending<T> {
    pub address: Address,
    pub object: Object<T>,
    /// The position of the record whose object overwrote it, unless its memory was released.
    pub by: Option<usize>,
}

pub(super) struct AddressMap<T> {
    objects: AddressTable<Object<T>>,
    /// The same addresses in order. A frame has far more look-ups than changes to these.
    starts: BTreeSet<Address>,
    /// For each [`ObjectKind`], how many gaps may have put objects of that kind somewhere.
    pub gaps: [u64; ObjectKind::ALL.len()],
}

impl<T> Default for AddressMap<T> {
    fn default() -> Self {
        Self { objects: AddressTable::default(), starts: BTreeSet::new(), gaps: Default::default() }
    }
}

impl<T> AddressMap<T> {
    pub fn starting_at(&self, address: Address) -> Option<&Object<T>> {
        self.objects.get(address)
    }

    /// Brings the objects at these addresses into the processor's cache. In a loop that does nothing else,
    /// their misses overlap.
    pub fn warm_cache(&self, addresses: &[Address]) {
        for &address in addresses {
            let template = self.objects.get(address).and_then(|it| it.template.as_ref());
            std::hint::black_box(template.map(|it| it.id));
        }
    }

    /// Ascending by address.
    pub fn objects(&self) -> impl Iterator<Item = (Address, &Object<T>)> {
        self.starts.iter().filter_map(|&start| Some((start, self.objects.get(start)?)))
    }

    pub fn containing(&self, address: Address) -> Option<(Address, &Object<T>)> {
        let start = *self.starts.range(..=address).next_back()?;
        let object = self.objects.get(start)?;
        object.range(start).contains(address.range(1)).then_some((start, object))
    }

    /// The objects that have a byte in the range, by address.
    pub fn within(&self, range: AddressRange) -> impl Iterator<Item = (Address, &Object<T>)> {
        let first = self.containing(range.start).map_or(range.start, |(start, _)| start);
        let starts = self.starts.range(first..range.end());
        starts.filter_map(|start| Some((*start, self.objects.get(*start)?)))
    }

    /// Whether any object has a byte in the range.
    pub fn has_object_in(&self, range: AddressRange) -> bool {
        self.containing(range.start).is_some()
            || self.starts.range(range.start..range.end()).next().is_some()
    }

    /// Ends the objects that have a byte in the range.
    pub fn clear(
        &mut self,
        range: AddressRange,
        by: Option<usize>,
        mut ended: impl FnMut(Ending<T>),
    ) {
        let first = self.containing(range.start).map_or(range.start, |(start, _)| start);
        for address in self.starts.extract_if(first..range.end(), |_| true) {
            if let Some(object) = self.objects.remove(address) {
                ended(Ending { address, object, by });
            }
        }
    }

    /// Without an object, the range is only overwritten. `by` is the position of the record.
    pub fn put(
        &mut self,
        range: AddressRange,
        object: Option<Object<T>>,
        by: usize,
        mut ended: impl FnMut(Ending<T>),
    ) {
        let address = range.start;
        let by = Some(by);
        let Some(object) = object.filter(|_| !address.is_null()) else {
            return self.clear(range, by, ended);
        };
        // Most objects take the place of last frame's, and can then touch no other.
        if let Some(former) = self.objects.get_mut(address)
            && former.range(address).size >= range.size
        {
            return ended(Ending { address, object: std::mem::replace(former, object), by });
        }
        self.clear(range, by, ended);
        self.starts.insert(address);
        self.objects.insert(address, object);
    }
}
