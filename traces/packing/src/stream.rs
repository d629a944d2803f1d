//! Packs or unpacks an array from start to end, a piece at a time.

#[cfg(target_arch = "x86_64")]
use crate::avx2::Avx2;
use crate::group::{self, Bits};
use crate::instructions::{GROUP, Group, Instructions};
use crate::memory::{CACHE_LINE, prefetch_line};
use crate::portable::Portable;
use crate::prediction::{Number, Past, Prediction, widened};

const MAX_COMPONENTS: usize = Prediction::MAX_COMPONENTS as usize;
/// At most this many numbers are worked on at a time, which stay in the fastest cache.
const BATCH: usize = GROUP * MAX_COMPONENTS;

/// The bytes are not a packed array of the size that was asked for.
#[derive(Debug, PartialEq, Eq)]
pub struct Malformed;

/// One pass over an array. Each piece but the last has to be a multiple of [`Stream::unit`].
pub struct Stream {
    prediction: Prediction,
    #[cfg(target_arch = "x86_64")]
    avx2: Option<Avx2>,
    /// How far the prediction from the past was off for the latest element.
    latest: [u32; MAX_COMPONENTS],
    buffers: Buffers,
}

/// For one batch. They are aligned so that no vector lies across cache lines.
#[repr(align(64))]
struct Buffers {
    errors: [u32; BATCH],
    differences: [u32; BATCH],
    groups: [Group; BATCH / GROUP],
}

