//! One command with all of its memory on the replay device, ready to be recorded.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use cluster::{Address, AddressField, AddressRange, Command, Input, Limits, Mode, Parameters};
use gpu::{Buffer, Device, Place, Recorder, Timer};

use super::{Placed, Replayed, Spot, destinations};
use crate::Error;
use crate::relocation::arena::{Image, Offset, Plan};
use crate::relocation::{self, Inputs};

/// Each buffer starts with room for the pointers into it that `INDIRECTED` flags call for. The
/// validation layer takes such a pointer for the memory that it leads to, and checks it as that.
const POINTERS_SIZE: u64 = 256;

/// The most that is added to the arena for addresses that the program declared and did not use.
const MAX_UNUSED: u64 = 64 << 20;

/// When verifying, this much after the scratch and after each destination has to stay as it is.
const GUARD_SIZE: u64 = 256;
const GUARD_WORD: u32 = 0x6a75_61d5;

/// Where a command's own arrays go in the arena.
#[derive(Default)]
struct Layout {
    /// By [`AddressField`]; the first two are unused.
    arrays: [Offset; 6],
    /// The end of the address and size arrays, which are read back.
    outputs_end: u64,
}

#[derive(Clone, Copy)]
enum Guard {
    Scratch,
    Implicit,
    /// After the destination of the record with this index, at this offset.
    Explicit(usize, u64),
}

pub struct Prepared {
    pub place: crate::Place,
    /// One for each replayed record, as are the bounds on their sizes.
    pub objects: Vec<Arc<Placed>>,
    pub bounds: Vec<u64>,
    parameters: Parameters,
    layout: Layout,
    staging: Buffer,
    arena: Buffer,
    scratch: Buffer,
    memory: Arc<Buffer>,
    /// The guards, and a copy of each after the command.
    guards: Option<(Vec<Guard>, Buffer)>,
    _sources: Vec<Arc<Placed>>,
}

/// The parameters for these records, before any address is filled in, and the value for the count.
fn adapt(command: &Command, records: usize, bounds: &[u64], verifying: bool) -> (Parameters, u32) {
    let (mut parameters, count) = relocation::parameters(command, records);
    if let Limits::Move(limits) = &mut parameters.input.limits {
        limits.max_bytes = limits.max_bytes.max(bounds.iter().sum());
    }
    // Verification needs to know where each object is and how large. Any address will do until `link`.
    let info = &mut parameters.info;
    if verifying && info.sizes.is_null() {
        (info.sizes, info.sizes_stride) = (Address(1), 4);
    }
    if verifying && info.addresses.is_null() && parameters.input.mode == Mode::Implicit {
        (info.addresses, info.addresses_stride) = (Address(1), 8);
    }
    (parameters, count)
}

