//! One command with all of its memory on the replay device, ready to be recorded.

use std::sync::{Arc, OnceLock};

use cluster::{Address, AddressRange, Command, Input, Mode, RecordIndex};
use gpu::Recorder;

use super::arena::Arena;
use super::arena_memory::SpareArenas;
use super::destinations::Destinations;
use super::object::{Extent, NativeObject, NativeRecord};
use super::occupancy::Occupancy;
use super::request::Request;
use crate::backends::device::ReplayDevice;
use crate::error::Error;
use crate::report::Place;

/// The size that a record's object had in the program, or 0 if that is not known.
#[derive(Clone, Copy)]
pub struct CapturedSize {
    pub record: RecordIndex,
    pub size: u64,
}

impl CapturedSize {
    pub fn of(command: &Command, position: usize) -> Self {
        let size = command.sizes.get(position).map_or(0, |&size| size.into());
        Self { record: command.record_index(position), size }
    }
}

pub struct PreparedCommand {
    pub place: Place,
    /// One for each replayed record, as are the bounds on their sizes.
    pub objects: Vec<Arc<NativeObject>>,
    pub bounds: Vec<u64>,
    pub required_places: Vec<Address>,
    /// For each replayed record, if the objects may outgrow their places.
    pub captured_sizes: Vec<CapturedSize>,
    pub arena: Arena,
    pub destinations: Destinations,
    _sources: Vec<Arc<NativeObject>>,
}

fn new_object(
    command: &Command,
    record: &NativeRecord<'_>,
    destinations: &Destinations,
    index: usize,
) -> Arc<NativeObject> {
    let explicit = destinations.explicit.get(index);
    let address = explicit.map(|it| it.address);
    let moved = record.moved();
    // A BLAS that has it stays valid.
    if let Some(unmoved) = moved.filter(|moved| address.is_some() && moved.address() == address) {
        return Arc::clone(unmoved);
    }
    Arc::new(NativeObject {
        id: moved.map_or(command.object_id(record.position), |moved| moved.id),
        kind: command.header.parameters.input.placed_kind(),
        address: address.map_or_else(OnceLock::new, OnceLock::from),
        extent: OnceLock::new(),
        memory: explicit.map_or(&destinations.objects.buffer, |it| &it.memory).clone(),
        uses: match moved {
            Some(moved) => Arc::clone(&moved.uses),
            // This allocates nothing.
            None if record.uses.is_empty() => Arc::default(),
            None => record.uses.iter().filter_map(|it| it.built.clone()).collect(),
        },
        _micromaps: record.micromaps.or(record.source).and_then(|it| it.micromaps.clone()),
        is_destroyed: moved.is_some_and(|moved| !moved.is_intact()).into(),
    })
}

impl PreparedCommand {
    pub fn new(
        device: &ReplayDevice,
        command: &Command,
        records: &[NativeRecord<'_>],
        request: Request,
        spares: &mut SpareArenas,
    ) -> Result<Self, Error> {
        let destinations = Destinations::new(device, &request)?;
        let object = |(index, record)| new_object(command, record, &destinations, index);
        Ok(Self {
            place: Place::of(&command.header),
            objects: records.iter().enumerate().map(object).collect(),
            arena: Arena::new(&device.device, &request, records, &destinations, spares)?,
            bounds: request.bounds,
            required_places: request.required_places,
            captured_sizes: Vec::new(),
            destinations,
            _sources: records.iter().filter_map(|record| record.source_object().cloned()).collect(),
        })
    }

    pub fn input(&self) -> &Input {
        &self.arena.parameters.input
    }

    pub fn memory_size(&self) -> u64 {
        self.arena.memory_size() + self.destinations.buffers().map(|(_, it)| it.size()).sum::<u64>()
    }

    /// Has to come before the command, with a barrier in between.
    pub fn upload(&self, recorder: &Recorder<'_>) {
        self.destinations.set_guards(recorder);
        self.arena.upload(recorder, &self.destinations);
    }

    /// Has to come after the command, with a barrier in between.
    pub fn download(&self, recorder: &Recorder<'_>) {
        self.arena.download_outputs(recorder);
        self.destinations.copy_guards(recorder);
    }

    pub fn run_alone(&self, device: &mut ReplayDevice) -> gpu::Result<()> {
        device.queue.run(|recorder| {
            self.upload(recorder);
            recorder.barrier();
            device.device.record(recorder, &self.arena.parameters);
            recorder.barrier();
            self.download(recorder);
        })
    }

    /// Once it has run, the first object that is larger than it was in the program, and its size now.
    pub fn first_grown(&self) -> Option<(CapturedSize, u64)> {
        let mut known = self.captured_sizes.iter().enumerate().filter(|(_, it)| it.size > 0);
        known.find_map(|(index, &captured)| {
            Some((captured, self.arena.size(index).filter(|&size| size > captured.size)?))
        })
    }

    /// Once it has run, tells each object where it went, and notes what that destroyed.
    pub fn settle(&self, occupancy: &mut Occupancy) {
        let mut placed = Vec::with_capacity(self.objects.len());
        for (index, (object, &bound)) in self.objects.iter().zip(&self.bounds).enumerate() {
            let address = *object.address.get_or_init(|| {
                let required = self.required_places.get(index).copied();
                required.or_else(|| self.arena.address(index)).unwrap_or_default()
            });
            let size = self.arena.size(index).filter(|&size| size <= bound);
            let room = if self.input().mode == Mode::Explicit { bound } else { size.unwrap_or(0) };
            object.extent.get_or_init(|| Extent { size, bound, room });
            if object.kind.is_some() && !address.is_null() {
                placed.push((address.range(size.unwrap_or(1)), object));
            }
        }
        occupancy.put_all(placed);
        if !self.objects.is_empty() {
            occupancy.clear(self.destinations.scratch.range);
        }
    }

    /// What a range of the replay device is to this command, which has not finished.
    pub fn name_of(&self, range: AddressRange) -> Option<String> {
        let starts_in =
            |it: &&Arc<NativeObject>| it.address().is_some_and(|at| range.contains(at.range(1)));
        let command = self.place.command;
        let areas = [
            (self.arena.range(), "inputs"),
            (self.destinations.scratch.range, "scratch memory"),
            (self.destinations.objects.range, "memory for the objects"),
        ];
        let area = areas.into_iter().find(|(area, _)| area.overlaps(range));
        (self.objects.iter().find(starts_in).map(|it| format!("the destination of {}", it.name())))
            .or(area.map(|(_, name)| format!("in the {name} of command {command}")))
    }
}
