//! One buffer with all that a command reads, and with its address and size arrays.

use cluster::{Address, AddressField, AddressRange, Parameters};
use gpu::{Device, Recorder};

use super::arena_memory::{ArenaMemory, ArenaSize, SpareArenas};
use super::destinations::{Destinations, MAX_UNUSED, POINTERS_SIZE};
use super::object::NativeRecord;
use super::request::{ARRAYS, Mistake, Request};
use crate::error::Error;
use crate::memory::relocated::Inputs;
use crate::memory::relocated::arena::{ArenaImage, ArenaPlan, Offset};

const OUTPUTS: [AddressField; 2] = [AddressField::Addresses, AddressField::Sizes];

/// One of the command's own arrays.
#[derive(Clone, Copy)]
struct Array {
    start: Offset,
    size: u64,
    stride: u64,
    element_size: u64,
}

impl Array {
    /// `None` past the end of an array that is too short.
    fn element(self, index: usize) -> Option<Offset> {
        let offset = self.stride.checked_mul(index as u64)?;
        (offset.checked_add(self.element_size)? <= self.size)
            .then_some(Offset(self.start.0 + offset))
    }
}

/// By [`AddressField`].
#[derive(Default)]
struct Arrays([Option<Array>; 6]);

impl Arrays {
    fn add(
        &mut self,
        field: AddressField,
        request: &Request,
        plan: &mut ArenaPlan,
    ) -> Result<(), Error> {
        let stride = request.parameters.stride(field);
        let element_size = request.parameters.element_size(field);
        let count = if field == AddressField::Count { 1 } else { request.elements };
        let start = match request.mistake(field) {
            _ if request.parameters.address(field).is_null() => return Ok(()),
            Some(Mistake::Wild(_) | Mistake::WildPointer(_)) => return Ok(()),
            Some(Mistake::Short(size)) => plan.array(1, size, 0)?,
            None => plan.array(count, stride, element_size)?,
        };
        self.0[field as usize] =
            Some(Array { start, size: plan.size() - start.0, stride, element_size });
        Ok(())
    }

    fn element(&self, field: AddressField, index: usize) -> Option<Offset> {
        self.0[field as usize]?.element(index)
    }

    /// The validation layer takes the address array to be as long as the declared maximum, and wants no
    /// other buffer there.
    fn declared_end(&self, parameters: &Parameters) -> u64 {
        self.0[AddressField::Addresses as usize].map_or(0, |array| {
            let declared = array.stride.saturating_mul(parameters.input.max_count.into());
            array.start.0 + declared.min(array.size + MAX_UNUSED)
        })
    }
}

fn pointer_place(field: AddressField) -> Offset {
    Offset(8 * field as u64)
}

pub struct Arena {
    /// The command, with its addresses on the replay device.
    pub parameters: Parameters,
    arrays: Arrays,
    pub memory: ArenaMemory,
}

