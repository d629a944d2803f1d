//! A command as it is to be given to the driver, before it has any memory.

use std::collections::HashMap;
use std::sync::Arc;

use cluster::host::BottomLevelLimits;
use cluster::{Address, AddressField, Command, Input, Limits, Mode, Parameters};
use gpu::Buffer;

use super::object::NativeRecord;
use crate::backends::device::ReplayDevice;
use crate::memory;

/// The command's own arrays, which always get new memory.
pub const ARRAYS: [AddressField; 4] =
    [AddressField::Addresses, AddressField::Sizes, AddressField::Infos, AddressField::Count];

/// A destination in memory that is already there.
#[derive(Clone)]
pub struct Destination {
    pub address: Address,
    /// Its memory, unless that is one of the program's buffers.
    pub memory: Option<Arc<Buffer>>,
}

/// A mistake in one of the command's own addresses, which is to be made again.
#[derive(Clone, Copy)]
pub enum Mistake {
    /// The pointer of an `INDIRECTED` address is here, outside every buffer.
    WildPointer(Address),
    Wild(Address),
    /// The array's buffer ends after this many bytes.
    Short(u64),
}

pub struct Request {
    /// Its addresses say only whether they are null.
    pub parameters: Parameters,
    /// The value behind `srcInfosCount`.
    pub count: u32,
    /// How many elements its arrays have room for.
    pub elements: usize,
    /// For each record, the room that its object gets in new memory.
    pub bounds: Vec<u64>,
    /// Each of these three gets new memory where it is absent.
    pub scratch: Option<Address>,
    pub implicit: Option<Address>,
    pub explicit: Vec<Option<Destination>>,
    /// By [`AddressField`].
    pub mistakes: [Option<Mistake>; 6],
    /// For an implicit command, where each object has to be afterwards. Usually empty.
    pub required_places: Vec<Address>,
    /// Whether new memory is followed by bytes that have to stay as they are.
    pub is_guarded: bool,
    /// For each record of a guarded command, what `COMPUTE_SIZES` gave. It may be empty.
    pub computed_sizes: Vec<Option<u64>>,
}

/// The most that each record's object can take on this device.
fn worst_sizes(device: &ReplayDevice, input: &Input, records: &[NativeRecord<'_>]) -> Vec<u64> {
    let alignment = device.alignment(input);
    let room = |size: u64| size.max(1).next_multiple_of(alignment);
    let ask = |limits| device.sizes(&Input { mode: Mode::Explicit, limits, ..*input }).structure;
    if matches!(input.limits, Limits::Triangles(_)) && !records.is_empty() {
        return vec![room(ask(input.limits)); records.len()];
    }
    let mut known = HashMap::new();
    let bound = |record: &NativeRecord<'_>| {
        let references = record.references.len() as u32;
        let limits = match input.limits {
            Limits::Move(_) => {
                let extent = record.moved().and_then(|moved| moved.extent.get());
                return extent.map_or(0, |extent| extent.size.unwrap_or(extent.bound));
            }
            // The declared maximum of one BLAS, times thousands of them, would not fit any GPU.
            Limits::BottomLevel(declared) => {
                let rounded = references.max(1).next_power_of_two();
                let max_clusters = rounded.min(declared.max_clusters).max(references);
                Limits::BottomLevel(BottomLevelLimits { max_clusters, ..declared })
            }
            Limits::Triangles(_) | Limits::None => input.limits,
        };
        *known.entry(limits).or_insert_with(|| ask(limits))
    };
    records.iter().map(bound).map(room).collect()
}

impl Request {
    /// For these records of a command, with new memory for everything.
    pub fn new(device: &ReplayDevice, command: &Command, records: &[NativeRecord<'_>]) -> Self {
        let (parameters, count) = memory::parameters(command, records.len());
        Self {
            parameters,
            count,
            elements: records.len(),
            bounds: worst_sizes(device, &command.header.parameters.input, records),
            scratch: None,
            implicit: None,
            explicit: vec![None; records.len()],
            mistakes: [None; 6],
            required_places: Vec::new(),
            is_guarded: false,
            computed_sizes: Vec::new(),
        }
    }

    pub fn mistake(&self, field: AddressField) -> Option<Mistake> {
        self.mistakes[field as usize]
    }

    /// Has the driver say where each object is and how large, even if the program did not ask.
    pub fn ask_for_outputs(&mut self) {
        let info = &mut self.parameters.info;
        if info.sizes.is_null() {
            info.sizes = Address(1);
            info.sizes_stride = 4;
        }
        if info.addresses.is_null() && self.parameters.input.mode == Mode::Implicit {
            info.addresses = Address(1);
            info.addresses_stride = 8;
        }
    }

    /// Objects may be larger here than the program's `maxMovedBytes` allowed for.
    pub fn allow_for_moved_bytes(&mut self) {
        if let Limits::Move(limits) = &mut self.parameters.input.limits {
            limits.max_bytes = limits.max_bytes.max(self.bounds.iter().sum());
        }
    }
}
