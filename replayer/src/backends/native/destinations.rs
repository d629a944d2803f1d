//! The memory that a command writes: its scratch memory, and that of its objects.

use std::sync::Arc;

use cluster::{Address, AddressField, AddressRange, Limits, Mode};
use gpu::{Buffer, MemoryKind, Recorder};

use super::request::{Destination, Request};
use crate::backends::device::ReplayDevice;

/// Each buffer starts with room for the pointers into it that `INDIRECTED` flags call for. The
/// validation layer takes such a pointer for the memory that it leads to, and checks it as that.
pub const POINTERS_SIZE: u64 = 256;

/// The most that is allocated only for the validation layer's sake.
pub const MAX_UNUSED: u64 = 64 << 20;

const GUARD_SIZE: u64 = 256;
const GUARD_WORD: u32 = 0x6a75_61d5;

/// Bytes after some memory, which have to stay as they are.
#[derive(Clone, Copy)]
enum Guard {
    Scratch,
    Implicit,
    /// After the destination of the record with this index, at this offset.
    Explicit(usize, u64),
    /// Likewise, after as much of it as `COMPUTE_SIZES` asked for.
    Computed(usize, u64),
}

/// The scratch memory, or the memory for the objects.
pub struct Area {
    /// As large as the driver asked for, whatever room there is.
    pub range: AddressRange,
    /// New memory. If the range is in the program's buffers, it only holds a pointer to that.
    pub buffer: Option<Arc<Buffer>>,
}

impl Area {
    fn new(
        device: &ReplayDevice,
        size: u64,
        given: Option<Address>,
        has_pointer: bool,
    ) -> gpu::Result<Self> {
        if let Some(address) = given.filter(|_| !has_pointer) {
            return Ok(Self { range: address.range(size), buffer: None });
        }
        let allocated = if given.is_some() { size.min(MAX_UNUSED) } else { size };
        let allocated = allocated.saturating_add(POINTERS_SIZE + GUARD_SIZE + 3) & !3;
        let buffer = Buffer::new(&device.device.gpu, allocated, MemoryKind::Device)?;
        let address = given.unwrap_or(buffer.address().offset(POINTERS_SIZE));
        Ok(Self { range: address.range(size), buffer: Some(Arc::new(buffer)) })
    }
}

pub struct Destinations {
    pub scratch: Area,
    pub objects: Area,
    /// For each record, in explicit mode.
    pub explicit: Vec<Destination>,
    /// The guards, and a copy of each after the command.
    guards: Option<(Vec<Guard>, Buffer)>,
}

impl Destinations {
    pub fn new(device: &ReplayDevice, request: &Request) -> gpu::Result<Self> {
        let input = &request.parameters.input;
        let sizes = device.sizes(input);
        let guard_size = if request.is_guarded { GUARD_SIZE } else { 0 };
        let unplaced =
            request.bounds.iter().zip(&request.explicit).filter(|(_, given)| given.is_none());
        let objects_size = match (input.mode, input.limits) {
            (Mode::ComputeSizes, _) => 0,
            (Mode::Explicit, _) => unplaced.map(|(bound, _)| bound + guard_size).sum(),
            (Mode::Implicit, Limits::Move(limits)) if request.implicit.is_some() => {
                limits.max_bytes
            }
            (Mode::Implicit, Limits::Move(_)) => request.bounds.iter().sum(),
            (Mode::Implicit, _) => sizes.structure,
        };
        let area = |field, size, given| {
            Area::new(device, size, given, request.parameters.is_indirected(field))
        };
        let scratch = area(AddressField::Scratch, sizes.scratch(), request.scratch)?;
        let needs_none = objects_size == 0 && input.mode != Mode::Implicit;
        let given = request.implicit.or(needs_none.then_some(Address::NULL));
        let objects = area(AddressField::ImplicitData, objects_size, given)?;

        let mut guards = vec![Guard::Scratch, Guard::Implicit];
        let mut explicit = Vec::new();
        let mut next = 0;
        if input.mode == Mode::Explicit {
            for (index, (given, bound)) in request.explicit.iter().zip(&request.bounds).enumerate()
            {
                explicit.push(given.clone().unwrap_or_else(|| {
                    let address = objects.range.start.offset(next);
                    guards.push(Guard::Explicit(index, POINTERS_SIZE + next + bound));
                    // Whole words are compared.
                    let computed = request.computed_sizes.get(index).copied().flatten();
                    let computed =
                        computed.map(|it| it.next_multiple_of(4)).filter(|it| it < bound);
                    guards.extend(
                        computed.map(|it| Guard::Computed(index, POINTERS_SIZE + next + it)),
                    );
                    next += bound + guard_size;
                    Destination { address, memory: objects.buffer.clone() }
                }));
            }
        }
        let copies = |size| Buffer::new(&device.device.gpu, size, MemoryKind::Readback);
        let copies =
            request.is_guarded.then(|| copies(guards.len() as u64 * GUARD_SIZE)).transpose()?;
        Ok(Self { scratch, objects, explicit, guards: copies.map(|copies| (guards, copies)) })
    }

