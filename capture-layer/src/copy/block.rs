//! One execution's block in the ring. Nothing in it is trusted, since a lost device leaves memory undefined.

use std::ops::Range;

use cluster::Column;
use serde::{Deserialize, Serialize};
use traces::ScatteredColumn;

use super::shared_layout::*;
use super::vec_pool::VecPool;

/// Which words the entry of each record has.
#[derive(Clone, Serialize, Deserialize)]
pub struct EntryLayout {
    pub record_words: u32,
    /// The `Source`s that the records can have.
    pub sources: Range<u32>,
    pub reads_templates: bool,
}

impl EntryLayout {
    pub fn words(&self) -> u32 {
        ENTRY_RECORD + self.record_words + 2 * self.sources.len() as u32
    }
}

/// Positions of records, ascending.
pub trait Positions: ExactSizeIterator<Item = usize> + Clone {}

impl<T: ExactSizeIterator<Item = usize> + Clone> Positions for T {}

/// Turns columns, each with one word of every record, into records.
fn transpose<'a>(columns: impl AsRef<[&'a [u32]]>, positions: impl Positions, records: &mut [u8]) {
    let columns = columns.as_ref();
    for (at, record) in positions.zip(records.as_chunks_mut().0.chunks_exact_mut(columns.len())) {
        for (to, column) in record.iter_mut().zip(columns) {
            *to = column[at].to_le_bytes();
        }
    }
}

pub struct Block<'a> {
    words: &'a [u32],
    records: usize,
    layout: &'a EntryLayout,
}

impl<'a> Block<'a> {
    /// Fails unless all entries are there.
    pub fn new(words: &'a [u32], records: u32, layout: &'a EntryLayout) -> Option<Self> {
        let entries = layout.words() as usize * records as usize;
        (entries <= words.len()).then_some(Self { words, records: records as usize, layout })
    }

    pub fn all(&self) -> Range<usize> {
        0..self.records
    }

    /// One word of every entry.
    pub fn word(&self, word: u32) -> &'a [u32] {
        &self.words[word as usize * self.records..][..self.records]
    }

    /// These records, end to end.
    pub fn records(&self, positions: impl Positions, pool: &mut VecPool<u8>) -> Vec<u8> {
        let size = 4 * self.layout.record_words as usize * positions.len();
        let mut bytes = pool.take(size);
        bytes.resize(size, 0);
        // The common sizes are compiled on their own, which unrolls the inner loop.
        match self.layout.record_words {
            4 => transpose(self.record_columns::<4>(), positions, &mut bytes),
            8 => transpose(self.record_columns::<8>(), positions, &mut bytes),
            words => {
                let columns: Vec<_> = (0..words).map(|it| self.word(ENTRY_RECORD + it)).collect();
                transpose(columns, positions, &mut bytes);
            }
        }
        bytes
    }

    fn record_columns<const WORDS: usize>(&self) -> [&'a [u32]; WORDS] {
        std::array::from_fn(|word| self.word(ENTRY_RECORD + word as u32))
    }

    fn first_word_of(&self, source: u32) -> u32 {
        ENTRY_RECORD + self.layout.record_words + 2 * (source - self.layout.sources.start)
    }

    /// The bytes of each record's array.
    pub fn lengths(&self, source: u32) -> &'a [u32] {
        self.word(self.first_word_of(source))
    }

    /// One array of these records. `None` for one that is not inside the block.
    pub fn arrays<P: Positions>(
        &self,
        source: u32,
        positions: P,
    ) -> impl Iterator<Item = Option<&'a [u8]>> + use<'a, P> {
        let lengths = self.lengths(source);
        let starts = self.word(self.first_word_of(source) + 1);
        let bytes = bytemuck::cast_slice::<_, u8>(self.words);
        positions.map(move |at| bytes.get(4 * starts[at] as usize..)?.get(..lengths[at] as usize))
    }

    /// One array of all records, where it lies. `None` unless all are inside the block.
    pub fn scattered_column(&self, source: u32) -> Option<ScatteredColumn<'a>> {
        let first_words = self.word(self.first_word_of(source) + 1);
        ScatteredColumn::new(bytemuck::cast_slice(self.words), first_words, self.lengths(source))
    }

    pub fn column(
        &self,
        source: u32,
        positions: impl Positions,
        pool: &mut VecPool<u8>,
    ) -> Option<Column> {
        let all_lengths = self.lengths(source);
        let lengths = positions.clone().map(|at| all_lengths[at]);
        let total: usize = lengths.clone().map(|it| it as usize).sum();
        if total > 4 * self.words.len() {
            return None;
        }
        let mut bytes = pool.take(total);
        let starts = self.word(self.first_word_of(source) + 1);
        let block = bytemuck::cast_slice::<_, u8>(self.words);
        // Neighbouring records mostly have neighbouring arrays, which are copied in one go.
        let mut run = 0..0;
        for at in positions {
            let start = 4 * starts[at] as usize;
            if start != run.end {
                bytes.extend_from_slice(block.get(run)?);
                run = start..start;
            }
            run.end += all_lengths[at] as usize;
        }
        bytes.extend_from_slice(block.get(run)?);
        Column::new(lengths, bytes)
    }
}
