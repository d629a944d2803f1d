//! The back end that issues the captured commands.
//!
//! Strides, formats, modes, flags and the records of each command stay as captured, since driver
//! bugs hang on them. Memory is allocated anew, in the sizes that this driver asks for.

mod arena;
mod records;

use std::collections::HashMap;
use std::sync::Arc;

use cluster::host::BottomLevelLimits;
use cluster::{
    Address, AddressField, Command, Decoded, History, Input, Limits, Mode, Parameters, Problem,
};
use gpu::{Buffer, ClusterDevice, Place, Submitter};

use self::arena::{Image, Offset, Plan};
use self::records::Replayed;
use crate::{Backend, Cause, Report};

/// Each buffer starts with room for the pointers into it that `INDIRECTED` flags call for. The
/// validation layer takes such a pointer for the memory that it leads to, and checks it as that.
const POINTERS_SIZE: u64 = 256;

/// An object on the replay device.
#[derive(Clone)]
pub struct Placed {
    address: Address,
    /// Exact where the command had a size array, and otherwise the most that it can be.
    size: u64,
    memory: Arc<Buffer>,
    /// A BLAS keeps the memory of its CLAS.
    uses: Arc<[Arc<Buffer>]>,
}

/// A buffer that is replaced when it is too small.
struct Growing(Place, Option<Buffer>);

impl Growing {
    fn of_size(&mut self, device: &ClusterDevice, size: u64) -> gpu::Result<&Buffer> {
        let buffer = match self.1.take().filter(|buffer| buffer.size() >= size) {
            Some(buffer) => buffer,
            None => Buffer::new(&device.gpu, size, self.0)?,
        };
        Ok(self.1.insert(buffer))
    }
}

pub struct Native {
    device: ClusterDevice,
    submitter: Submitter,
    staging: Growing,
    arena: Growing,
    scratch: Growing,
}

/// Where a command's own arrays go in the arena.
#[derive(Default)]
struct Layout {
    /// By [`AddressField`]; the first two are unused.
    arrays: [Offset; 6],
    /// The end of the address and size arrays, which are read back.
    outputs_end: u64,
    references: Vec<Offset>,
}

impl Native {
    /// `gpu` is a position in the list of devices; by default the best one with the extension.
    pub fn open(gpu: Option<usize>) -> gpu::Result<Self> {
        let (device, submitter) = ClusterDevice::open(c"clastrace replay", gpu, false)?;
        let [staging, arena, scratch] =
            [Place::Readback, Place::Device, Place::Device].map(|place| Growing(place, None));
        Ok(Self { device, submitter, staging, arena, scratch })
    }

    pub fn device(&self) -> &cluster::Device {
        &self.device.description
    }

    /// The most that each record's object can take on this device.
    fn size_bounds(&self, input: &Input, records: &[Replayed<'_>]) -> Vec<u64> {
        let alignment =
            input.object_kind().map_or(1, |kind| self.device().properties.alignment(kind).max(1));
        let mut known = HashMap::new();
        let bound = |record: &Replayed<'_>| {
            // The declared maximum of one BLAS, times thousands of them, would not fit any GPU.
            let references = (record.references.len() as u32).max(1).next_power_of_two();
            let limits = match input.limits {
                Limits::Move(_) => return record.moved.map_or(0, |moved| moved.size),
                Limits::BottomLevel(declared) => {
                    let max_clusters =
                        references.min(declared.max_clusters).max(record.references.len() as u32);
                    Limits::BottomLevel(BottomLevelLimits { max_clusters, ..declared })
                }
                triangles => triangles,
            };
            *known.entry(limits).or_insert_with(|| {
                self.device.sizes(&Input { mode: Mode::Explicit, limits, ..*input }).structure
            })
        };
        records
            .iter()
            .map(bound)
            .map(|size| size.max(1).next_multiple_of(alignment.into()))
            .collect()
    }
}

/// The parameters for these records, before any address is filled in, and the value for the count.
fn adapt(command: &Command, records: usize, bounds: &[u64]) -> (Parameters, u32) {
    let header = &command.header;
    let mut parameters = header.parameters;
    let mut count = records as u32;
    match header.stored_count {
        // A count above the maximum is part of the repro.
        Some(stored) if count == header.count => count = stored,
        Some(_) => {}
        None => {
            parameters.info.count = Address::NULL;
            parameters.input.max_count = count;
        }
    }
    if let Limits::Move(limits) = &mut parameters.input.limits {
        limits.max_bytes = limits.max_bytes.max(bounds.iter().sum());
    }
    for field in AddressField::ALL {
        // What the command ignores, or finds null behind a pointer, is passed as null.
        let unused = parameters.address(field).is_null()
            || header.resolved.get(field).is_none_or(Address::is_null);
        if unused && field != AddressField::Scratch {
            *field.in_info(&mut parameters.info) = Address::NULL;
        }
    }
    (parameters, count)
}

fn plan(
    parameters: &Parameters,
    records: &[Replayed<'_>],
    plan: &mut Plan,
) -> Result<Layout, Cause> {
    let mut layout = Layout::default();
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
    if matches!(parameters.input.limits, Limits::BottomLevel(_)) {
        let room = |record: &Replayed<'_>| {
            plan.array(record.references.len(), record.reference_stride(), 8)
        };
        layout.references = records.iter().map(room).collect::<Result<_, _>>()?;
    }
    Ok(layout)
}

fn pointer_place(field: AddressField) -> Offset {
    Offset(8 * field as u64)
}

