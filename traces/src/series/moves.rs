//! Puts an array of the previous command into the layout of the next, so that it can predict that one.

use std::ops::Range;

use super::spares::Spares;

/// Bytes of a new array that were somewhere in the old one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Move {
    pub new: usize,
    pub old: usize,
    pub length: usize,
}

/// In the order of the new array.
#[derive(Default, PartialEq, Eq)]
pub struct Moves(pub Vec<Move>);

impl Moves {
    /// The first `length` bytes stay where they are.
    pub fn in_place(length: usize) -> Self {
        Self(vec![Move { new: 0, old: 0, length }])
    }

    #[inline]
    pub fn add(&mut self, new: Range<usize>, old: Range<usize>) {
        let length = new.len().min(old.len());
        if let Some(last) = self.0.last_mut()
            && last.new + last.length == new.start
            && last.old + last.length == old.start
        {
            last.length += length;
        } else if length > 0 {
            self.0.push(Move { new: new.start, old: old.start, length });
        }
    }

    /// The old array in the new layout, with 0 for all that it lacks.
    pub fn apply(&self, mut old: Vec<u8>, size: usize, spares: &mut Spares) -> Vec<u8> {
        if size <= old.capacity() && self.0.iter().all(|step| step.new == step.old) {
            old.resize(size, 0);
            self.holes(size).for_each(|hole| old[hole].fill(0));
            return old;
        }
        let reused = spares.reuse(size);
        // Fresh memory is not touched here, since a forged size may yet be refused.
        let is_zero = reused.is_none();
        let mut new = reused.unwrap_or_else(|| spares.fresh(size));
        let mut filled = 0;
        for step in &self.0 {
            let available = old.len().saturating_sub(step.old);
            let length = step.length.min(available).min(size.saturating_sub(step.new));
            if length > 0 {
                if !is_zero {
                    new[filled..step.new].fill(0);
                }
                filled = step.new + length;
                new[step.new..filled].copy_from_slice(&old[step.old..][..length]);
            }
        }
        if !is_zero {
            new[filled..].fill(0);
        }
        spares.put(old);
        new
    }

    /// The stretches of the new array that were nowhere in the old one.
    pub fn holes(&self, size: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(0).chain(self.0.iter().map(|step| step.new + step.length));
        let ends = self.0.iter().map(|step| step.new).chain([size]);
        starts.zip(ends).map(move |(start, end)| start.min(size)..end.min(size))
    }
}

/// The records that have a counterpart in the previous command, as moves that count records.
pub struct Counterparts(Moves);

impl Counterparts {
    /// `from` is the body's array of that name. If it is empty, each record's counterpart has its place.
    pub fn new(from: &[u8], count: usize, previous_count: usize) -> Self {
        let mut moves = Moves::default();
        if from.is_empty() {
            moves.add(0..count, 0..previous_count);
        }
        for (record, counterpart) in numbers(from).map(|it| it as usize).enumerate() {
            if counterpart < previous_count {
                moves.add(record..record + 1, counterpart..counterpart + 1);
            }
        }
        Self(moves)
    }

    /// For an array with `size` bytes for each record.
    pub fn moves_of_elements(&self, size: usize) -> Moves {
        let in_bytes = |&Move { new, old, length }: &Move| Move {
            new: new * size,
            old: old * size,
            length: length * size,
        };
        Moves(self.0.0.iter().map(in_bytes).collect())
    }

    /// For a column whose records have these lengths now, and had those.
    pub fn moves_of_column(&self, new: &[u8], old: &[u8]) -> Moves {
        if new == old && self.0 == Moves::in_place(new.len() / 4) {
            return Moves::in_place(total(new));
        }
        let mut moves = Moves::default();
        if new.is_empty() || old.is_empty() {
            return moves;
        }
        let new = Starts::of(new);
        let old = Starts::of(old);
        for step in &self.0.0 {
            for offset in 0..step.length {
                moves.add(new.span(step.new + offset), old.span(step.old + offset));
            }
        }
        moves
    }
}

/// The bytes of a column whose records have these lengths.
pub fn total(lengths: &[u8]) -> usize {
    numbers(lengths).map(|length| length as usize).sum()
}

/// The 32-bit words of an array.
pub fn numbers(bytes: &[u8]) -> impl ExactSizeIterator<Item = u32> + Clone {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word))
}

/// Where each record's bytes start in a column, and then its end.
pub struct Starts(Vec<usize>);

impl Starts {
    pub fn of(lengths: &[u8]) -> Self {
        let add = |total: &mut usize, length: u32| {
            *total += length as usize;
            Some(*total)
        };
        Self(std::iter::once(0).chain(numbers(lengths).scan(0, add)).collect())
    }

    /// A record's bytes. In a column without lengths it has none.
    pub fn span(&self, record: usize) -> Range<usize> {
        self.0.get(record..record + 2).map_or(0..0, |both| both[0]..both[1])
    }

    pub fn total(&self) -> usize {
        self.0[self.0.len() - 1]
    }
}
