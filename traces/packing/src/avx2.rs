//! The version for processors with AVX2.

use std::arch::x86_64::*;

use bytemuck::{cast, pod_read_unaligned};

use crate::instructions::{GROUP, Group, Instructions, Planes};
use crate::portable::Portable;

/// Exists only if the processor has AVX2.
#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

impl Instructions for Avx2 {
    #[inline(always)]
    fn wider_than(self, group: &Group, bits: u32) -> u32 {
        // SAFETY: `self` shows that the processor has AVX2.
        unsafe { wider_than(group, bits) }
    }

    #[inline(always)]
    fn write_planes(self, group: &Group, shift: u32, width: u32, planes: &mut Planes) {
        // SAFETY: as above.
        unsafe { write_planes(group, shift, width, planes) }
    }

    #[inline(always)]
    fn read_planes(self, planes: &Planes, shift: u32, width: u32) -> Group {
        // SAFETY: as above.
        unsafe { read_planes(planes, shift, width) }
    }

    #[inline(always)]
    fn split(self, elements: &[u32], groups: &mut [Group]) {
        match groups {
            [only] => only.copy_from_slice(elements),
            // SAFETY: as above.
            [x, y] => unsafe { split_pairs(elements, [x, y]) },
            // SAFETY: as above.
            [x, y, z] => unsafe { split_triples(elements, [x, y, z]) },
            _ => Portable.split(elements, groups),
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn wider_than(group: &Group, bits: u32) -> u32 {
    let excess = _mm256_set1_epi32(-1 << bits);
    let fits = |vector| {
        let significant = _mm256_xor_si256(vector, _mm256_slli_epi32::<1>(vector));
        _mm256_cmpeq_epi32(_mm256_and_si256(significant, excess), _mm256_setzero_si256())
    };
    let [a, b, c, d]: [__m256i; 4] = cast(*group);
    let halves = [_mm256_packs_epi32(fits(a), fits(b)), _mm256_packs_epi32(fits(c), fits(d))];
    let bytes = permute(_mm256_packs_epi16(halves[0], halves[1]), [0, 4, 1, 5, 2, 6, 3, 7]);
    !_mm256_movemask_epi8(bytes) as u32
}

/// Transposes the 4 by 4 bytes in each half of a vector.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose_bytes(vector: __m256i) -> __m256i {
    const ORDER: [u8; 16] = [0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15];
    _mm256_shuffle_epi8(vector, cast([ORDER; 2]))
}

/// Transposes the 4 by 4 words in the lower halves of four vectors, and those in the upper halves.
#[inline]
#[target_feature(enable = "avx2")]
fn transpose_words([a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
    let low = [_mm256_unpacklo_epi32(a, b), _mm256_unpacklo_epi32(c, d)];
    let high = [_mm256_unpackhi_epi32(a, b), _mm256_unpackhi_epi32(c, d)];
    [
        _mm256_unpacklo_epi64(low[0], low[1]),
        _mm256_unpackhi_epi64(low[0], low[1]),
        _mm256_unpacklo_epi64(high[0], high[1]),
        _mm256_unpackhi_epi64(high[0], high[1]),
    ]
}

#[inline]
#[target_feature(enable = "avx2")]
fn permute(vector: __m256i, order: [u32; 8]) -> __m256i {
    _mm256_permutevar8x32_epi32(vector, cast(order))
}

/// Writes more planes than `width` calls for, which costs less than a branch that is guessed wrong.
#[inline]
#[target_feature(enable = "avx2")]
fn write_planes(group: &Group, shift: u32, width: u32, planes: &mut Planes) {
    let mut vectors: [__m256i; 4] = cast(*group);
    for vector in &mut vectors {
        *vector = transpose_bytes(_mm256_srl_epi32(*vector, _mm_cvtsi32_si128(shift as i32)));
    }
    let planes = planes.as_chunks_mut::<GROUP>().0;
    vectors = transpose_words(vectors);
    for (plane, vector) in planes.iter_mut().zip(&mut vectors) {
        *vector = permute(*vector, [0, 4, 1, 5, 2, 6, 3, 7]);
        *plane = cast(*vector);
    }
    // Not read back from `planes`, which is unaligned: the load would have to wait for the store.
    let mut bytes = vectors[width as usize / 8 % 4];
    let top = &mut planes[width as usize / 8];
    for plane in top.as_chunks_mut().0[..7].iter_mut().rev() {
        bytes = _mm256_add_epi8(bytes, bytes);
        *plane = _mm256_movemask_epi8(bytes).to_le_bytes();
    }
}

/// Reads more planes than `width` calls for, and shifts their bits out.
#[inline]
#[target_feature(enable = "avx2")]
fn read_planes(planes: &Planes, shift: u32, width: u32) -> Group {
    let byte_of_each_place = cast([[0u8; 8], [1; 8], [2; 8], [3; 8]]);
    let bit_of_each_place = cast([0x8040_2010_0804_0201u64; 4]);
    let whole = width as usize / 8;
    let mut top = _mm256_setzero_si256();
    for plane in planes[whole * GROUP..].as_chunks().0[..7].iter().rev() {
        let bits = _mm256_set1_epi32(i32::from_le_bytes(*plane));
        let bits = _mm256_shuffle_epi8(bits, byte_of_each_place);
        let is_set =
            _mm256_cmpeq_epi8(_mm256_and_si256(bits, bit_of_each_place), bit_of_each_place);
        top = _mm256_sub_epi8(_mm256_add_epi8(top, top), is_set);
    }
    let mut bytes: [__m256i; 5] = pod_read_unaligned(planes);
    bytes[whole] = top;
    let mut vectors = [bytes[0], bytes[1], bytes[2], bytes[3]];
    for vector in &mut vectors {
        *vector = permute(*vector, [0, 2, 4, 6, 1, 3, 5, 7]);
    }
    vectors = transpose_words(vectors);
    for vector in &mut vectors {
        let at_top =
            _mm256_sll_epi32(transpose_bytes(*vector), _mm_cvtsi32_si128(32 - width as i32));
        *vector = _mm256_sra_epi32(at_top, _mm_cvtsi32_si128((32 - width - shift) as i32));
    }
    cast(vectors)
}

#[inline]
#[target_feature(enable = "avx2")]
fn split_pairs(elements: &[u32], [x, y]: [&mut Group; 2]) {
    for (quarter, numbers) in elements.as_chunks::<16>().0[..4].iter().enumerate() {
        let [a, b]: [__m256; 2] = cast(*numbers);
        let in_order = |vector: __m256| cast(permute(cast(vector), [0, 1, 4, 5, 2, 3, 6, 7]));
        x.as_chunks_mut::<8>().0[quarter] = in_order(_mm256_shuffle_ps::<0b10_00_10_00>(a, b));
        y.as_chunks_mut::<8>().0[quarter] = in_order(_mm256_shuffle_ps::<0b11_01_11_01>(a, b));
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn split_triples(elements: &[u32], [x, y, z]: [&mut Group; 3]) {
    // Places 0, 3 and 6 of the first vector, 1, 4 and 7 of the second, and 2 and 5 of the third.
    let every_third = |first, second, third| {
        _mm256_blend_epi32::<0b0010_0100>(_mm256_blend_epi32::<0b1001_0010>(first, second), third)
    };
    for (quarter, numbers) in elements.as_chunks::<24>().0[..4].iter().enumerate() {
        let [a, b, c]: [__m256i; 3] = cast(*numbers);
        x.as_chunks_mut::<8>().0[quarter] =
            cast(permute(every_third(a, b, c), [0, 3, 6, 1, 4, 7, 2, 5]));
        y.as_chunks_mut::<8>().0[quarter] =
            cast(permute(every_third(c, a, b), [1, 4, 7, 2, 5, 0, 3, 6]));
        z.as_chunks_mut::<8>().0[quarter] =
            cast(permute(every_third(b, c, a), [2, 5, 0, 3, 6, 1, 4, 7]));
    }
}
