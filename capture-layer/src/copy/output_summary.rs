//! What the flight recorder has to know of all destinations of a command together. The outputs pass works it
//! out where it can, so that the block of a frame which is not saved is never read.

use serde::{Deserialize, Serialize};

use super::log::LogEntry;
use super::output_columns::OutputColumns;
use super::shared_layout::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OutputSummary {
    pub count: usize,
    pub has_all_sizes: bool,
    pub bounds: Bounds,
    /// The same for the same addresses in any order.
    pub hash_sums: [u32; 2],
}

/// Of the addresses that are not null.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds {
    pub lowest: u64,
    pub highest: u64,
    pub end: u64,
}

/// The bounds of the low halves, and the bits that any and that all of the high halves have.
struct HalfBounds {
    lowest: u32,
    highest: u32,
    end: u32,
    any_high: u32,
    all_high: u32,
}

impl HalfBounds {
    /// In loops that the compiler vectorises.
    fn of(OutputColumns { low, high, sizes }: &OutputColumns<'_>) -> Self {
        let highest = low.iter().copied().fold(0, u32::max);
        let ends = low.iter().zip(sizes.iter()).map(|(start, &size)| start.saturating_add(size));
        Self {
            lowest: low.iter().copied().fold(u32::MAX, u32::min),
            highest,
            end: ends.fold(highest.saturating_add(1), u32::max),
            any_high: high.iter().fold(0, |bits, it| bits | it),
            all_high: high.iter().fold(u32::MAX, |bits, it| bits & it),
        }
    }

    /// `None` unless there are objects, and all lie within the same aligned 4 GiB, as is usual.
    fn whole(&self) -> Option<Bounds> {
        let has_null = self.any_high == 0 && self.lowest == 0;
        let whole = |low: u32| u64::from(self.any_high) << 32 | u64::from(low);
        (self.any_high == self.all_high && self.end < u32::MAX && !has_null).then(|| Bounds {
            lowest: whole(self.lowest),
            highest: whole(self.highest),
            end: whole(self.end),
        })
    }
}

impl Bounds {
    fn of(columns: &OutputColumns<'_>) -> Self {
        let mut bounds = Self { lowest: u64::MAX, highest: 0, end: 0 };
        for range in columns.ranges().filter(|range| !range.start.is_null()) {
            bounds.lowest = bounds.lowest.min(range.start.0);
            bounds.highest = bounds.highest.max(range.start.0);
            bounds.end = bounds.end.max(range.start.0.saturating_add(range.size));
        }
        bounds
    }
}

/// Mixes well enough that sums over different sets of addresses differ. Its products have 32-bit factors,
/// which SSE2 and every GPU can multiply. `summary.glsl` has the same function.
fn hash(low: u32, high: u32) -> [u32; 2] {
    let first = u64::from(low ^ 0x9e37_79b9) * u64::from(high ^ 0x85eb_ca6b | 1);
    let folded = first as u32 ^ (first >> 32) as u32;
    let second = u64::from(folded ^ folded >> 15) * u64::from(low.rotate_left(11) ^ 0xc2b2_ae35);
    [(first ^ second) as u32, ((first ^ second) >> 32) as u32]
}

fn add(a: [u32; 2], b: [u32; 2]) -> [u32; 2] {
    [a[0].wrapping_add(b[0]), a[1].wrapping_add(b[1])]
}

impl OutputSummary {
    pub fn of(columns: &OutputColumns<'_>) -> Self {
        let addresses = columns.low.iter().zip(columns.high.iter());
        Self {
            count: columns.low.len(),
            has_all_sizes: columns.sizes.len() >= columns.low.len(),
            bounds: HalfBounds::of(columns).whole().unwrap_or_else(|| Bounds::of(columns)),
            hash_sums: addresses.map(|(&low, &high)| hash(low, high)).fold([0; 2], add),
        }
    }

    /// For a finished command. `None` unless its destinations are implicit, and near each other.
    pub(super) fn logged(entry: &LogEntry) -> Option<Self> {
        let word = |word: u32| entry.word(RUN_SUMMARY + word);
        let halves = HalfBounds {
            lowest: !word(SUMMARY_LOWEST_INVERTED),
            highest: word(SUMMARY_HIGHEST),
            end: word(SUMMARY_END),
            any_high: word(SUMMARY_ANY_HIGH),
            all_high: !word(SUMMARY_ALL_HIGH_INVERTED),
        };
        let count = entry.word(RUN_ADDRESS_COUNT).min(entry.word(RUN_RECORDS));
        Some(Self {
            count: count as usize,
            has_all_sizes: entry.word(RUN_SIZE_COUNT) >= count,
            bounds: halves.whole()?,
            hash_sums: [word(SUMMARY_HASH_SUMS), word(SUMMARY_HASH_SUMS + 1)],
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn the_quick_bounds_are_right_or_absent() {
        let near = |low: &[u32], high: &[u32], sizes: &[u32]| {
            let columns = OutputColumns { low: low.into(), high: high.into(), sizes };
            let near = HalfBounds::of(&columns).whole();
            assert!(near.is_none_or(|near| near == Bounds::of(&columns)));
            near.map(|it| [it.lowest, it.highest, it.end])
        };
        assert_eq!(near(&[512, 128], &[0, 0], &[0, 1000]), Some([128, 512, 1128]));
        assert_eq!(near(&[0, 128], &[1, 1], &[64]), Some([0, 128, 129].map(|it| it + (1 << 32))));
        assert_eq!(near(&[0, 128], &[0, 0], &[64, 64]), None);
        assert_eq!(near(&[128, 128], &[1, 2], &[]), None);
        assert_eq!(near(&[u32::MAX - 127], &[1], &[256]), None);
        assert_eq!(near(&[], &[], &[]), None);
    }

    #[test]
    fn no_two_pairs_of_slots_in_a_pool_have_the_same_sum() {
        for high in [0, 0x7f12] {
            let of_slot = |slot: u32| hash(0x4000_0000 + 128 * slot, high);
            let pairs = (0..700).flat_map(|a| (0..a).map(move |b| (a, b)));
            let sums: HashSet<_> = pairs.map(|(a, b)| add(of_slot(a), of_slot(b))).collect();
            assert_eq!(sums.len(), 700 * 699 / 2);
        }
    }
}