fn from_offset(past: Past<'_>, offset: usize) -> Past<'_> {
    past.map(|bytes| bytes.get(offset..).unwrap_or_default())
}

impl Stream {
    /// Panics unless the prediction [is valid](Prediction::is_valid).
    pub fn new(prediction: Prediction) -> Self {
        assert!(prediction.is_valid());
        Self {
            prediction,
            #[cfg(target_arch = "x86_64")]
            avx2: Avx2::detect().filter(|_| has_bit_instructions()),
            latest: [0; MAX_COMPONENTS],
            buffers: Buffers {
                errors: [0; BATCH],
                differences: [0; BATCH],
                groups: [[0; GROUP]; BATCH / GROUP],
            },
        }
    }

    /// Does without AVX2, to test or measure what other processors run.
    pub fn portable(self) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            avx2: None,
            ..self
        }
    }

    /// The bytes of 32 elements.
    pub fn unit(&self) -> usize {
        GROUP * self.components() * self.prediction.number.size()
    }

    /// The room that packing `size` bytes needs.
    pub fn room_for(&self, size: usize) -> usize {
        size.div_ceil(self.unit()) * self.components() * group::MAX_SIZE + group::ROOM
    }

    /// Packs the next piece into the front of `out`, and gives the number of bytes that it takes there.
    pub fn pack(&mut self, piece: &[u8], past: Past<'_>, out: &mut [u8]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = self.avx2 {
            // SAFETY: `new` has found that the processor has these features.
            return unsafe { self.pack_with_avx2(avx2, piece, past, out) };
        }
        self.pack_with(Portable, piece, past, out)
    }

    /// Fills the next piece from the front of `packed`, and moves past what that took.
    pub fn unpack(
        &mut self,
        packed: &mut &[u8],
        past: Past<'_>,
        piece: &mut [u8],
    ) -> Result<(), Malformed> {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = self.avx2 {
            // SAFETY: as in `pack`.
            return unsafe { self.unpack_with_avx2(avx2, packed, past, piece) }.ok_or(Malformed);
        }
        self.unpack_with(Portable, packed, past, piece).ok_or(Malformed)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi1,lzcnt,popcnt")]
    fn pack_with_avx2(
        &mut self,
        avx2: Avx2,
        piece: &[u8],
        past: Past<'_>,
        out: &mut [u8],
    ) -> usize {
        self.pack_with(avx2, piece, past, out)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn unpack_with_avx2(
        &mut self,
        avx2: Avx2,
        packed: &mut &[u8],
        past: Past<'_>,
        piece: &mut [u8],
    ) -> Option<()> {
        self.unpack_with(avx2, packed, past, piece)
    }

    fn components(&self) -> usize {
        self.prediction.components.into()
    }

    /// In bytes.
    fn batch_size(&self) -> usize {
        MAX_COMPONENTS / self.components() * self.unit()
    }

    #[inline(always)]
    fn pack_with(
        &mut self,
        instructions: impl Instructions,
        piece: &[u8],
        past: Past<'_>,
        out: &mut [u8],
    ) -> usize {
        let number_size = self.prediction.number.size();
        let components = self.components();
        let batch_size = self.batch_size();
        let (numbers, rest) = piece.split_at(piece.len() - piece.len() % number_size);
        let mut size = 0;
        for (index, batch) in numbers.chunks(batch_size).enumerate() {
            let past = from_offset(past, index * batch_size);
            let count = self.find_differences(batch, past);
            let Buffers { errors, differences, groups } = &mut self.buffers;
            let differences = if self.prediction.uses_neighbour { differences } else { errors };
            let groups = &mut groups[..count / GROUP];
            let elements = differences.chunks_exact(GROUP * components);
            for (elements, groups) in elements.zip(groups.chunks_exact_mut(components)) {
                instructions.split(elements, groups);
            }
            // A loop of its own, in which no group waits for the one before.
            let mut all_bits = [Bits::default(); BATCH / GROUP];
            for (bits, group) in all_bits.iter_mut().zip(&*groups) {
                *bits = Bits::of(group);
            }
            // Memory delivers the next batch while this one is written.
            let mut ahead = batch_size;
            for (group, &bits) in groups.iter().zip(&all_bits) {
                for bytes in &[batch, past[0], past[1], past[2]][..=self.prediction.pasts.into()] {
                    prefetch_line(bytes, ahead);
                    prefetch_line(bytes, ahead + CACHE_LINE);
                }
                ahead += GROUP * number_size;
                size += group::write(instructions, group, bits, &mut out[size..]);
            }
        }
        out[size..][..rest.len()].copy_from_slice(rest);
        size + rest.len()
    }

    /// Fills the errors, and the differences if they are not the same. Gives their number, with the zeros
    /// that make it a multiple of 32 elements.
    #[inline(always)]
    fn find_differences(&mut self, batch: &[u8], past: Past<'_>) -> usize {
        let count = batch.len() / self.prediction.number.size();
        let components = self.components();
        let padded = count.next_multiple_of(GROUP * components);
        let Buffers { errors, differences, .. } = &mut self.buffers;
        let Prediction { number, pasts, uses_neighbour, .. } = self.prediction;
        if number == Number::Integer32 && pasts == 0 && uses_neighbour && count == padded {
            // The errors are the numbers themselves, so they need no copy.
            let words = batch.as_chunks().0;
            for (at, latest) in self.latest[..components].iter_mut().enumerate() {
                differences[at] = u32::from_le_bytes(words[at]).wrapping_sub(*latest);
                *latest = u32::from_le_bytes(words[count - components + at]);
            }
            let pairs = words[components..].iter().zip(words);
            for (difference, (&word, &before)) in differences[components..].iter_mut().zip(pairs) {
                *difference = u32::from_le_bytes(word).wrapping_sub(u32::from_le_bytes(before));
            }
            return count;
        }
        if number == Number::Integer16 {
            for (number, bytes) in errors.iter_mut().zip(batch.as_chunks().0) {
                *number = widened(*bytes);
            }
        } else {
            for (number, bytes) in errors.iter_mut().zip(batch.as_chunks().0) {
                *number = u32::from_le_bytes(*bytes);
            }
        }
        self.prediction.apply(past, &mut errors[..count], u32::wrapping_sub);
        if !uses_neighbour {
            errors[count..padded].fill(0);
            return padded;
        }
        let (first, later) = differences[..padded].split_at_mut(components);
        subtract(&errors[..], &self.latest, first);
        subtract(&errors[components..], &errors[..], later);
        self.latest[..components].copy_from_slice(&errors[padded - components..padded]);
        differences[count..padded].fill(0);
        padded
    }

    #[inline(always)]
    fn unpack_with(
        &mut self,
        instructions: impl Instructions,
        packed: &mut &[u8],
        past: Past<'_>,
        piece: &mut [u8],
    ) -> Option<()> {
        let number_size = self.prediction.number.size();
        let components = self.components();
        let batch_size = self.batch_size();
        let (whole, rest) = piece.split_at_mut(piece.len() - piece.len() % number_size);
        let numbers = &mut self.buffers.errors;
        for (index, batch) in whole.chunks_mut(batch_size).enumerate() {
            let count = batch.len() / number_size;
            let padded = count.next_multiple_of(GROUP * components);
            for elements in numbers[..padded].chunks_exact_mut(GROUP * components) {
                for component in 0..components {
                    let mut group = group::read(instructions, packed)?;
                    if self.prediction.uses_neighbour {
                        self.latest[component] = add_up(self.latest[component], &mut group);
                    }
                    for (place, error) in group.into_iter().enumerate() {
                        elements[place * components + component] = error;
                    }
                }
            }
            let past = from_offset(past, index * batch_size);
            self.prediction.apply(past, &mut numbers[..count], u32::wrapping_add);
            if self.prediction.number == Number::Integer16 {
                for (bytes, &number) in batch.as_chunks_mut().0.iter_mut().zip(&*numbers) {
                    *bytes = (number as u16).to_le_bytes();
                }
            } else {
                for (bytes, number) in batch.as_chunks_mut().0.iter_mut().zip(&*numbers) {
                    *bytes = number.to_le_bytes();
                }
            }
        }
        rest.copy_from_slice(packed.split_off(..rest.len())?);
        Some(())
    }
}

/// Every processor with AVX2 has these, but a virtual machine may hide them.
#[cfg(target_arch = "x86_64")]
fn has_bit_instructions() -> bool {
    is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
}

#[inline(always)]
fn subtract(from: &[u32], what: &[u32], out: &mut [u32]) {
    for (out, (from, what)) in out.iter_mut().zip(from.iter().zip(what)) {
        *out = from.wrapping_sub(*what);
    }
}

/// Turns differences into running sums, and gives the last.
#[inline(always)]
fn add_up(mut sum: u32, group: &mut Group) -> u32 {
    for number in group {
        sum = sum.wrapping_add(*number);
        *number = sum;
    }
    sum
}
