//! What the passes copy for a command of the scene.

use std::sync::Arc;

use cluster::{Address, Input, Selection, Strided};
use gpu::Buffer;

use super::assembly::{Assembly, Contents, HostRecord};
use crate::copy::shared_layout::*;

/// The records that the passes go through. They are not those of the command.
pub struct GpuRecords {
    /// A `READING`.
    pub kind: u32,
    pub records: Strided,
    pub base: Address,
    /// What the host expects behind the records.
    pub array_bytes: u64,
    /// Holds the records, if the layer made them.
    pub _buffer: Option<Buffer>,
}

impl GpuRecords {
    pub fn of_program(kind: u32, records: Strided, base: Address, array_bytes: u64) -> Self {
        Self { kind, records, base, array_bytes, _buffer: None }
    }
}

pub struct Plan {
    pub input: Input,
    pub(in crate::copy) gpu_records: GpuRecords,
    pub(in crate::copy) assembly: Arc<Assembly>,
}

pub fn packed(base: Address, size: u32, count: u32) -> Strided {
    Strided { base, stride: size, element_size: size, selection: Selection::First(count) }
}

impl Plan {
    pub(super) fn new(
        input: Input,
        gpu_records: GpuRecords,
        records: Vec<HostRecord>,
        contents: Contents,
    ) -> Self {
        Self { input, gpu_records, assembly: Arc::new(Assembly { records, contents }) }
    }

    /// For a command that reads no device memory of interest.
    pub fn host_only(input: Input, record: Vec<u8>, destination: Address) -> Self {
        let none = packed(Address::NULL, 4, 0);
        let gpu_records = GpuRecords::of_program(READING_RECORDS, none, Address::NULL, 0);
        let record = HostRecord { record, structs: Vec::new(), destination };
        Self::new(input, gpu_records, vec![record], Contents::Nothing)
    }
}
