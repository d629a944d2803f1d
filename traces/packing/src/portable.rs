//! The version for any processor.

use crate::instructions::{GROUP, Group, Instructions, Planes, significant_bits};

const LOW_BITS: u64 = 0x0101_0101_0101_0101;

/// The lowest bit of each of eight bytes.
fn gather_bits(bytes: u64) -> u8 {
    ((bytes & LOW_BITS).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}

/// The reverse of [`gather_bits`].
fn scatter_bits(bits: u8) -> u64 {
    let own_bit_in_each_byte = (u64::from(bits) * LOW_BITS) & 0x8040_2010_0804_0201;
    ((own_bit_in_each_byte + 0x7f * LOW_BITS) >> 7) & LOW_BITS
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Instructions for Portable {
    fn wider_than(self, group: &Group, bits: u32) -> u32 {
        let is_wider = |difference: u32| significant_bits(difference) >> bits != 0;
        group.iter().rev().fold(0, |mask, &difference| mask << 1 | u32::from(is_wider(difference)))
    }

    fn write_planes(self, group: &Group, shift: u32, width: u32, planes: &mut Planes) {
        let byte_plane = |byte: u32| group.map(|it| (it >> shift >> (8 * byte)) as u8);
        let (whole, rest) = planes.split_at_mut(width as usize / 8 * GROUP);
        for (byte, plane) in (0..).zip(whole.as_chunks_mut().0) {
            *plane = byte_plane(byte);
        }
        for (bit, plane) in (0..width % 8).zip(rest.as_chunks_mut::<4>().0) {
            for (bits, bytes) in plane.iter_mut().zip(byte_plane(width / 8).as_chunks().0) {
                *bits = gather_bits(u64::from_le_bytes(*bytes) >> bit);
            }
        }
    }

    fn read_planes(self, planes: &Planes, shift: u32, width: u32) -> Group {
        let (whole, rest) = planes.split_at(width as usize / 8 * GROUP);
        let mut top = [0; 4];
        for (bit, plane) in (0..width % 8).zip(rest.as_chunks::<4>().0) {
            for (bytes, &bits) in top.iter_mut().zip(plane) {
                *bytes |= scatter_bits(bits) << bit;
            }
        }
        let top: [u8; GROUP] = bytemuck::cast(top.map(u64::to_le_bytes));
        let mut group = [0; GROUP];
        for (byte, plane) in (0..4).zip(whole.as_chunks().0.iter().chain([&top])) {
            for (difference, &bits) in group.iter_mut().zip(plane) {
                *difference |= u32::from(bits) << (8 * byte);
            }
        }
        group.map(|it| ((it << (32 - width)) as i32 >> (32 - width - shift)) as u32)
    }

    #[inline(always)]
    fn split(self, elements: &[u32], groups: &mut [Group]) {
        for (place, element) in (0..GROUP).zip(elements.chunks_exact(groups.len())) {
            for (group, &number) in groups.iter_mut().zip(element) {
                group[place] = number;
            }
        }
    }
}
