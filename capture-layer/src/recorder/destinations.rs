//! Where a command has put its objects, in a form that is quick to compare with another command's.

use cluster::{Address, AddressField, AddressRange, CommandHeader, DeviceId, Mode, ObjectKind};

use crate::copy::OutputColumns;

/// The memory for implicit destinations is one buffer's. Addresses that span more are not the driver's.
const LARGEST_IMPLICIT_RANGE: u64 = 4 << 30;

/// Equal for commands that have the same destinations, in any order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    device: DeviceId,
    count: usize,
    first_bytes: AddressRange,
    hash_sum: u64,
}

/// This is worked out for every command, so it takes one pass over the addresses and copies none.
pub struct Destinations {
    pub kind: ObjectKind,
    pub count: usize,
    pub has_all_sizes: bool,
    /// Around all bytes that the objects are known to take.
    pub hull: AddressRange,
    /// The driver chose the addresses, so all of the hull was its to write.
    pub fills_hull: bool,
    pub fingerprint: Fingerprint,
}

/// Of the addresses that are not null.
#[derive(Debug, PartialEq, Eq)]
struct Bounds {
    lowest: u64,
    highest: u64,
    end: u64,
}

impl Bounds {
    fn of_any(columns: &OutputColumns<'_>) -> Self {
        let mut bounds = Self { lowest: u64::MAX, highest: 0, end: 0 };
        for range in columns.ranges().filter(|range| !range.start.is_null()) {
            bounds.lowest = bounds.lowest.min(range.start.0);
            bounds.highest = bounds.highest.max(range.start.0);
            bounds.end = bounds.end.max(range.start.0.saturating_add(range.size));
        }
        bounds
    }

    /// The usual case, in 32-bit loops that the compiler vectorises. `None` unless all objects lie within the
    /// same aligned 4 GiB.
    fn of_near(columns: &OutputColumns<'_>) -> Option<Self> {
        let OutputColumns { low, high, sizes } = columns;
        let &first_high = high.first()?;
        let differing_bits = high.iter().fold(0, |bits, &it| bits | it ^ first_high);
        let lowest = low.iter().copied().fold(u32::MAX, u32::min);
        let highest = low.iter().copied().fold(0, u32::max);
        let ends = low.iter().zip(sizes.iter()).map(|(start, &size)| start.saturating_add(size));
        let end = ends.fold(highest.saturating_add(1), u32::max);
        let has_null = first_high == 0 && lowest == 0;
        let whole = |low: u32| u64::from(first_high) << 32 | u64::from(low);
        (differing_bits == 0 && end < u32::MAX && !has_null).then(|| Self {
            lowest: whole(lowest),
            highest: whole(highest),
            end: whole(end),
        })
    }
}

/// Mixes well enough that sums over different sets of addresses differ. Its products have 32-bit factors,
/// which SSE2 can multiply.
fn hash(low: u32, high: u32) -> u64 {
    let first = u64::from(low ^ 0x9e37_79b9) * u64::from(high ^ 0x85eb_ca6b | 1);
    let folded = first as u32 ^ (first >> 32) as u32;
    first ^ (u64::from(folded ^ folded >> 15) * u64::from(low.rotate_left(11) ^ 0xc2b2_ae35))
}

impl Destinations {
    pub fn new(header: &CommandHeader, kind: ObjectKind, columns: &OutputColumns<'_>) -> Self {
        let bounds = Bounds::of_near(columns).unwrap_or_else(|| Bounds::of_any(columns));
        let up_to = |end: u64| Address(bounds.lowest).range(end.saturating_sub(bounds.lowest));
        let hull = up_to(bounds.end);
        let base = header.resolved.get(AddressField::ImplicitData).and_then(Address::non_null);
        let fills_hull = header.parameters.input.mode == Mode::Implicit
            && base.is_some_and(|base| base <= hull.start)
            && hull.size <= LARGEST_IMPLICIT_RANGE;
        let count = columns.low.len();
        let hashes =
            columns.low.iter().zip(columns.high.iter()).map(|(&low, &high)| hash(low, high));
        let fingerprint = Fingerprint {
            device: header.device,
            count,
            first_bytes: up_to(bounds.highest.saturating_add(1)),
            hash_sum: hashes.fold(0, u64::wrapping_add),
        };
        let has_all_sizes = columns.sizes.len() >= count;
        Self { kind, count, has_all_sizes, hull, fills_hull, fingerprint }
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
            let near = Bounds::of_near(&columns);
            assert!(near.as_ref().is_none_or(|near| *near == Bounds::of_any(&columns)));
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
            let sums: HashSet<_> =
                pairs.map(|(a, b)| of_slot(a).wrapping_add(of_slot(b))).collect();
            assert_eq!(sums.len(), 700 * 699 / 2);
        }
    }
}
