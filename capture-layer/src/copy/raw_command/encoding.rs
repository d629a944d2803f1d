//! Lays a command out as the passes would, for tests that have no GPU.

use cluster::Command;

use super::RawCommand;
use crate::copy::block::EntryLayout;
use crate::copy::operations::table::PassVariant;
use crate::copy::ring::RingRange;
use crate::copy::shared_layout::*;
use crate::copy::units::halves;

impl RawCommand {
    /// A cluster command, and the words of its block, which starts at this word of the ring.
    pub fn encode(command: &Command, start: u32) -> (Self, Vec<u32>) {
        let operation = command.header.parameters.input.operation;
        let PassVariant { sources, reads_templates, .. } = PassVariant::of(operation);
        let record_words = operation.record_layout().size as u32 / 4;
        let layout = EntryLayout { record_words, sources, reads_templates };
        let count = command.len();
        let mut words = vec![0; layout.words() as usize * count];
        for position in 0..count {
            let record = command.record(position);
            let [low, high] = halves(command.addresses[position]);
            let size = command.sizes.get(position).copied().unwrap_or(0);
            let mut entry = vec![0; ENTRY_RECORD as usize];
            entry[ENTRY_LIST as usize] = LIST_KNOWN;
            entry[ENTRY_ADDRESS as usize..][..2].copy_from_slice(&[low, high]);
            entry[ENTRY_SIZE as usize] = size;
            entry.extend(words_of(record.bytes));
            for source in layout.sources.clone() {
                let array = record.arrays.0[source as usize];
                entry.extend([array.len() as u32, words.len() as u32]);
                words.extend(words_of(array));
            }
            for (word, value) in entry.into_iter().enumerate() {
                words[word * count + position] = value;
            }
        }
        let raw = Self {
            header: command.header.clone(),
            context: Default::default(),
            block: RingRange { start, words: words.len() as u32 },
            layout,
            entries: count as u32,
            address_count: count as u32,
            size_count: command.sizes.len() as u32,
            summary: None,
            assembly: None,
        };
        (raw, words)
    }
}

fn words_of(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.chunks(4).map(|word| word.iter().rfold(0, |high, &byte| high << 8 | u32::from(byte)))
}
