//! One element of `srcInfos`.

use std::fmt;

use super::mistake::Mistake;
use crate::record::Strided;
use crate::vk::layout::{Layout, Struct};
use crate::vk::partitioned_structs::{
    OperationInfo, UpdateInstance, WriteInstance, WriteTranslation,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OperationKind {
    WriteInstance,
    UpdateInstance,
    WriteTranslation,
}

impl OperationKind {
    pub fn record_layout(self) -> &'static Layout {
        match self {
            Self::WriteInstance => WriteInstance::LAYOUT,
            Self::UpdateInstance => UpdateInstance::LAYOUT,
            Self::WriteTranslation => WriteTranslation::LAYOUT,
        }
    }
}

impl fmt::Display for OperationKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::WriteInstance => "write_instance",
            Self::UpdateInstance => "update_instance",
            Self::WriteTranslation => "write_partition_translation",
        })
    }
}

#[non_exhaustive]
pub struct Operation {
    pub kind: OperationKind,
    /// Where its records are.
    pub records: Strided,
}

impl Operation {
    pub fn new(info: &OperationInfo) -> Result<Self, Mistake> {
        let kind = match info.kind {
            0 => OperationKind::WriteInstance,
            1 => OperationKind::UpdateInstance,
            2 => OperationKind::WriteTranslation,
            unknown => return Err(Mistake::UnknownOperation(unknown)),
        };
        let size = kind.record_layout().size as u32;
        let records = Strided::first(info.records, info.stride as u32, size, info.count);
        Ok(Self { kind, records })
    }
}
