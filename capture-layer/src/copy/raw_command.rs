//! A command whose records are still as the passes wrote them, and its decoding.

use std::sync::Arc;

use cluster::{
    Address, AddressField, Arrays, Batch, Command, CommandContext, CommandHeader, CommandIndex,
    DeviceId, Frame, GapReason, Mode, ObjectKind, Outcome, Parameters, Record, RecordIndex,
    ResolvedAddresses, Source,
};
use serde::{Deserialize, Serialize};
use traces::CommandView;

use super::block::{Block, EntryLayout, Positions};
use super::log::LogEntry;
use super::operations::assembly::{Assembly, Copied};
use super::operations::plan::Plan;
use super::output_columns::OutputColumns;
use super::output_summary::OutputSummary;
use super::ring::RingRange;
use super::shared_layout::*;
use super::slot::Slot;
use super::units::bytes;
use super::vec_pool::VecPool;

/// The few words that the host notes for one execution. Methods that take `words` want those of its block.
#[derive(Clone, Serialize, Deserialize)]
pub struct RawCommand {
    pub header: CommandHeader,
    pub context: Arc<CommandContext>,
    /// The part of its block that was given out.
    pub block: RingRange,
    layout: EntryLayout,
    entries: u32,
    /// How many entries have an address, and how many a size.
    address_count: u32,
    size_count: u32,
    /// Set if the outputs pass has worked it out.
    pub summary: Option<OutputSummary>,
    /// Set for a command of the scene.
    assembly: Option<Arc<Assembly>>,
}

/// The session gives the command its index.
pub fn command_header(
    entry: &LogEntry,
    device: DeviceId,
    frame: Frame,
    labels: &[Arc<str>],
    parameters: Parameters,
    outcome: Outcome,
) -> CommandHeader {
    let resolved = |field: AddressField| {
        let readable = entry.word(RUN_UNRESOLVED) & field.indirected_bit() == 0;
        readable.then(|| Address(entry.double_word(RUN_ADDRESSES + 2 * field as u32)))
    };
    CommandHeader {
        index: CommandIndex::default(),
        device,
        frame,
        parameters,
        resolved: ResolvedAddresses(AddressField::ALL.map(resolved)),
        stored_count: entry.has(FLAG_HAS_STORED_COUNT).then(|| entry.word(RUN_STORED_COUNT)),
        count: entry.word(RUN_COUNT),
        outcome,
        carried: false,
        labels: labels.iter().map(|label| label.to_string()).collect(),
    }
}

impl RawCommand {
    pub fn new(
        entry: &LogEntry,
        mut header: CommandHeader,
        context: Arc<CommandContext>,
        slot: &Slot,
        plan: Option<&Plan>,
    ) -> Result<Self, GapReason> {
        if entry.has(FLAG_NO_ROOM) {
            return Err(GapReason::BufferFull { needed_bytes: entry.needed_bytes() });
        }
        let block = RingRange { start: entry.word(RUN_START), words: entry.word(RUN_USED) };
        let has_outputs = header.outcome == Outcome::Finished;
        let is_whole =
            entry.word(RUN_COPIED) >= if has_outputs { COPIED_ALL } else { COPIED_INPUTS };
        if !is_whole || entry.has(FLAG_OVERRUN) || block.words > entry.word(RUN_NEEDED) {
            return Err(GapReason::NotCopied);
        }
        if let Some(plan) = plan {
            header.count = plan.assembly.records.len() as u32;
            header.resolved = ResolvedAddresses::default();
        }
        let has_addresses = has_outputs || header.parameters.input.mode == Mode::Explicit;
        Ok(Self {
            header,
            context,
            block,
            layout: slot.layout.clone(),
            entries: entry.word(RUN_RECORDS),
            address_count: if has_addresses { entry.word(RUN_ADDRESS_COUNT) } else { 0 },
            size_count: if has_outputs { entry.word(RUN_SIZE_COUNT) } else { 0 },
            summary: OutputSummary::logged(entry).filter(|_| has_outputs),
            assembly: plan.map(|plan| Arc::clone(&plan.assembly)),
        })
    }

