//! Reads what the copy passes wrote for one execution.

use std::borrow::Cow;
use std::sync::atomic::Ordering;

use cluster::{
    Address, AddressField, Arrays, Batch, Column, Command, CommandHeader, CommandIndex, DeviceId,
    GapReason, Mode, Operation, Outcome, Parameters, RecordIndex, ResolvedAddresses,
};

use crate::block::{Block, Spares};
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

    /// The part of the block that was given out. It is copied only if it wraps round the end of the ring.
    fn contents<'a>(&self, passes: &'a Passes) -> Option<Cow<'a, [u32]>> {
        let (capacity, used) = ((passes.ring.size() / 4) as u32, self.word(RUN_USED));
        if self.has(FLAG_OVERRUN) || used > self.word(RUN_NEEDED).min(capacity) {
            return None;
        }
        let start = self.word(RUN_START) % capacity;
        let before_end = used.min(capacity - start);
        // SAFETY: the block is the host's until it is released. Only a command that is still in flight may
        // yet write its outputs, which are not read then.
        let [first, wrapped] = [(start, before_end), (0, used - before_end)]
            .map(|(start, count)| unsafe { passes.ring.words(bytes(start), count as usize) });
        Some(if wrapped.is_empty() { first.into() } else { [first, wrapped].concat().into() })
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

    pub fn command(
        &self,
        passes: &Passes,
        header: CommandHeader,
        (slot, plan): (&Slot, Option<&Plan>),
        spares: &mut Spares,
    ) -> Result<Command, GapReason> {
        if self.has(FLAG_NO_ROOM) {
            return Err(GapReason::BufferFull {
                needed_bytes: pair(&self.0, RUN_NEEDED).saturating_mul(4),
            });
        }
        let words = self.contents(passes).ok_or(GapReason::NotCopied)?;
        let command = Block::new(&words, self.word(RUN_RECORDS), slot).and_then(|block| {
            let Some(plan) = plan else { return self.records(header, &block, spares) };
            let (records, size) = (block.records(), 4 * slot.record_words as usize);
            let arrays: Option<Vec<_>> = block.arrays(0).collect();
            Some(plan.command(header, &records.chunks(size).zip(arrays?).collect::<Vec<_>>()))
        });
        command.ok_or(GapReason::NotCopied)
    }

    fn records(
        &self,
        header: CommandHeader,
        block: &Block<'_>,
        spares: &mut Spares,
    ) -> Option<Command> {
        let input = header.parameters.input;
        let mut batch = Batch { records: block.records(), columns: Arrays::default() };
        for source in block.slot.sources.clone() {
            batch.columns.0[source as usize] = block.column(source, spares)?;
        }
        let lists =
            if input.operation == Operation::Instantiate { block.word(ENTRY_LIST) } else { &[] };
        let unknown = (0..).map(RecordIndex).zip(lists).filter(|(_, list)| *list & LIST_KNOWN == 0);

        let finished = header.outcome == Outcome::Finished;
        let counted = |word: u32, count: u32, known: bool| {
            block.word(word).iter().copied().take(if known { self.word(count) as usize } else { 0 })
        };
        let [low, high] = [ENTRY_ADDRESS, ENTRY_ADDRESS + 1]
            .map(|word| counted(word, RUN_ADDRESS_COUNT, finished || input.mode == Mode::Explicit));
        Some(Command {
            header,
            batch,
            addresses: low.zip(high).map(|(low, high)| Address(pair(&[low, high], 0))).collect(),
            sizes: counted(ENTRY_SIZE, RUN_SIZE_COUNT, finished).collect(),
            unknown_templates: unknown.map(|(index, _)| index).collect(),
            kept: Vec::new(),
        })
    }

    /// What the passes wrote to host memory for a command: its log entry twice, and its block without the
    /// room that stayed empty.
    pub fn bytes_written(&self, slot: &Slot, command: &Command) -> u64 {
        let columns = command.batch.columns.0.iter().filter(|column| !column.bytes().is_empty());
        let padded = |column: &Column| {
            (0..command.len())
                .map(|at| column.get(at).len().next_multiple_of(4) as u64)
                .sum::<u64>()
        };
        bytes(2 * RUN_WORDS)
            + bytes(slot.entry_words()) * u64::from(self.word(RUN_RECORDS))
            + columns.map(padded).sum::<u64>()
    }
}