/// Points the command at its new memory, through a pointer wherever the program did.
fn link(
    parameters: &mut Parameters,
    layout: &Layout,
    image: &mut Image,
    records: usize,
    [objects, scratch]: [Address; 2],
) {
    for field in AddressField::ALL {
        let (pointer, address) = match field {
            AddressField::Scratch => (scratch, scratch.offset(POINTERS_SIZE)),
            _ if parameters.address(field).is_null() => continue,
            AddressField::ImplicitData => (objects, objects.offset(POINTERS_SIZE)),
            _ => (
                image.address_of(pointer_place(field)),
                image.address_of(layout.arrays[field as usize]),
            ),
        };
        image.put(pointer_place(field), 0, 8, &address.0.to_le_bytes());
        let indirected = parameters.info.resolution_flags & field.indirected_bit() != 0;
        *field.in_info(&mut parameters.info) = if indirected { pointer } else { address };
    }
    let size = |field| {
        if parameters.address(field).is_null() {
            0
        } else {
            parameters.stride(field) * records.max(1) as u64
        }
    };
    let sizes = [AddressField::Addresses, AddressField::Sizes, AddressField::Infos].map(size);
    let info = &mut parameters.info;
    [info.addresses_size, info.sizes_size, info.infos_size] = sizes;
}

impl Backend for Native {
    type Built = Placed;

    fn run(
        &mut self,
        command: &Command,
        _: Vec<Result<Decoded, Problem>>,
        history: &History<Option<Placed>>,
        report: &mut Report,
    ) -> Result<Vec<Option<Placed>>, Cause> {
        let records: Vec<_> = (0..command.len())
            .filter_map(|position| Replayed::new(command, position, history))
            .collect();
        let bounds = self.size_bounds(&command.header.parameters.input, &records);
        let (mut parameters, count) = adapt(command, records.len(), &bounds);
        let input = parameters.input;
        if input.max_count == 0 {
            return Ok(Vec::new());
        }

        let mut room = Plan::default();
        let layout = plan(&parameters, &records, &mut room)?;
        let spans = records.iter().flat_map(|it| {
            it.arrays
                .iter()
                .filter_map(|(source, array)| arena::span(array, it.record.arrays[*source]))
        });
        let mirror = room.mirror(spans.collect())?;

        let sizes = self.device.sizes(&input);
        let objects_size = match (input.mode, input.limits) {
            (Mode::ComputeSizes, _) => 0,
            (Mode::Explicit, _) | (_, Limits::Move(_)) => bounds.iter().sum(),
            (Mode::Implicit, _) => sizes.structure,
        };
        let memory =
            Arc::new(Buffer::new(&self.device.gpu, POINTERS_SIZE + objects_size, Place::Device)?);
        let scratch = self.scratch.of_size(&self.device, POINTERS_SIZE + sizes.scratch())?;
        let arena = self.arena.of_size(&self.device, room.size())?;
        let staging = self.staging.of_size(&self.device, room.size())?;

        let mut image = Image { address: arena.address(), bytes: vec![0; room.size() as usize] };
        let given = parameters;
        let put = |image: &mut Image, field: AddressField, index, element: &[u8]| {
            if !given.address(field).is_null() {
                image.put(layout.arrays[field as usize], index, given.stride(field), element);
            }
        };
        let mut next_explicit = memory.address().offset(POINTERS_SIZE);
        for (index, record) in records.iter().enumerate() {
            let references = layout.references.get(index).copied().unwrap_or_default();
            let stride = record.reference_stride();
            record
                .references
                .iter()
                .enumerate()
                .for_each(|(at, it)| image.put(references, at, stride, &it.0.to_le_bytes()));
            let references = image.address_of(references);
            let bytes = record.rewrite(&mut image, &mirror, references, |why| {
                report.add_omission(command, record.position, why)
            });
            put(&mut image, AddressField::Infos, index, &bytes);
            if input.mode == Mode::Explicit {
                put(&mut image, AddressField::Addresses, index, &next_explicit.0.to_le_bytes());
                next_explicit = next_explicit.offset(bounds[index]);
            }
        }
        put(&mut image, AddressField::Count, 0, &count.to_le_bytes());
        link(
            &mut parameters,
            &layout,
            &mut image,
            records.len(),
            [memory.address(), scratch.address()],
        );

        staging.write(0, &image.bytes);
        self.submitter.run(|recorder| {
            recorder.copy((staging, 0), (arena, 0), room.size());
            for (field, buffer) in
                [(AddressField::ImplicitData, &*memory), (AddressField::Scratch, scratch)]
            {
                recorder.copy((staging, pointer_place(field).0), (buffer, 0), 8);
            }
            recorder.barrier();
            self.device.record(recorder, &parameters);
            recorder.barrier();
            recorder.copy((arena, 0), (staging, 0), layout.outputs_end);
        })?;

        let output = |field: AddressField, index: usize| {
            let mut value = [0; 8];
            let offset = layout.arrays[field as usize].0 + index as u64 * given.stride(field);
            given.address(field).non_null()?;
            staging.read_into(offset, &mut value[..given.element_size(field) as usize]);
            Some(u64::from_le_bytes(value))
        };
        let mut built = vec![None; command.len()];
        for (index, record) in records.into_iter().enumerate() {
            built[record.position] = output(AddressField::Addresses, index).map(|address| Placed {
                address: Address(address),
                size: output(AddressField::Sizes, index).unwrap_or(bounds[index]),
                memory: Arc::clone(&memory),
                uses: record
                    .moved
                    .map_or_else(|| record.uses.into(), |moved| Arc::clone(&moved.uses)),
            });
        }
        Ok(built)
    }
}
