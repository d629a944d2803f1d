//! One execution's block in the ring. Nothing in it is trusted, since a lost device leaves memory undefined.

use cluster::Column;

use crate::passes::Slot;
use crate::words::ENTRY_RECORD;

pub struct Block<'a> {
    words: &'a [u32],
    records: usize,
    pub slot: &'a Slot,
}

impl<'a> Block<'a> {
    /// Fails unless all entries are there.
    pub fn new(words: &'a [u32], records: u32, slot: &'a Slot) -> Option<Self> {
        let entries = slot.entry_words() as usize * records as usize;
        (entries <= words.len()).then_some(Self { words, records: records as usize, slot })
    }

    /// One word of every entry.
    pub fn word(&self, word: u32) -> &'a [u32] {
        &self.words[word as usize * self.records..][..self.records]
    }

    /// The records, end to end.
    pub fn records(&self) -> Vec<u8> {
        let words: Vec<_> =
            (0..self.slot.record_words).map(|it| self.word(ENTRY_RECORD + it)).collect();
        let mut bytes = vec![0; 4 * words.len() * self.records];
        for (at, record) in bytes.as_chunks_mut().0.chunks_exact_mut(words.len()).enumerate() {
            record.iter_mut().zip(&words).for_each(|(to, word)| *to = word[at].to_le_bytes());
        }
        bytes
    }

    /// The length of each record's array, and its start.
    fn places(&self, source: u32) -> [&'a [u32]; 2] {
        let word = ENTRY_RECORD + self.slot.record_words + 2 * (source - self.slot.sources.start);
        [self.word(word), self.word(word + 1)]
    }

    pub fn arrays(&self, source: u32) -> impl Iterator<Item = Option<&'a [u8]>> + use<'a> {
        let ([lengths, starts], bytes) =
            (self.places(source), bytemuck::cast_slice::<_, u8>(self.words));
        lengths
            .iter()
            .zip(starts)
            .map(|(&length, &start)| bytes.get(4 * start as usize..)?.get(..length as usize))
    }

    pub fn column(&self, source: u32, spares: &mut Spares) -> Option<Column> {
        let lengths = self.places(source)[0].iter().copied();
        let total = Some(lengths.clone().map(|it| it as usize).sum())
            .filter(|&it: &usize| it <= 4 * self.words.len())?;
        let mut bytes = spares.take(total);
        self.arrays(source)
            .try_for_each(|array| array.map(|array| bytes.extend_from_slice(array)))?;
        Column::new(lengths, bytes)
    }
}

/// The memory of the largest columns of late. Fresh memory costs a page fault for every 4 KiB, which is more
/// than filling it does.
#[derive(Default)]
pub struct Spares(Vec<Vec<u8>>);

impl Spares {
    const KEPT: usize = 4;
    const SMALLEST: usize = 128 << 10;

    pub fn put(&mut self, bytes: Vec<u8>) {
        if bytes.capacity() >= Self::SMALLEST {
            self.0.insert(0, bytes);
            self.0.truncate(Self::KEPT);
        }
    }

    /// Empty, with at least this much room.
    fn take(&mut self, size: usize) -> Vec<u8> {
        let fitting = self.0.iter().position(|it| (size..2 * size).contains(&it.capacity()));
        let mut bytes =
            fitting.map_or_else(|| Vec::with_capacity(size + size / 8), |at| self.0.remove(at));
        bytes.clear();
        bytes
    }
}