    fn open<'a>(&'a self, words: &'a [u32]) -> Option<Block<'a>> {
        Block::new(words, self.entries, &self.layout)
    }

    /// Roughly the memory that it takes beside its block.
    pub fn host_bytes(&self) -> usize {
        let records = self.assembly.iter().flat_map(|assembly| &assembly.records);
        let of_records: usize = records.map(|it| it.record.len() + it.structs.len()).sum();
        let steps = self.context.queue.as_ref().map_or(&[][..], |queue| &queue.steps);
        // Most steps have a list as large as themselves.
        size_of::<Self>()
            + of_records
            + size_of_val(&self.context.builds[..])
            + 2 * size_of_val(steps)
    }

    /// Each record's destination, as far as they are known. `None` if the block is damaged.
    pub fn outputs<'a>(&'a self, words: &'a [u32]) -> Option<OutputColumns<'a>> {
        let block = self.open(words)?;
        let Some(assembly) = &self.assembly else { return Some(self.cluster_outputs(&block)) };
        let places = self.header.parameters.input.placed_kind().is_some();
        let records = assembly.records.iter().filter(|_| places);
        Some(OutputColumns::without_sizes(records.map(|it| it.destination)))
    }

    fn cluster_outputs<'a>(&self, block: &Block<'a>) -> OutputColumns<'a> {
        let first = |word: u32, count: u32| &block.word(word)[..count.min(self.entries) as usize];
        OutputColumns {
            low: first(ENTRY_ADDRESS, self.address_count).into(),
            high: first(ENTRY_ADDRESS + 1, self.address_count).into(),
            sizes: first(ENTRY_SIZE, self.size_count),
        }
    }

    /// Decodes the records at these ascending positions, or else all. `None` if the block is damaged.
    pub fn decode(
        &self,
        words: &[u32],
        positions: Option<&[usize]>,
        pool: &mut VecPool<u8>,
    ) -> Option<Command> {
        let block = self.open(words)?;
        match (&self.assembly, positions) {
            (None, None) => self.cluster_command(&block, block.all(), pool),
            (None, Some(positions)) => {
                let command = self.cluster_command(&block, positions.iter().copied(), pool)?;
                let kept = positions.iter().map(|&at| RecordIndex(at as u32)).collect();
                Some(Command { kept, ..command })
            }
            (Some(_), Some([])) => Some(self.command_of(Batch::default())),
            (Some(assembly), positions) => {
                let batch = self.scene_batch(assembly, &block, pool)?;
                let addresses = self.outputs(words)?.addresses().collect();
                let whole = Command { addresses, ..self.command_of(batch) };
                Some(match positions {
                    Some(positions) => whole.select(positions),
                    None => whole,
                })
            }
        }
    }

    fn command_of(&self, batch: Batch) -> Command {
        Command {
            header: self.header.clone(),
            batch,
            addresses: Vec::new(),
            sizes: Vec::new(),
            unknown_templates: Vec::new(),
            kept: Vec::new(),
        }
    }

    fn scene_batch(
        &self,
        assembly: &Assembly,
        block: &Block<'_>,
        pool: &mut VecPool<u8>,
    ) -> Option<Batch> {
        let records = block.records(block.all(), pool);
        let size = 4 * self.layout.record_words as usize;
        let copied = records.chunks(size).zip(block.arrays(0, block.all()));
        let copied: Option<Vec<_>> = copied
            .zip(block.word(ENTRY_LIST))
            .map(|((record, array), &readable)| Some(Copied { record, array: array?, readable }))
            .collect();
        let batch = assembly.batch(&self.header.parameters.input, &copied?);
        pool.put(records);
        Some(batch)
    }

    fn cluster_command(
        &self,
        block: &Block<'_>,
        positions: impl Positions,
        pool: &mut VecPool<u8>,
    ) -> Option<Command> {
        let mut command = self.without_columns(block, positions.clone(), pool);
        for source in self.layout.sources.clone() {
            command.batch.columns.0[source as usize] =
                block.column(source, positions.clone(), pool)?;
        }
        Some(command)
    }

    /// Shows `write` a cluster command with its columns still in the block. `None` for a command of the scene,
    /// and if the block is damaged.
    pub fn with_view<T>(
        &self,
        words: &[u32],
        pool: &mut VecPool<u8>,
        write: impl FnOnce(&CommandView<'_>) -> T,
    ) -> Option<T> {
        let block = self.open(words).filter(|_| self.assembly.is_none())?;
        let command = self.without_columns(&block, block.all(), pool);
        let mut view = CommandView::new(&command);
        for source in self.layout.sources.clone() {
            view =
                view.with_column(Source::ALL[source as usize], block.scattered_column(source)?)?;
        }
        let result = write(&view);
        pool.put(command.batch.records);
        Some(result)
    }

    fn without_columns(
        &self,
        block: &Block<'_>,
        positions: impl Positions,
        pool: &mut VecPool<u8>,
    ) -> Command {
        let records = block.records(positions.clone(), pool);
        let mut command = self.command_of(Batch { records, columns: Arrays::default() });
        let outputs = self.cluster_outputs(block);
        if positions.len() == block.all().len() {
            command.addresses = outputs.addresses().collect();
            command.sizes = outputs.sizes.to_vec();
        } else {
            command.addresses = positions.clone().map_while(|at| outputs.address(at)).collect();
            command.sizes =
                positions.clone().map_while(|at| outputs.sizes.get(at).copied()).collect();
        }
        if self.layout.reads_templates {
            let lists = block.word(ENTRY_LIST);
            let unknown = positions.filter(|&at| lists[at] & LIST_KNOWN == 0);
            command.unknown_templates = unknown.map(|at| RecordIndex(at as u32)).collect();
        }
        command
    }

    /// The addresses at which these records, or else all, expect an object. No geometry is copied for it.
    pub fn named_addresses(&self, words: &[u32], positions: Option<&[usize]>) -> Vec<Address> {
        let Some(block) = self.open(words) else { return Vec::new() };
        if let Some(assembly) = &self.assembly {
            if !assembly.contents.can_name_objects() {
                return Vec::new();
            }
            let command = self.decode(words, positions, &mut VecPool::default());
            return command.iter().flat_map(Command::named_objects).map(|it| it.0).collect();
        }
        match positions {
            Some(positions) => self.named_by_clusters(&block, positions.iter().copied()),
            None => self.named_by_clusters(&block, block.all()),
        }
    }

    fn named_by_clusters(&self, block: &Block<'_>, positions: impl Positions) -> Vec<Address> {
        let input = &self.header.parameters.input;
        let mut named = Vec::new();
        if input.named_kind() == Some(ObjectKind::Cluster)
            && self.layout.sources.contains(&(Source::References as u32))
        {
            for array in block.arrays(Source::References as u32, positions).flatten() {
                let addresses = array.as_chunks().0.iter();
                named.extend(addresses.map(|&bytes| Address(u64::from_le_bytes(bytes))));
            }
            return named;
        }
        let records = block.records(positions, &mut VecPool::default());
        for bytes in records.chunks_exact(4 * self.layout.record_words as usize) {
            let record = Record { input, bytes, arrays: Arrays::default() };
            named.extend(record.named_objects().map(|(address, _)| address));
        }
        named
    }

    /// The bytes of its records and their data.
    pub fn input_bytes(&self, words: &[u32]) -> u64 {
        if self.assembly.is_some() {
            let command = self.decode(words, None, &mut VecPool::default());
            return command.map_or(0, |command| command.batch.byte_count());
        }
        bytes(self.layout.record_words) * u64::from(self.entries) + self.array_bytes(words, 1)
    }

    /// What the passes wrote to host memory: its log entry, and its block without the room that
    /// stayed empty.
    pub fn bus_bytes(&self, words: &[u32]) -> u64 {
        let entries = bytes(self.layout.words()) * u64::from(self.entries);
        bytes(RUN_WORDS) + entries + self.array_bytes(words, 4)
    }

    fn array_bytes(&self, words: &[u32], alignment: u64) -> u64 {
        let Some(block) = self.open(words) else { return 0 };
        let lengths = self.layout.sources.clone().flat_map(|source| block.lengths(source));
        lengths.map(|&length| u64::from(length).next_multiple_of(alignment)).sum()
    }
}

#[cfg(test)]
mod encoding;
