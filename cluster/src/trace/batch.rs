//! The records of one command together with the data that they point at.

use std::ops::Range;

use crate::record::{Arrays, Input, Record, Source};

/// One array of every record of a command, end to end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Column {
    /// Where each record's bytes end. Records past the end of this list have none.
    ends: Vec<usize>,
    bytes: Vec<u8>,
}

impl Column {
    /// Fails unless the lengths add up to the bytes.
    pub fn new(lengths: impl Iterator<Item = u32>, bytes: Vec<u8>) -> Option<Self> {
        let mut total = 0;
        let ends = lengths.map(|length| {
            total += length as usize;
            total
        });
        let mut ends: Vec<_> = ends.collect();
        // Equal columns have equal lists.
        let last_with_bytes = ends.partition_point(|&end| end < total);
        ends.truncate(if total > 0 { last_with_bytes + 1 } else { 0 });
        (total == bytes.len()).then_some(Self { ends, bytes })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    #[inline]
    pub fn get(&self, position: usize) -> &[u8] {
        &self.bytes[self.span(position)]
    }

    /// Where a record's array is in [`bytes`](Self::bytes).
    #[inline]
    pub fn span(&self, position: usize) -> Range<usize> {
        let Some(&end) = self.ends.get(position) else { return 0..0 };
        position.checked_sub(1).map_or(0, |before| self.ends[before])..end
    }

    fn push(&mut self, position: usize, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.ends.resize(position, self.bytes.len());
            self.bytes.extend_from_slice(bytes);
            self.ends.push(self.bytes.len());
        }
    }
}

/// A command's records and their data, stored by column because like data compresses best together.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    /// The records verbatim, tightly packed.
    pub records: Vec<u8>,
    pub columns: Arrays<Column>,
}

impl Batch {
    pub fn push(&mut self, record: &[u8], arrays: Arrays<&[u8]>) {
        let position = self.records.len() / record.len();
        self.records.extend_from_slice(record);
        for source in Source::ALL {
            self.columns[source].push(position, arrays[source]);
        }
    }

    /// The size of the records and of the data behind them.
    pub fn byte_count(&self) -> u64 {
        (self.records.len() + self.columns.0.iter().map(|it| it.bytes.len()).sum::<usize>()) as u64
    }

    pub fn len(&self, input: &Input) -> usize {
        self.records.len() / input.operation.record_layout().size
    }

    /// Panics if there is no such record.
    pub fn get<'a>(&'a self, input: &'a Input, position: usize) -> Record<'a> {
        let size = input.operation.record_layout().size;
        Record {
            input,
            bytes: &self.records[position * size..][..size],
            arrays: Arrays(std::array::from_fn(|source| self.columns.0[source].get(position))),
        }
    }
}
