//! Carries out the operations of one build.

use std::collections::{BTreeMap, HashSet};

use super::mistake::{Mistake, RecordMistake};
use super::operation::OperationKind;
use super::state::{Bounds, Instance, InstanceIndex, Partition, State};
use crate::vk::layout::Struct;
use crate::vk::partitioned_structs::{
    BOUNDS_OFFSET, EXPLICIT_BOUNDS, FlagsInfo, InputInfo, TRANSLATION_OFFSET, UpdateInstance,
    WriteInstance, WriteTranslation,
};
use crate::vk::{IDENTITY, Position, read_transform};

const ORDINARY_FLAGS: u32 = EXPLICIT_BOUNDS - 1;

/// The `input` of a build or a size query, with the struct that may extend it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Input {
    pub info: InputInfo,
    pub flags: FlagsInfo,
}

impl Input {
    pub fn new(info: InputInfo, flags: FlagsInfo) -> Self {
        Self { info, flags }
    }
}

/// A state on its way from a build's source to its destination.
pub struct Edit {
    input: Input,
    state: State,
    started: Vec<OperationKind>,
    /// The instances or partitions that the current operation has named.
    named: HashSet<u32>,
}

impl Edit {
    /// The source loses the instances and translations for which `input` has no room.
    pub fn new(input: Input, mut source: State) -> Self {
        source.instances.split_off(&InstanceIndex(input.info.instance_count));
        source.translations.retain(|&partition, _| has_partition(&input.info, partition));
        Self { input, state: source, started: Vec::new(), named: HashSet::new() }
    }

    /// Comes before each operation's [`apply`](Self::apply), even if it has no records.
    pub fn start(&mut self, kind: OperationKind) -> Result<(), Mistake> {
        self.named.clear();
        if self.started.contains(&kind) {
            return Err(Mistake::RepeatedOperation);
        }
        self.started.push(kind);
        Ok(())
    }

    /// `records` is tightly packed. Stops at the first that has a mistake, which changes nothing.
    pub fn apply(&mut self, kind: OperationKind, records: &[u8]) -> Result<(), RecordMistake> {
        for (record, bytes) in records.chunks_exact(kind.record_layout().size).enumerate() {
            let outcome = match kind {
                OperationKind::WriteInstance => self.write(bytes),
                OperationKind::UpdateInstance => self.update(UpdateInstance::read(bytes)),
                OperationKind::WriteTranslation => self.translate(bytes),
            };
            outcome.map_err(|mistake| RecordMistake { record, mistake })?;
        }
        Ok(())
    }

    /// A partition may be too full between operations, but not after the last.
    pub fn finish(self) -> Result<State, Mistake> {
        let info = &self.input.info;
        let mut counts = BTreeMap::<Partition, u32>::new();
        let enabled = self.state.instances().filter(|(_, it)| it.traced_bottom_level().is_some());
        for (instance, &Instance { partition, .. }) in enabled {
            if !has_partition(info, partition) {
                let count = info.partition_count;
                return Err(Mistake::PartitionIsGone { instance, partition, count });
            }
            *counts.entry(partition).or_default() += 1;
        }
        for (partition, count) in counts {
            let (limit_name, limit) = match partition {
                Partition::GLOBAL => {
                    ("maxInstanceInGlobalPartitionCount", info.max_in_global_partition)
                }
                _ => ("maxInstancePerPartitionCount", info.max_in_partition),
            };
            if count > limit {
                return Err(Mistake::Overfull { partition, count, limit_name, limit });
            }
        }
        Ok(self.state)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Mistake> {
        let record = WriteInstance::read(bytes);
        let index = self.name_instance(record.index)?;
        let unknown_flags = record.flags & !(ORDINARY_FLAGS | EXPLICIT_BOUNDS);
        if unknown_flags != 0 {
            return Err(Mistake::UnknownFlags(unknown_flags));
        }
        let has_bounds = record.flags & EXPLICIT_BOUNDS != 0;
        let instance = Instance {
            transform: read_transform(bytes).unwrap_or(IDENTITY),
            explicit_bounds: has_bounds
                .then(|| read_bounds(&bytes[BOUNDS_OFFSET..]))
                .transpose()?,
            custom_index: record.custom_index,
            mask: fitting("instanceMask", record.mask, 8)? as u8,
            hit_group: hit_group(record.hit_group)?,
            flags: (record.flags & ORDINARY_FLAGS) as u8,
            partition: self.partition(record.partition)?,
            bottom_level: record.bottom_level,
            was_written_disabled: record.bottom_level.is_null(),
        };
        self.state.instances.insert(index, instance);
        Ok(())
    }

    fn update(&mut self, record: UpdateInstance) -> Result<(), Mistake> {
        let index = self.name_instance(record.index)?;
        let instance = self.state.instances.get_mut(&index).ok_or(Mistake::NeverWritten(index))?;
        if instance.explicit_bounds.is_none() && !instance.was_written_disabled {
            return Err(Mistake::UpdateWithoutBounds(index));
        }
        instance.hit_group = hit_group(record.hit_group)?;
        instance.bottom_level = record.bottom_level;
        Ok(())
    }

    fn translate(&mut self, bytes: &[u8]) -> Result<(), Mistake> {
        if !self.input.flags.has_translations {
            return Err(Mistake::TranslationIsOff);
        }
        let partition = self.partition(WriteTranslation::read(bytes).partition)?;
        if !self.named.insert(partition.0) {
            return Err(Mistake::RepeatedPartition(partition));
        }
        self.state.translations.insert(partition, read_position(&bytes[TRANSLATION_OFFSET..]));
        Ok(())
    }

    fn name_instance(&mut self, value: u32) -> Result<InstanceIndex, Mistake> {
        let limit = self.input.info.instance_count;
        if value >= limit {
            let limit_name = "instanceCount";
            return Err(Mistake::OutOfRange { field: "instanceIndex", value, limit_name, limit });
        }
        if !self.named.insert(value) {
            return Err(Mistake::RepeatedInstance(InstanceIndex(value)));
        }
        Ok(InstanceIndex(value))
    }

    fn partition(&self, value: u32) -> Result<Partition, Mistake> {
        if has_partition(&self.input.info, Partition(value)) {
            return Ok(Partition(value));
        }
        let limit = self.input.info.partition_count;
        Err(Mistake::OutOfRange {
            field: "partitionIndex",
            value,
            limit_name: "partitionCount",
            limit,
        })
    }
}

fn has_partition(info: &InputInfo, partition: Partition) -> bool {
    partition == Partition::GLOBAL || partition.0 < info.partition_count
}

fn fitting(field: &'static str, value: u32, bits: u32) -> Result<u32, Mistake> {
    if value >> bits == 0 { Ok(value) } else { Err(Mistake::TooWide { field, value, bits }) }
}

fn hit_group(value: u32) -> Result<u32, Mistake> {
    fitting("instanceContributionToHitGroupIndex", value, 24)
}

fn read_position(bytes: &[u8]) -> Position {
    let words = bytes.as_chunks().0;
    std::array::from_fn(|axis| f32::from_le_bytes(words[axis]))
}

fn read_bounds(bytes: &[u8]) -> Result<Bounds, Mistake> {
    let min = read_position(bytes);
    let max = read_position(&bytes[size_of::<Position>()..]);
    let bounds = Bounds { min, max };
    let is_valid = (0..3).all(|axis| min[axis] <= max[axis]);
    if is_valid { Ok(bounds) } else { Err(Mistake::InvalidBounds(bounds)) }
}
