//! A set of addresses, kept as merged ranges.

use std::collections::BTreeMap;

use cluster::{Address, AddressRange};

pub fn between(start: Address, end: Address) -> AddressRange {
    start.range(end.bytes_after(start))
}

/// The end of each range, by its start. No two of them touch.
#[derive(Default)]
pub struct RangeSet(BTreeMap<Address, Address>);

impl RangeSet {
    pub fn ranges(&self) -> impl Iterator<Item = AddressRange> {
        self.0.iter().map(|(&start, &end)| between(start, end))
    }

    pub fn insert(&mut self, range: AddressRange) {
        let joined = self.take_touching(range);
        self.0.insert(joined.start, joined.end());
    }

    pub fn remove(&mut self, range: AddressRange) {
        let joined = self.take_touching(range);
        if joined.start < range.start {
            self.0.insert(joined.start, range.start);
        }
        if range.end() < joined.end() {
            self.0.insert(range.end(), joined.end());
        }
    }

    /// Takes out the ranges that overlap or adjoin this one, and returns their union with it.
    fn take_touching(&mut self, range: AddressRange) -> AddressRange {
        let mut joined = range;
        while let Some((&start, &end)) = self.0.range(..=range.end()).next_back()
            && end >= range.start
        {
            self.0.remove(&start);
            joined = joined.hull(between(start, end));
        }
        joined
    }
}
