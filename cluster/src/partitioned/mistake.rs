//! What can be wrong with the operations of a build.

use super::state::{Bounds, InstanceIndex, Partition};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Mistake {
    #[error("opType is {0}, which is unknown")]
    UnknownOperation(u32),
    #[error("an earlier operation has the same opType")]
    RepeatedOperation,
    #[error("an earlier record of this operation names {0} too")]
    RepeatedInstance(InstanceIndex),
    #[error("an earlier record of this operation names {0} too")]
    RepeatedPartition(Partition),
    #[error("{field} is {value}, and has to be less than {limit_name}, which is {limit}")]
    OutOfRange { field: &'static str, value: u32, limit_name: &'static str, limit: u32 },
    #[error("{field} is {value:#x}, which does not fit in {bits} bits")]
    TooWide { field: &'static str, value: u32, bits: u32 },
    #[error("instanceFlags has the unknown bits {0:#x}")]
    UnknownFlags(u32),
    #[error("explicitAABB, from {:?} to {:?}, is not a valid box", .0.min, .0.max)]
    InvalidBounds(Bounds),
    #[error("{0} has never been written")]
    NeverWritten(InstanceIndex),
    #[error("{0} was written without ENABLE_EXPLICIT_BOUNDING_BOX, so it cannot be updated")]
    UpdateWithoutBounds(InstanceIndex),
    #[error("enablePartitionTranslation is not set")]
    TranslationIsOff,
    #[error("{instance} of the source is in {partition}, and partitionCount is {count}")]
    PartitionIsGone { instance: InstanceIndex, partition: Partition, count: u32 },
    #[error("{partition} has {count} instances, and {limit_name} is {limit}")]
    Overfull { partition: Partition, count: u32, limit_name: &'static str, limit: u32 },
}

/// A mistake, and which of its operation's records has it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RecordMistake {
    pub record: usize,
    pub mistake: Mistake,
}
