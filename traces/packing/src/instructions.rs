//! The steps that have a version for each kind of processor. All versions give the same results.

/// This many differences share a width.
pub const GROUP: usize = 32;
pub type Group = [u32; GROUP];

/// Holds the planes of any group, and room for a version to read or write past them.
pub type Planes = [u8; 5 * GROUP];

/// Has the same lowest set bit as `difference`, and its highest is the sign bit of the narrowest signed
/// number that holds `difference`.
#[inline(always)]
pub fn significant_bits(difference: u32) -> u32 {
    difference ^ (difference << 1)
}

pub trait Instructions: Copy {
    /// A bit for each difference that does not fit in a signed number of `bits` bits, which is below 32.
    fn wider_than(self, group: &Group, bits: u32) -> u32;

    /// Writes `width` bits of each difference, from bit `shift` up. They take `4 * width` bytes.
    fn write_planes(self, group: &Group, shift: u32, width: u32, planes: &mut Planes);

    /// `width` is at least 1, and with `shift` at most 32.
    fn read_planes(self, planes: &Planes, shift: u32, width: u32) -> Group;

    /// Sorts the numbers of 32 elements into a group for each component.
    fn split(self, elements: &[u32], groups: &mut [Group]);
}
