//! A command whose columns need not be in a [`Column`], so that a capture packs them where the GPU put them.

use std::ops::Range;

use cluster::{Arrays, Column, Command, Source};

/// One array of every record, each anywhere in one piece of memory.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct ScatteredColumn<'a> {
    memory: &'a [u8],
    first_words: &'a [u32],
    pub(super) lengths: &'a [u32],
    size: usize,
}

fn span(first_word: u32, length: u32) -> Range<usize> {
    let start = 4 * first_word as usize;
    start..start + length as usize
}

impl<'a> ScatteredColumn<'a> {
    /// Each array starts so many 32-bit words into `memory`, and has so many bytes. Fails unless all are inside
    /// it, and together no larger than it.
    pub fn new(memory: &'a [u8], first_words: &'a [u32], lengths: &'a [u32]) -> Option<Self> {
        let mut size = 0;
        let mut end = 0;
        for (&first_word, &length) in first_words.iter().zip(lengths) {
            size += u64::from(length);
            end = end.max(4 * u64::from(first_word) + u64::from(length));
        }
        let fits = first_words.len() == lengths.len() && size.max(end) <= memory.len() as u64;
        fits.then_some(Self { memory, first_words, lengths, size: size as usize })
    }

    pub(super) fn spans(self) -> impl Iterator<Item = Range<usize>> {
        self.first_words.iter().zip(self.lengths).map(|(&first, &length)| span(first, length))
    }
}

#[derive(Clone, Copy)]
pub enum ColumnView<'a> {
    EndToEnd(&'a Column),
    Scattered(ScatteredColumn<'a>),
}

impl<'a> ColumnView<'a> {
    /// What the spans of the records are parts of.
    pub fn memory(self) -> &'a [u8] {
        match self {
            Self::EndToEnd(column) => column.bytes(),
            Self::Scattered(column) => column.memory,
        }
    }

    /// The bytes of all records.
    pub fn size(self) -> usize {
        match self {
            Self::EndToEnd(column) => column.bytes().len(),
            Self::Scattered(column) => column.size,
        }
    }

    #[inline]
    pub fn span(self, position: usize) -> Range<usize> {
        match self {
            Self::EndToEnd(column) => column.span(position),
            Self::Scattered(column) => span(column.first_words[position], column.lengths[position]),
        }
    }

    #[inline]
    pub fn get(self, position: usize) -> &'a [u8] {
        &self.memory()[self.span(position)]
    }
}

/// A command for [`Writer::write_view`](crate::Writer::write_view).
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct CommandView<'a> {
    pub(crate) command: &'a Command,
    pub(crate) columns: Arrays<ColumnView<'a>>,
}

impl<'a> CommandView<'a> {
    pub fn new(command: &'a Command) -> Self {
        Self {
            command,
            columns: Arrays(command.batch.columns.0.each_ref().map(ColumnView::EndToEnd)),
        }
    }

    /// Replaces one of the command's columns. Fails unless it has an array for each record.
    pub fn with_column(mut self, source: Source, column: ScatteredColumn<'a>) -> Option<Self> {
        self.columns[source] = ColumnView::Scattered(column);
        (column.lengths.len() == self.command.len()).then_some(self)
    }

    /// The size of the records and of the data behind them.
    pub(crate) fn byte_count(&self) -> u64 {
        let columns: usize = self.columns.0.iter().map(|column| column.size()).sum();
        (self.command.batch.records.len() + columns) as u64
    }
}
