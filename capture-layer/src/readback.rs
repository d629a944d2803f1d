//! Reads what the copy passes wrote for one execution.

use std::slice::ChunksExact;
use std::sync::atomic::Ordering;

use cluster::{
    Address, AddressField, Arrays, Batch, Command, CommandHeader, CommandIndex, DeviceId,
    GapReason, Mode, Operation, Outcome, Parameters, RecordIndex, ResolvedAddresses,
};

use crate::ledger::Execution;
use crate::passes::{Passes, Slot, bytes};
use crate::scene::Plan;
use crate::words::*;

/// An execution's place in the order in which a device began them. It wraps.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Sequence(pub u32);

impl Sequence {
    fn log_offset(self) -> u64 {
        bytes(LOG_RUNS + self.0 % LOG_CAPACITY * RUN_WORDS)
    }

    /// A `STAGE`, or 0 if no execution has this number yet.
    pub fn stage(self, passes: &Passes) -> u32 {
        let stamp =
            passes.log.shared_word(self.log_offset() + bytes(RUN_STAMP)).load(Ordering::Acquire);
        if stamp & !3 == self.0.wrapping_mul(4) { stamp & 3 } else { 0 }
    }
}

/// A copy of an execution's entry in the log.
pub struct Run([u32; RUN_WORDS as usize]);

fn pair(words: &[u32], at: u32) -> u64 {
    u64::from(words[at as usize]) | u64::from(words[at as usize + 1]) << 32
}

/// The record of an entry in a block, and its arrays.
fn copied<'a>(entry: &'a [u32], block: &'a [u32]) -> Option<(&'a [u8], Arrays<&'a [u8]>)> {
    let mut data = block.get(entry[ENTRY_DATA as usize] as usize..)?;
    let mut arrays = Arrays::<&[u8]>::default();
    for (array, &length) in
        arrays.0.iter_mut().zip(&entry[ENTRY_LENGTHS as usize..ENTRY_LIST as usize])
    {
        *array = &bytemuck::cast_slice(data.split_off(..length.div_ceil(4) as usize)?)
            [..length as usize];
    }
    Some((bytemuck::cast_slice(&entry[ENTRY_RECORD as usize..]), arrays))
}

impl Run {
    pub fn read(passes: &Passes, sequence: Sequence) -> Self {
        let mut words = [0; RUN_WORDS as usize];
        passes.log.read_into(sequence.log_offset(), bytemuck::bytes_of_mut(&mut words));
        Self(words)
    }

    pub fn word(&self, word: u32) -> u32 {
        self.0[word as usize]
    }

    fn has(&self, flag: u32) -> bool {
        self.word(RUN_FLAGS) & flag != 0
    }

    /// The start and length of the run's block in the ring, if it has one.
    pub fn block(&self) -> Option<(u32, u32)> {
        Some((self.word(RUN_START), self.word(RUN_NEEDED)))
            .filter(|block| !self.has(FLAG_NO_ROOM) && block.1 > 0)
    }

    /// The filled part of the block, which may wrap round the end of the ring.
    fn contents(&self, passes: &Passes) -> Option<Vec<u32>> {
        let (capacity, used) = ((passes.ring.size() / 4) as u32, self.word(RUN_USED));
        if self.has(FLAG_OVERRUN) || used > self.word(RUN_NEEDED).min(capacity) {
            return None;
        }
        let start = self.word(RUN_START) % capacity;
        let mut words = vec![0_u32; used as usize];
        let (before_end, wrapped) = words.split_at_mut(used.min(capacity - start) as usize);
        passes.ring.read_into(bytes(start), bytemuck::cast_slice_mut(before_end));
        passes.ring.read_into(0, bytemuck::cast_slice_mut(wrapped));
        Some(words)
    }

    /// The session gives the command its index.
    pub fn header(
        &self,
        device: DeviceId,
        execution: &Execution,
        parameters: Parameters,
        outcome: Outcome,
    ) -> CommandHeader {
        let resolved = |field: AddressField| {
            let readable = self.word(RUN_UNRESOLVED) & field.indirected_bit() == 0;
            readable.then(|| Address(pair(&self.0, RUN_ADDRESSES + 2 * field as u32)))
        };
        CommandHeader {
            index: CommandIndex::default(),
            device,
            frame: execution.frame,
            parameters,
            resolved: ResolvedAddresses(AddressField::ALL.map(resolved)),
            stored_count: self.has(FLAG_HAS_STORED_COUNT).then(|| self.word(RUN_STORED_COUNT)),
            count: self.word(RUN_COUNT),
            outcome,
            carried: false,
            labels: execution.labels.iter().map(|label| label.to_string()).collect(),
        }
    }

    /// Nothing in the block is trusted, since a lost device leaves memory undefined.
    pub fn command(
        &self,
        passes: &Passes,
        header: CommandHeader,
        slot: &Slot,
        plan: Option<&Plan>,
    ) -> Result<Command, GapReason> {
        if self.has(FLAG_NO_ROOM) {
            return Err(GapReason::BufferFull {
                needed_bytes: pair(&self.0, RUN_NEEDED).saturating_mul(4),
            });
        }
        let read = |block: Vec<u32>| {
            let entry_words = (ENTRY_RECORD + slot.record_words) as usize;
            let entries = block
                .get(..self.word(RUN_RECORDS) as usize * entry_words)?
                .chunks_exact(entry_words);
            let Some(plan) = plan else { return self.records(header, entries, &block) };
            let copied = entries
                .map(|entry| copied(entry, &block).map(|(record, arrays)| (record, arrays.0[0])));
            Some(plan.command(header, &copied.collect::<Option<Vec<_>>>()?))
        };
        self.contents(passes).and_then(read).ok_or(GapReason::NotCopied)
    }

    fn records(
        &self,
        header: CommandHeader,
        entries: ChunksExact<'_, u32>,
        block: &[u32],
    ) -> Option<Command> {
        let input = header.parameters.input;
        let mut batch = Batch::default();
        let mut unknown_templates = Vec::new();
        for (index, entry) in (0..).map(RecordIndex).zip(entries.clone()) {
            let (record, arrays) = copied(entry, block)?;
            batch.push(record, arrays);
            if input.operation == Operation::Instantiate
                && entry[ENTRY_LIST as usize] & LIST_KNOWN == 0
            {
                unknown_templates.push(index);
            }
        }

        let finished = header.outcome == Outcome::Finished;
        let counted = |count: u32, known: bool| {
            entries.clone().take(if known { self.word(count) as usize } else { 0 })
        };
        let addresses = counted(RUN_ADDRESS_COUNT, finished || input.mode == Mode::Explicit);
        Some(Command {
            header,
            batch,
            addresses: addresses.map(|entry| Address(pair(entry, ENTRY_ADDRESS))).collect(),
            sizes: counted(RUN_SIZE_COUNT, finished)
                .map(|entry| entry[ENTRY_SIZE as usize])
                .collect(),
            unknown_templates,
            kept: Vec::new(),
        })
    }
}