impl Arena {
    pub fn new(
        device: &Device,
        request: &Request,
        records: &[NativeRecord<'_>],
        destinations: &Destinations,
        spares: &mut SpareArenas,
    ) -> Result<Self, Error> {
        let mut plan = ArenaPlan::default();
        let mut arrays = Arrays::default();
        plan.array(1, POINTERS_SIZE, 8)?;
        // An array that ran off the end of its buffer comes last, and the buffer ends with it.
        let (short, whole): (Vec<_>, Vec<_>) = ARRAYS
            .into_iter()
            .partition(|&it| matches!(request.mistake(it), Some(Mistake::Short(_))));
        whole.iter().try_for_each(|&field| arrays.add(field, request, &mut plan))?;
        let inputs = Inputs::new(records, &mut plan)?;
        short.iter().try_for_each(|&field| arrays.add(field, request, &mut plan))?;
        let filled = plan.size();
        let size = if inputs.ends_short || !short.is_empty() {
            ArenaSize { filled, whole: filled }
        } else {
            let whole = filled.max(arrays.declared_end(&request.parameters));
            ArenaSize { filled, whole }.rounded_up()
        };

        let memory = spares.take(device, size)?;
        let mut arena = Self { parameters: request.parameters, arrays, memory };
        let mut image =
            ArenaImage { address: arena.range().start, bytes: vec![0; size.filled as usize] };
        let mut bytes = Vec::new();
        for index in 0..records.len() {
            inputs.place(records, index, &mut image, &mut bytes);
            arena.put(&mut image, AddressField::Infos, index, &bytes);
        }
        for (index, destination) in destinations.explicit.iter().enumerate() {
            arena.put(
                &mut image,
                AddressField::Addresses,
                index,
                &destination.address.0.to_le_bytes(),
            );
        }
        arena.put(&mut image, AddressField::Count, 0, &request.count.to_le_bytes());
        arena.link(request, destinations, &mut image);
        arena.memory.staging.write(0, &image.bytes);
        Ok(arena)
    }

    pub fn range(&self) -> AddressRange {
        self.memory.buffer.block().range()
    }

    pub fn memory_size(&self) -> u64 {
        self.memory.staging.size() + self.range().size
    }

    fn put(&self, image: &mut ArenaImage, field: AddressField, index: usize, element: &[u8]) {
        if let Some(offset) = self.arrays.element(field, index) {
            image.put(offset, element);
        }
    }

    /// Points the command at its memory, through a pointer wherever the program did.
    fn link(&mut self, request: &Request, destinations: &Destinations, image: &mut ArenaImage) {
        let info = &mut self.parameters.info;
        for field in AddressField::ALL {
            let array = self.arrays.0[field as usize];
            let address = match (field, request.mistake(field)) {
                (_, Some(Mistake::WildPointer(pointer))) => {
                    *field.in_info(info) = pointer;
                    continue;
                }
                (_, Some(Mistake::Wild(address))) => address,
                (AddressField::Scratch, _) => destinations.scratch.range.start,
                _ if request.parameters.address(field).is_null() => continue,
                (AddressField::ImplicitData, _) => destinations.objects.range.start,
                _ => array.map_or(Address::NULL, |array| image.address_of(array.start)),
            };
            image.put(pointer_place(field), &address.0.to_le_bytes());
            let own = destinations.buffers().find(|(of, _)| *of == field);
            let pointer =
                own.map_or(image.address_of(pointer_place(field)), |(_, it)| it.address());
            let is_indirected = info.resolution_flags & field.indirected_bit() != 0;
            *field.in_info(info) = if is_indirected { pointer } else { address };
        }
        let size = |field| {
            let elements = request.elements.max(1) as u64;
            let given = request.parameters.address(field).non_null();
            given.map_or(0, |_| request.parameters.stride(field).saturating_mul(elements))
        };
        info.addresses_size = size(AddressField::Addresses);
        info.sizes_size = size(AddressField::Sizes);
        info.infos_size = size(AddressField::Infos);
    }

    pub fn upload(&self, recorder: &Recorder<'_>, destinations: &Destinations) {
        self.memory.buffer.copy_from(
            recorder,
            (&self.memory.staging, 0),
            self.range().start.range(self.memory.staging.size()),
        );
        for (field, buffer) in destinations.buffers() {
            recorder.copy((&self.memory.staging, pointer_place(field).0), (buffer, 0), 8);
        }
    }

    pub fn download_outputs(&self, recorder: &Recorder<'_>) {
        for array in OUTPUTS.into_iter().filter_map(|field| self.arrays.0[field as usize]) {
            let from = self.range().start.offset(array.start.0).range(array.size);
            self.memory.buffer.copy_to(recorder, from, (&self.memory.staging, array.start.0));
        }
    }

    fn read<const N: usize>(&self, field: AddressField, index: usize) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.memory.staging.read_into(self.arrays.element(field, index)?.0, &mut bytes);
        Some(bytes)
    }

    /// A record's address after the command has run, if it has that array.
    pub fn address(&self, index: usize) -> Option<Address> {
        self.read(AddressField::Addresses, index).map(u64::from_le_bytes).map(Address)
    }

    /// Likewise its size. A size of 0 says nothing.
    pub fn size(&self, index: usize) -> Option<u64> {
        self.read(AddressField::Sizes, index)
            .map(u32::from_le_bytes)
            .filter(|&it| it > 0)
            .map(u64::from)
    }
}
