//! A hash map from addresses whose values stay in the order in which they came. Records mostly name objects
//! in the order in which those were built, and a look-up then takes neither a hash nor a cache miss.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::quality::RandomState;

use crate::identities::Address;

pub struct AddressTable<T> {
    slots: Vec<Option<(Address, T)>>,
    empty_slots: Vec<usize>,
    slot_numbers: HashMap<Address, usize, RandomState>,
    /// The slot that was found last. It is only a guess, so threads need not agree on it.
    latest: AtomicUsize,
}

impl<T> Default for AddressTable<T> {
    fn default() -> Self {
        Self {
            slots: Vec::new(),
            empty_slots: Vec::new(),
            slot_numbers: HashMap::default(),
            latest: AtomicUsize::new(0),
        }
    }
}

impl<T> AddressTable<T> {
    #[inline]
    fn find(&self, address: Address) -> Option<usize> {
        let next = self.latest.load(Ordering::Relaxed) + 1;
        let number = match self.slots.get(next) {
            Some(Some((key, _))) if *key == address => next,
            _ => *self.slot_numbers.get(&address)?,
        };
        self.latest.store(number, Ordering::Relaxed);
        Some(number)
    }

    #[inline]
    pub fn get(&self, address: Address) -> Option<&T> {
        self.slots[self.find(address)?].as_ref().map(|(_, value)| value)
    }

    pub fn get_mut(&mut self, address: Address) -> Option<&mut T> {
        let number = self.find(address)?;
        self.slots[number].as_mut().map(|(_, value)| value)
    }

    pub fn insert(&mut self, address: Address, value: T) {
        let number = *self.slot_numbers.entry(address).or_insert_with(|| {
            self.empty_slots.pop().unwrap_or_else(|| {
                self.slots.push(None);
                self.slots.len() - 1
            })
        });
        self.slots[number] = Some((address, value));
    }

    pub fn remove(&mut self, address: Address) -> Option<T> {
        let number = self.slot_numbers.remove(&address)?;
        self.empty_slots.push(number);
        self.slots[number].take().map(|(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_answers_as_a_hash_map_does() {
        let mut table = AddressTable::default();
        let mut expected = HashMap::new();
        for step in 0..20_000u64 {
            let random = xxhash_rust::xxh3::xxh3_64(&(step / 5).to_le_bytes());
            // Runs of five neighbours, as records have them.
            let address = Address(random % 60 + step % 5);
            match (random >> 32) % 4 {
                0 => {
                    table.insert(address, step);
                    expected.insert(address, step);
                }
                1 => assert_eq!(table.remove(address), expected.remove(&address)),
                2 => assert_eq!(table.get_mut(address), expected.get_mut(&address)),
                _ => assert_eq!(table.get(address), expected.get(&address)),
            }
        }
        assert!(table.slots.len() <= 64);
    }
}
