//! An array of a command in the order of its series. It is put together only where it is read, so that a
//! large one passes through memory once.

use std::borrow::Cow;
use std::ops::Range;

use super::moves::{Move, Moves};
use super::spares::Spares;

/// Records that are far apart are asked for this many ahead.
const PREFETCH_DISTANCE: usize = 6;
/// The processor sees by itself that a longer stretch is being read.
const PREFETCH_SIZE: usize = 1024;

pub struct Arranged<'a> {
    bytes: Cow<'a, [u8]>,
    size: usize,
    /// They cover the whole array. There are none if `bytes` are in order.
    moves: Vec<Move>,
}

impl<'a> Arranged<'a> {
    pub fn in_order(bytes: impl Into<Cow<'a, [u8]>>) -> Self {
        let bytes = bytes.into();
        Self { size: bytes.len(), bytes, moves: Vec::new() }
    }

    /// `spans` are the records' parts of `bytes`, in the order of the series.
    pub fn of_spans(bytes: &'a [u8], spans: impl Iterator<Item = Range<usize>>) -> Self {
        let mut moves = Moves::default();
        let mut size = 0;
        let mut add = |run: Range<usize>| {
            let start = size;
            size += run.len();
            moves.add(start..size, run);
        };
        // Most spans follow the one before, and joining them here keeps the loop in registers.
        let mut run = 0..0;
        for span in spans {
            if span.start != run.end {
                add(run);
                run = span.start..span.start;
            }
            run.end = span.end;
        }
        add(run);
        Self { bytes: bytes.into(), size, moves: moves.0 }
    }

    pub fn len(&self) -> usize {
        self.size
    }

    /// The stretches that make up this range, in order.
    fn pieces(&self, range: Range<usize>) -> impl Iterator<Item = &[u8]> {
        let whole = self.moves.is_empty().then(|| &self.bytes[range.clone()]);
        let first = self.moves.partition_point(|step| step.new + step.length <= range.start);
        let is_in_range = move |&index: &usize| self.moves[index].new < range.end;
        whole.into_iter().chain((first..self.moves.len()).take_while(is_in_range).map(
            move |index| {
                if let Some(later) = self.moves.get(index + PREFETCH_DISTANCE) {
                    packing::prefetch(&self.bytes[later.old..][..later.length.min(PREFETCH_SIZE)]);
                }
                let Move { new, old, length } = self.moves[index];
                &self.bytes[old..][range.start.saturating_sub(new)..length.min(range.end - new)]
            },
        ))
    }

    /// How much to read from `start` on: a multiple of `unit` up to `most`, which is one too. Where records
    /// have moved in long runs, only the unit that lies across two of them has to be put together.
    pub fn best_length(&self, start: usize, unit: usize, most: usize) -> usize {
        let index = self.moves.partition_point(|step| step.new + step.length <= start);
        match self.moves.get(index) {
            Some(step) if step.length >= 8 * unit => {
                ((step.new + step.length - start) / unit * unit).clamp(unit, most)
            }
            _ => most,
        }
    }

    /// The bytes in this range, for which `buffer` may be used.
    pub fn read<'b>(&'b self, range: Range<usize>, buffer: &'b mut Vec<u8>) -> &'b [u8] {
        buffer.clear();
        for piece in self.pieces(range.clone()) {
            if piece.len() == range.len() {
                return piece;
            }
            buffer.extend_from_slice(piece);
        }
        buffer
    }

    pub fn equals(&self, mut other: &[u8]) -> bool {
        other.len() == self.len()
            && self.pieces(0..self.len()).all(|piece| other.split_off(..piece.len()) == Some(piece))
    }

    pub fn into_vec(self, spares: &mut Spares) -> Vec<u8> {
        if let Cow::Owned(bytes) = self.bytes {
            return bytes;
        }
        let mut array = spares.take(self.len());
        array.clear();
        self.pieces(0..self.len()).for_each(|piece| array.extend_from_slice(piece));
        array
    }

    pub fn recycle(self, spares: &mut Spares) {
        if let Cow::Owned(bytes) = self.bytes {
            spares.put(bytes);
        }
    }
}
