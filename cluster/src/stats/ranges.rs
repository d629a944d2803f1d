//! Sets of bytes.

use std::collections::BTreeMap;

use crate::identities::{Address, AddressRange};

fn between(start: Address, end: Address) -> AddressRange {
    start.range(end.0.saturating_sub(start.0))
}

/// Ranges that do not overlap, as the end of each by its start.
#[derive(Default)]
pub struct ByteSet(BTreeMap<Address, Address>);

impl ByteSet {
    /// The ranges that have a byte in this one, whole and ascending.
    fn overlapping(&self, range: AddressRange) -> impl Iterator<Item = AddressRange> {
        let first = self.0.range(..=range.start).next_back().map_or(range.start, |it| *it.0);
        let candidates = self.0.range(first..range.end()).map(|(&start, &end)| between(start, end));
        candidates.filter(move |it| it.overlaps(range))
    }

    /// The parts of a range that are in the set, ascending.
    pub fn within(&self, range: AddressRange) -> impl Iterator<Item = AddressRange> {
        let clip =
            move |it: AddressRange| between(it.start.max(range.start), it.end().min(range.end()));
        self.overlapping(range).map(clip)
    }

    pub fn add(&mut self, range: AddressRange) {
        if range.size > 0 && !self.overlapping(range).next().is_some_and(|it| it.contains(range)) {
            self.remove(range);
            self.0.insert(range.start, range.end());
        }
    }

    pub fn remove(&mut self, range: AddressRange) {
        for cut in self.overlapping(range).collect::<Vec<_>>() {
            self.0.remove(&cut.start);
            let rests = [between(cut.start, range.start), between(range.end(), cut.end())];
            self.0.extend(rests.iter().filter(|it| it.size > 0).map(|it| (it.start, it.end())));
        }
    }
}

/// The bytes of `ranges` that are not in `taken`. Each list ascends and has no overlap.
pub fn without(ranges: &[AddressRange], taken: &[AddressRange]) -> Vec<AddressRange> {
    let mut left = Vec::new();
    for range in ranges {
        let mut start = range.start;
        let first = taken.partition_point(|it| it.end() <= range.start);
        for cut in taken[first..].iter().take_while(|it| it.start < range.end()) {
            left.push(between(start, cut.start));
            start = cut.end();
        }
        left.push(between(start, range.end()));
    }
    left.retain(|range| range.size > 0);
    left
}

pub fn total_size(ranges: &[AddressRange]) -> u64 {
    ranges.iter().map(|range| range.size).fold(0, u64::saturating_add)
}