    /// The new memory, with the address of the command that leads to each.
    pub fn buffers(&self) -> impl Iterator<Item = (AddressField, &Buffer)> {
        let areas =
            [(AddressField::ImplicitData, &self.objects), (AddressField::Scratch, &self.scratch)];
        areas.into_iter().filter_map(|(field, area)| Some((field, area.buffer.as_deref()?)))
    }

    pub fn set_guards(&self, recorder: &Recorder<'_>) {
        if self.guards.is_some() {
            self.buffers().for_each(|(_, buffer)| recorder.fill(buffer, GUARD_WORD));
            recorder.barrier();
        }
    }

    fn place_of(&self, guard: Guard) -> Option<(&Buffer, u64)> {
        let (area, offset) = match guard {
            Guard::Scratch => (&self.scratch, None),
            Guard::Implicit => (&self.objects, None),
            Guard::Explicit(_, offset) | Guard::Computed(_, offset) => {
                (&self.objects, Some(offset))
            }
        };
        let buffer = area.buffer.as_deref()?;
        Some((buffer, offset.unwrap_or(buffer.size() - GUARD_SIZE)))
    }

    pub fn copy_guards(&self, recorder: &Recorder<'_>) {
        let Some((guards, copies)) = &self.guards else { return };
        for (at, &guard) in (0..).zip(guards) {
            if let Some(from) = self.place_of(guard) {
                recorder.copy(from, (copies, at * GUARD_SIZE), GUARD_SIZE);
            }
        }
    }

    /// What was written past its end, with the index of the record if that is plain to see.
    pub fn overruns(&self) -> Vec<(Option<usize>, &'static str)> {
        let Some((guards, copies)) = &self.guards else { return Vec::new() };
        let is_changed = |&(at, &guard): &(u64, &Guard)| {
            let words: Vec<u32> = copies.read(at * GUARD_SIZE, GUARD_SIZE as usize / 4);
            self.place_of(guard).is_some() && words.iter().any(|&word| word != GUARD_WORD)
        };
        let overrun = |(_, guard): (u64, &Guard)| match *guard {
            Guard::Scratch => (None, "scratch memory, whose size it had chosen"),
            Guard::Implicit => (None, "memory for the objects, whose size it had chosen"),
            Guard::Explicit(index, _) => (Some(index), "destination, whose size it had chosen"),
            Guard::Computed(index, _) => (Some(index), "bytes that were promised by COMPUTE_SIZES"),
        };
        let mut overruns: Vec<_> = (0..).zip(guards).filter(is_changed).map(overrun).collect();
        overruns.dedup_by(|(next, _), (index, _)| index.is_some() && index == next);
        overruns
    }
}
