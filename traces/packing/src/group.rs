//! Stores 32 differences in as many bits as the largest needs. A few that are far larger are stored apart.

use crate::instructions::{GROUP, Group, Instructions, Planes, significant_bits};

/// In a group's first byte.
const WIDTH: u8 = 0x3f;
const HAS_SHIFT: u8 = 0x40;
const HAS_EXCEPTIONS: u8 = 0x80;

/// An exception is a place in the group and a whole difference.
const EXCEPTION_SIZE: usize = 5;
const MAX_EXCEPTIONS: usize = 4;
/// Differences are exceptions only if the others are this much narrower, which pays for them all.
const BITS_SAVED: u32 = 6;

/// The most that a group takes once it is written.
pub const MAX_SIZE: usize = 1 + 4 * GROUP;
/// What writing a group may touch.
pub const ROOM: usize = 2 + size_of::<Planes>();

/// The bits in which any difference of a group is more than sign or trailing zeros.
#[derive(Clone, Copy, Default)]
pub struct Bits {
    shift: u32,
    width: u32,
}

impl Bits {
    #[inline(always)]
    pub fn of(group: &Group) -> Self {
        let all = group.iter().fold(0, |all, &difference| all | significant_bits(difference));
        let shift = all.trailing_zeros() % 32;
        Self { shift, width: 32 - all.leading_zeros() - shift }
    }
}

/// Gives the number of bytes written. `out` has at least [`ROOM`].
#[inline(always)]
pub fn write(instructions: impl Instructions, group: &Group, bits: Bits, out: &mut [u8]) -> usize {
    if bits.width > BITS_SAVED + 2 {
        let wide = instructions.wider_than(group, bits.shift + bits.width - BITS_SAVED);
        if wide.count_ones() as usize <= MAX_EXCEPTIONS {
            return write_with_exceptions(instructions, group, wide, out);
        }
    }
    write_plain(instructions, group, bits, out)
}

#[inline(always)]
fn write_plain(
    instructions: impl Instructions,
    group: &Group,
    Bits { shift, width }: Bits,
    out: &mut [u8],
) -> usize {
    out[0] = width as u8 | if shift > 0 { HAS_SHIFT } else { 0 };
    out[1] = shift as u8;
    let start = 1 + usize::from(shift > 0);
    if width > 0 {
        let planes = out[start..].first_chunk_mut().expect("there is room for a group");
        instructions.write_planes(group, shift, width, planes);
    }
    start + 4 * width as usize
}

/// `places` has a bit for each exception.
#[inline(always)]
fn write_with_exceptions(
    instructions: impl Instructions,
    group: &Group,
    mut places: u32,
    out: &mut [u8],
) -> usize {
    let mut others = *group;
    for (place, difference) in others.iter_mut().enumerate() {
        *difference = if places & (1 << place) == 0 { *difference } else { 0 };
    }
    let mut size = write_plain(instructions, &others, Bits::of(&others), out);
    out[0] |= HAS_EXCEPTIONS;
    out[size] = places.count_ones() as u8;
    size += 1;
    while places != 0 {
        let place = places.trailing_zeros() as usize;
        out[size] = place as u8;
        out[size + 1..size + EXCEPTION_SIZE].copy_from_slice(&group[place].to_le_bytes());
        size += EXCEPTION_SIZE;
        places &= places - 1;
    }
    size
}

/// Reads the group at the front of `packed` and moves past it. Fails if it is malformed.
#[inline(always)]
pub fn read(instructions: impl Instructions, packed: &mut &[u8]) -> Option<Group> {
    let first = *packed.split_off_first()?;
    let width = u32::from(first & WIDTH);
    let shift = if first & HAS_SHIFT == 0 { 0 } else { u32::from(*packed.split_off_first()?) };
    if shift + width > 32 {
        return None;
    }
    let with_room: Option<&Planes> = packed.first_chunk();
    let planes = packed.split_off(..4 * width as usize)?;
    let mut group = match with_room {
        _ if width == 0 => [0; GROUP],
        Some(planes) => instructions.read_planes(planes, shift, width),
        None => {
            let mut padded = [0; size_of::<Planes>()];
            padded[..planes.len()].copy_from_slice(planes);
            instructions.read_planes(&padded, shift, width)
        }
    };
    if first & HAS_EXCEPTIONS != 0 {
        let count = usize::from(*packed.split_off_first()?);
        let exceptions = packed.split_off(..count * EXCEPTION_SIZE)?;
        for &[place, ref difference @ ..] in exceptions.as_chunks::<EXCEPTION_SIZE>().0 {
            *group.get_mut(usize::from(place))? = u32::from_le_bytes(*difference);
        }
    }
    Some(group)
}