impl Layout {
    fn new(
        parameters: &Parameters,
        records: &[Replayed<'_>],
        plan: &mut Plan,
    ) -> Result<Self, Error> {
        let mut layout = Self::default();
        plan.array(1, POINTERS_SIZE, 8)?;
        for field in
            [AddressField::Addresses, AddressField::Sizes, AddressField::Infos, AddressField::Count]
        {
            if !parameters.address(field).is_null() {
                let count = if field == AddressField::Count { 1 } else { records.len() };
                layout.arrays[field as usize] =
                    plan.array(count, parameters.stride(field), parameters.element_size(field))?;
            }
            if field == AddressField::Sizes {
                layout.outputs_end = plan.size();
            }
        }
        Ok(layout)
    }

    /// The validation layer takes the address array to be as long as the declared maximum, and wants no
    /// other buffer there.
    fn declared_end(&self, parameters: &Parameters) -> u64 {
        let declared = parameters.input.max_count as usize;
        let end = self.element(parameters, AddressField::Addresses, declared);
        end.map_or(0, |end| end.0.min(self.outputs_end + MAX_UNUSED))
    }

    /// Where an element of one of the command's arrays is, if it has that array.
    fn element(
        &self,
        parameters: &Parameters,
        field: AddressField,
        index: usize,
    ) -> Option<Offset> {
        let offset = self.arrays[field as usize]
            .0
            .saturating_add(parameters.stride(field).saturating_mul(index as u64));
        parameters.address(field).non_null().map(|_| Offset(offset))
    }
}

fn pointer_place(field: AddressField) -> Offset {
    Offset(8 * field as u64)
}

impl Prepared {
    pub fn new(
        device: &Device,
        command: &Command,
        records: &[Replayed<'_>],
        verifying: bool,
    ) -> Result<Self, Error> {
        let bounds = destinations::size_bounds(device, &command.header.parameters.input, records);
        let (parameters, count) = adapt(command, records.len(), &bounds, verifying);
        let input = parameters.input;
        let mut plan = Plan::default();
        let layout = Layout::new(&parameters, records, &mut plan)?;
        let inputs = Inputs::new(records, &mut plan)?;

        let (sizes, guard_size) = (device.sizes(&input), if verifying { GUARD_SIZE } else { 0 });
        let objects_size = match (input.mode, input.limits) {
            (Mode::ComputeSizes, _) => 0,
            (Mode::Explicit, _) => bounds.iter().map(|bound| bound + guard_size).sum(),
            (Mode::Implicit, Limits::Move(_)) => bounds.iter().sum(),
            (Mode::Implicit, _) => sizes.structure,
        };
        let guarded = |size: u64| {
            Buffer::new(&device.gpu, size.saturating_add(POINTERS_SIZE + GUARD_SIZE), Place::Device)
        };
        let arena_size = plan.size().max(layout.declared_end(&parameters));
        let mut prepared = Self {
            place: crate::Place::of(&command.header),
            objects: Vec::new(),
            bounds,
            parameters,
            layout,
            staging: Buffer::new(&device.gpu, plan.size(), Place::Readback)?,
            arena: Buffer::new(&device.gpu, arena_size, Place::Device)?,
            scratch: guarded(sizes.scratch().next_multiple_of(4))?,
            memory: Arc::new(guarded(objects_size.next_multiple_of(4))?),
            guards: None,
            _sources: records.iter().filter_map(|record| record.placed_source().cloned()).collect(),
        };

        let mut image =
            Image { address: prepared.arena.address(), bytes: vec![0; plan.size() as usize] };
        for index in 0..records.len() {
            let bytes = inputs.place(records, index, &mut image);
            prepared.put(&mut image, AddressField::Infos, index, &bytes);
        }
        prepared.put(&mut image, AddressField::Count, 0, &count.to_le_bytes());
        let guards = prepared.place_objects(command, records, guard_size, &mut image);
        if verifying {
            let copies =
                Buffer::new(&device.gpu, guards.len() as u64 * GUARD_SIZE, Place::Readback)?;
            prepared.guards = Some((guards, copies));
        }
        prepared.link(&mut image);
        prepared.staging.write(0, &image.bytes);
        Ok(prepared)
    }

    pub fn input(&self) -> &Input {
        &self.parameters.input
    }

    pub fn memory_size(&self) -> u64 {
        self.staging.size() + self.arena.size() + self.scratch.size() + self.memory.size()
    }

    /// The memory that an implicit command may put its objects in.
    pub fn implicit_room(&self) -> AddressRange {
        self.memory
            .address()
            .offset(POINTERS_SIZE)
            .range(self.memory.size() - POINTERS_SIZE - GUARD_SIZE)
    }

    fn put(&self, image: &mut Image, field: AddressField, index: usize, element: &[u8]) {
        if let Some(offset) = self.layout.element(&self.parameters, field, index) {
            image.put(offset, element);
        }
    }

    /// Makes an object for each record, and gives explicit ones their destinations.
    fn place_objects(
        &mut self,
        command: &Command,
        records: &[Replayed<'_>],
        guard_size: u64,
        image: &mut Image,
    ) -> Vec<Guard> {
        let mut guards = vec![Guard::Scratch, Guard::Implicit];
        let mut next = POINTERS_SIZE;
        let fits = |index: usize, onto: usize| {
            records[onto].moved().is_some_and(|(_, spot)| self.bounds[index] <= spot.room)
        };
        for (index, onto) in relocation::overlaps(command, records, fits).into_iter().enumerate() {
            let mut memory = &self.memory;
            if self.input().mode == Mode::Explicit {
                let mut destination = self.memory.address().offset(next);
                next += self.bounds[index] + guard_size;
                guards.push(Guard::Explicit(index, next - guard_size));
                if let Some((replaced, spot)) = onto.and_then(|onto| records[onto].moved()) {
                    replaced.is_overwritten.store(true, Ordering::Relaxed);
                    (memory, destination) = (&replaced.memory, spot.address);
                }
                self.put(image, AddressField::Addresses, index, &destination.0.to_le_bytes());
            }
            let record = &records[index];
            let uses = record.moved().map_or_else(
                || record.uses.iter().filter_map(|it| it.built.clone()).collect(),
                |(moved, _)| Arc::clone(&moved.uses),
            );
            let placed = Placed {
                spot: Default::default(),
                memory: Arc::clone(memory),
                uses,
                _micromaps: record.micromaps.or(record.source).and_then(|it| it.micromaps.clone()),
                is_overwritten: false.into(),
            };
            self.objects.push(Arc::new(placed));
        }
        guards
    }

    /// Points the command at its new memory, through a pointer wherever the program did.
    fn link(&mut self, image: &mut Image) {
        let parameters = &mut self.parameters;
        for field in AddressField::ALL {
            let own = |buffer: &Buffer| (buffer.address(), buffer.address().offset(POINTERS_SIZE));
            let (pointer, address) = match field {
                AddressField::Scratch => own(&self.scratch),
                _ if parameters.address(field).is_null() => continue,
                AddressField::ImplicitData => own(&self.memory),
                _ => (
                    image.address_of(pointer_place(field)),
                    image.address_of(self.layout.arrays[field as usize]),
                ),
            };
            image.put(pointer_place(field), &address.0.to_le_bytes());
            let indirected = parameters.info.resolution_flags & field.indirected_bit() != 0;
            *field.in_info(&mut parameters.info) = if indirected { pointer } else { address };
        }
        let records = self.bounds.len().max(1) as u64;
        let size = |field| {
            parameters.address(field).non_null().map_or(0, |_| parameters.stride(field) * records)
        };
        let sizes = [AddressField::Addresses, AddressField::Sizes, AddressField::Infos].map(size);
        let info = &mut parameters.info;
        [info.addresses_size, info.sizes_size, info.infos_size] = sizes;
    }

    pub fn record(&self, device: &Device, recorder: &Recorder<'_>, timer: &Timer, stretch: usize) {
        let own =
            [(AddressField::ImplicitData, &*self.memory), (AddressField::Scratch, &self.scratch)];
        if self.guards.is_some() {
            own.iter().for_each(|(_, buffer)| recorder.fill(buffer, GUARD_WORD));
            recorder.barrier();
        }
        recorder.copy((&self.staging, 0), (&self.arena, 0), self.staging.size());
        own.iter().for_each(|&(field, buffer)| {
            recorder.copy((&self.staging, pointer_place(field).0), (buffer, 0), 8)
        });
        recorder.barrier();
        timer.measure(recorder, stretch, || device.record(recorder, &self.parameters));
        recorder.barrier();
        recorder.copy((&self.arena, 0), (&self.staging, 0), self.layout.outputs_end);
        let Some((guards, copies)) = &self.guards else { return };
        for (at, guard) in (0..).zip(guards) {
            let from = match *guard {
                Guard::Scratch => (&self.scratch, self.scratch.size() - GUARD_SIZE),
                Guard::Implicit => (&*self.memory, self.memory.size() - GUARD_SIZE),
                Guard::Explicit(_, offset) => (&*self.memory, offset),
            };
            recorder.copy(from, (copies, at * GUARD_SIZE), GUARD_SIZE);
        }
    }

    /// A record's address and size after the command has run, where it has those arrays.
    pub fn written(&self, index: usize) -> (Option<Address>, Option<u64>) {
        let element = |field| self.layout.element(&self.parameters, field, index);
        let address =
            element(AddressField::Addresses).map(|at| Address(self.staging.read(at.0, 1)[0]));
        (
            address,
            element(AddressField::Sizes).map(|at| self.staging.read::<u32>(at.0, 1)[0].into()),
        )
    }

    /// Tells each object where it went.
    pub fn read_outputs(&self) {
        for (index, (object, &bound)) in self.objects.iter().zip(&self.bounds).enumerate() {
            let (address, size) = self.written(index);
            let room = if self.input().mode == Mode::Explicit {
                bound
            } else {
                size.unwrap_or(0).min(bound)
            };
            object.spot.get_or_init(|| Spot {
                address: address.unwrap_or_default(),
                size: size.unwrap_or(bound).min(bound),
                room,
            });
        }
    }

    /// What was written past its end, with the index of the record if that is plain to see.
    pub fn overruns(&self) -> impl Iterator<Item = (Option<usize>, String)> {
        let guards = self.guards.iter().flat_map(|(guards, copies)| {
            (0..).zip(guards).map(move |(at, guard)| (at, guard, copies))
        });
        guards.filter_map(|(at, guard, copies)| {
            let words: Vec<u32> = copies.read(at * GUARD_SIZE, GUARD_SIZE as usize / 4);
            let (index, what) = match *guard {
                Guard::Scratch => (None, "scratch memory"),
                Guard::Implicit => (None, "memory for the objects"),
                Guard::Explicit(index, _) => (Some(index), "destination"),
            };
            let message =
                || format!("the driver wrote past the end of the {what}, whose size it had chosen");
            words.iter().any(|&word| word != GUARD_WORD).then(|| (index, message()))
        })
    }
}
