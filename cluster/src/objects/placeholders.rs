//! Addresses that no GPU has. An excerpt uses them for objects that it needs and that have no address any more.

use crate::identities::Address;

/// The first placeholder. No object is ever put here, so it also stands for a missing object.
pub const FIRST: Address = Address(0x7c00_0000_0000_0000);
pub const STEP: u64 = 1 << 32;

/// Stands for an object that a gap hid when it was named.
pub const HIDDEN_BY_GAP: Address = Address(FIRST.0 + STEP / 2);

pub fn is_placeholder(address: Address) -> bool {
    address.0 >> 56 == FIRST.0 >> 56
}

/// Whether an object has a placeholder because a gap hides its place, where it may well still be.
pub fn is_for_a_gap(address: Address) -> bool {
    is_placeholder(address) && address.0 % STEP == HIDDEN_BY_GAP.0 % STEP
}
