//! Which buffer to name in a Vulkan command in order to reach an address.

use ash::vk;
use cluster::{Address, AddressRange};

use super::range_set::between;

/// Addresses that have memory behind them, as a part of one buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BufferRange {
    pub range: AddressRange,
    pub buffer: vk::Buffer,
    /// Where the range starts in the buffer.
    pub offset: u64,
}

impl BufferRange {
    /// The parts of a sorted list that lie in `range`.
    pub fn within(sorted: &[Self], range: AddressRange) -> impl Iterator<Item = Self> {
        let first = sorted.partition_point(|it| it.range.end() <= range.start);
        let touched = sorted[first..].iter().take_while(move |it| it.range.start < range.end());
        touched.map(move |it| it.part(range.start, range.end()))
    }

    fn part(self, start: Address, end: Address) -> Self {
        let range = between(self.range.start.max(start), self.range.end().min(end));
        Self { range, offset: self.offset + range.start.bytes_after(self.range.start), ..self }
    }
}

/// Sorts the ranges, and leaves each address to one of the aliases that have it.
pub(super) fn without_overlaps(mut ranges: Vec<BufferRange>) -> Vec<BufferRange> {
    ranges.sort_unstable_by_key(|it| (it.range.start, std::cmp::Reverse(it.range.size)));
    let mut covered = Address::NULL;
    ranges.retain_mut(|it| {
        let end = it.range.end();
        if end <= covered {
            return false;
        }
        *it = it.part(covered, end);
        covered = end;
        true
    });
    ranges
}
