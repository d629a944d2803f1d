//! Where a command has put its objects, in a form that is quick to compare with another command's.

use cluster::{Address, AddressField, AddressRange, CommandHeader, DeviceId, Mode, ObjectKind};

use crate::copy::OutputSummary;

/// The memory for implicit destinations is one buffer's. Addresses that span more are not the driver's.
const LARGEST_IMPLICIT_RANGE: u64 = 4 << 30;

/// Equal for commands that have the same destinations, in any order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    device: DeviceId,
    count: usize,
    first_bytes: AddressRange,
    hash_sums: [u32; 2],
}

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

impl Destinations {
    pub fn new(header: &CommandHeader, kind: ObjectKind, summary: OutputSummary) -> Self {
        let OutputSummary { count, has_all_sizes, bounds, hash_sums } = summary;
        let up_to = |end: u64| Address(bounds.lowest).range(end.saturating_sub(bounds.lowest));
        let hull = up_to(bounds.end);
        let base = header.resolved.get(AddressField::ImplicitData).and_then(Address::non_null);
        let fills_hull = header.parameters.input.mode == Mode::Implicit
            && base.is_some_and(|base| base <= hull.start)
            && hull.size <= LARGEST_IMPLICIT_RANGE;
        let fingerprint = Fingerprint {
            device: header.device,
            count,
            first_bytes: up_to(bounds.highest.saturating_add(1)),
            hash_sums,
        };
        Self { kind, count, has_all_sizes, hull, fills_hull, fingerprint }
    }
}
