//! Device addresses. They name GPU memory and are never dereferenced on the host.

use std::fmt;

use crate::text::parse_number;

/// A `VkDeviceAddress`.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Address(pub u64);

impl Address {
    pub const NULL: Self = Self(0);

    pub fn is_null(self) -> bool {
        self == Self::NULL
    }

    pub fn non_null(self) -> Option<Self> {
        (!self.is_null()).then_some(self)
    }

    /// Wraps, as address arithmetic does on a GPU.
    pub fn offset(self, bytes: u64) -> Self {
        Self(self.0.wrapping_add(bytes))
    }

    pub fn bytes_after(self, base: Self) -> u64 {
        self.0.wrapping_sub(base.0)
    }

    pub fn is_aligned(self, alignment: u32) -> bool {
        self.0.is_multiple_of(alignment.max(1).into())
    }

    pub fn range(self, size: u64) -> AddressRange {
        AddressRange { start: self, size }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x}", self.0)
    }
}

/// In hex, with or without `0x`, as no tool prints an address in decimal.
impl std::str::FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let digits = text.trim().to_lowercase();
        let number = parse_number(&format!("0x{}", digits.strip_prefix("0x").unwrap_or(&digits)));
        number
            .map(Self)
            .ok_or(format!("{text:?} is not an address; write one in hex, like 0x7f3a0100"))
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A run of bytes in GPU memory.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct AddressRange {
    pub start: Address,
    pub size: u64,
}

impl AddressRange {
    /// The first address past the range, stopping at the top of the address space.
    pub fn end(self) -> Address {
        Address(self.start.0.saturating_add(self.size))
    }

    pub fn contains(self, inner: Self) -> bool {
        inner.start >= self.start
            && inner.size <= self.size
            && inner.start.bytes_after(self.start) <= self.size - inner.size
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start.max(other.start) < self.end().min(other.end())
    }

    /// The least range that holds both. An empty one adds nothing.
    pub fn hull(self, other: Self) -> Self {
        if self.size == 0 || other.size == 0 {
            return if self.size == 0 { other } else { self };
        }
        let start = self.start.min(other.start);
        start.range(self.end().max(other.end()).bytes_after(start))
    }

    /// Sorts the ranges and joins those that touch or overlap.
    pub fn merge(mut ranges: Vec<Self>) -> Vec<Self> {
        ranges.retain(|range| range.size > 0);
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let joins = next.start <= kept.end();
            if joins {
                kept.size = kept.end().max(next.end()).bytes_after(kept.start);
            }
            joins
        });
        ranges
    }

    /// The position, in ranges that [`merge`](Self::merge) returned, of the one that holds all of this one.
    pub fn position_in(self, merged: &[Self]) -> Option<usize> {
        let position = merged.partition_point(|range| range.start <= self.start).checked_sub(1)?;
        merged[position].contains(self).then_some(position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn range(start: u64, size: u64) -> AddressRange {
        Address(start).range(size)
    }

    #[test]
    fn merging_joins_touching_and_nested_ranges() {
        let merged = AddressRange::merge(vec![
            range(50, 5),
            range(0, 10),
            range(10, 10),
            range(2, 3),
            range(30, 0),
        ]);
        assert_eq!(merged, [range(0, 20), range(50, 5)]);
        assert_eq!(range(50, 5).position_in(&merged), Some(1));
        assert_eq!(range(19, 2).position_in(&merged), None);
    }

    #[test]
    fn an_address_is_read_as_debuggers_print_it() {
        for text in ["0x1000000ab", " 0X1000000AB\n", "00000001`000000ab", "0x1_0000_00ab"] {
            assert_eq!(text.parse(), Ok(Address(0x1_0000_00ab)));
        }
        assert!("0x".parse::<Address>().unwrap_err().starts_with("\"0x\" is not an address"));
    }

    #[test]
    fn a_range_that_wraps_is_inside_nothing() {
        assert!(!range(100, 100).contains(range(150, u64::MAX - 10)));
    }
}
