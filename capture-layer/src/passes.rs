//! The copy passes and their buffers. The shaders say what each pass does.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use cluster::{AddressField, ObjectKind, Operation, Parameters, Source};
use gpu::layer::tell;
use gpu::{Buffer, Gpu, Pipeline, Place, Recorder, Submitter};
use parking_lot::Mutex;

use crate::scene::Reading;
use crate::words::*;

const _: () = assert!(OPERATION_SCENE as usize == Operation::OF_CLUSTERS.len());

const SMALLEST_RING: u64 = 16 << 20;

macro_rules! spirv {
    ($name:literal) => {
        include_bytes!(concat!(env!("OUT_DIR"), "/", $name, ".spv"))
    };
}

/// The place of one recorded command's parameters in the control buffer, until this is dropped.
pub struct Slot {
    pub number: u16,
    operation: u32,
    pub record_words: u32,
    pub sources: Range<u32>,
    max_count: u32,
    free: Arc<Mutex<FreeSlots>>,
}

impl Slot {
    pub fn entry_words(&self) -> u32 {
        ENTRY_RECORD + self.record_words + 2 * self.sources.len() as u32
    }
}

#[derive(Default)]
struct FreeSlots {
    returned: Vec<u16>,
    handed_out: u32,
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.free.lock().returned.push(self.number);
    }
}

pub struct Passes {
    control: Buffer,
    pub log: Buffer,
    pub ring: Buffer,
    work: Buffer,
    _template_tables: [Buffer; 2],
    begin: Pipeline,
    measure: Pipeline,
    /// By operation.
    inputs: Vec<Pipeline>,
    outputs: Pipeline,
    /// By stage, from the first.
    marks: [Pipeline; 3],
    free_slots: Arc<Mutex<FreeSlots>>,
}

pub fn bytes(words: u32) -> u64 {
    4 * u64::from(words)
}

pub fn halves(address: cluster::Address) -> [u32; 2] {
    [address.0 as u32, (address.0 >> 32) as u32]
}

/// The `Source`s that the records of an operation can have. One of the scene has a single array.
fn sources(operation: u32) -> Range<u32> {
    let span = |first: Source, last: Source| first as u32..last as u32 + 1;
    match Operation::OF_CLUSTERS.get(operation as usize) {
        Some(Operation::BuildCluster) => span(Source::Indices, Source::MicromapIndices),
        Some(Operation::BuildTemplate) => span(Source::Indices, Source::Bounds),
        Some(Operation::Instantiate) => span(Source::Vertices, Source::Vertices),
        Some(Operation::BuildBottomLevel) => span(Source::References, Source::References),
        Some(_) => 0..0,
        None => 0..1,
    }
}

/// A smaller ring that leaves gaps is better than no capture.
fn allocate_ring(gpu: &Arc<Gpu>, size: u64) -> gpu::Result<Buffer> {
    Buffer::new(gpu, size, Place::Readback).or_else(|error| {
        if size <= SMALLEST_RING {
            return Err(error);
        }
        tell(format!("a capture buffer of {} MiB is not to be had; trying half", size >> 20));
        allocate_ring(gpu, size / 2)
    })
}

impl Passes {
    /// `ring_size` is a power of two.
    pub fn new(
        gpu: &Arc<Gpu>,
        submitter: &mut Submitter,
        ring_size: u64,
        max_push_size: u32,
    ) -> gpu::Result<Self> {
        let control =
            Buffer::new(gpu, bytes(CONTROL_SLOTS + SLOT_COUNT * SLOT_WORDS), Place::Upload)?;
        let work = Buffer::new(gpu, bytes(WORK_RUNS + SLOT_COUNT * RUN_WORDS), Place::Device)?;
        let log = Buffer::new(gpu, bytes(LOG_RUNS + LOG_CAPACITY * RUN_WORDS), Place::Readback)?;
        let ring = allocate_ring(gpu, ring_size)?;
        let templates =
            Buffer::new(gpu, bytes(4 * TEMPLATE_CAPACITY + POOL_INDEX_CAPACITY), Place::Device)?;
        let pool = Buffer::new(gpu, bytes(POOL_WORDS), Place::Device)?;
        submitter.run(|recorder| {
            [&work, &log, &templates].into_iter().for_each(|it| recorder.fill(it, 0))
        })?;
        control.write(0, &vec![0; bytes(CONTROL_SLOTS) as usize]);

        let addresses = [&control, &work, &log, &ring, &templates, &pool]
            .map(|buffer| halves(buffer.address()));
        let pipeline = |spirv: &[u8], variant: &[u32]| {
            let constants =
                [addresses.as_flattened(), &[(ring.size() / 4) as u32], variant].concat();
            // The passes read no push constants. But lavapipe 25.0 forgets the program's latest ones
            // when a pipeline is bound whose layout has no room for them.
            Pipeline::new(gpu, spirv, max_push_size as usize, &constants)
        };
        let mark = |stage| pipeline(spirv!("mark"), &[stage]);
        let inputs = (0..=OPERATION_SCENE).map(|operation| {
            let sources = sources(operation);
            pipeline(spirv!("inputs"), &[operation, sources.start, sources.len() as u32])
        });
        let passes = Self {
            begin: pipeline(spirv!("begin"), &[])?,
            measure: pipeline(spirv!("measure"), &[])?,
            inputs: inputs.collect::<Result<_, _>>()?,
            outputs: pipeline(spirv!("outputs"), &[])?,
            marks: [mark(STAGE_CLAIMED)?, mark(STAGE_INPUTS_COPIED)?, mark(STAGE_FINISHED)?],
            control,
            log,
            ring,
            work,
            _template_tables: [templates, pool],
            free_slots: Arc::default(),
        };
        passes.control_word(CONTROL_ENABLED).store(1, Ordering::SeqCst);
        Ok(passes)
    }

    /// Write these words and do not read them back: they may be across the bus. A sequentially
    /// consistent store also flushes the write-combining buffers before it.
    pub fn control_word(&self, word: u32) -> &AtomicU32 {
        self.control.shared_word(bytes(word))
    }

    /// Makes `table`, which holds `ranges` ranges, the one that passes use from now on.
    pub fn publish_table(&self, epoch: u32, table: &Buffer, ranges: u32) {
        let [low, high] = halves(table.address());
        let place = CONTROL_TABLES + epoch % TABLE_VERSIONS * TABLE_WORDS;
        self.control.write(bytes(place), bytemuck::bytes_of(&[low, high, ranges]));
        std::sync::atomic::fence(Ordering::SeqCst);
        self.control_word(CONTROL_EPOCH).store(epoch, Ordering::SeqCst);
    }

    /// Stores a command's parameters for the passes, or says why it cannot be captured.
    pub fn prepare(&self, parameters: &Parameters) -> Result<Slot, &'static str> {
        let input = &parameters.input;
        let format = input.vertex_format().ok();
        let mut words = [0; SLOT_WORDS as usize];
        let mut set = |word: u32, value: u32| words[word as usize] = value;
        set(SLOT_OPERATION, input.operation as u32);
        set(SLOT_MODE, input.mode as u32);
        set(SLOT_MAX_COUNT, input.max_count);
        set(SLOT_RECORD_WORDS, input.operation.record_layout().size as u32 / 4);
        set(SLOT_POSITION_SIZE, format.map_or(0, |format| format.position_size()));
        set(SLOT_PACKED_VERTEX_STRIDE, format.map_or(0, |format| format.size()));
        set(SLOT_PLACES_TEMPLATES, (input.placed_kind() == Some(ObjectKind::Template)).into());
        let indirected =
            AddressField::ALL.into_iter().filter(|&field| parameters.is_indirected(field));
        set(SLOT_INDIRECTED, indirected.map(AddressField::indirected_bit).sum());
        for field in AddressField::ALL {
            let [low, high] = halves(parameters.address(field));
            set(SLOT_ADDRESSES + 2 * field as u32, low);
            set(SLOT_ADDRESSES + 2 * field as u32 + 1, high);
            if !parameters.address(field).is_null() {
                let stride = parameters
                    .stride(field)
                    .try_into()
                    .map_err(|_| "one of its strides is 4 GiB or more")?;
                set(SLOT_STRIDES + field as u32, stride);
            }
        }
        self.store(words)
    }

    /// As [`prepare`](Self::prepare), for a command of the scene that reads these records.
    pub fn prepare_scene(&self, reading: &Reading) -> Result<Slot, &'static str> {
        let mut words = [0; SLOT_WORDS as usize];
        let mut set = |word: u32, values: &[u32]| {
            words[word as usize..][..values.len()].copy_from_slice(values)
        };
        set(SLOT_OPERATION, &[OPERATION_SCENE]);
        set(SLOT_READING, &[reading.kind]);
        set(SLOT_MAX_COUNT, &[reading.records.count() as u32]);
        set(SLOT_RECORD_WORDS, &[reading.records.element_size / 4]);
        set(SLOT_ADDRESSES, &halves(reading.base));
        set(SLOT_ADDRESSES + 2 * AddressField::Infos as u32, &halves(reading.records.base));
        set(SLOT_STRIDES + AddressField::Infos as u32, &[reading.records.stride]);
        self.store(words)
    }

    fn store(&self, mut words: [u32; SLOT_WORDS as usize]) -> Result<Slot, &'static str> {
        let sources = sources(words[SLOT_OPERATION as usize]);
        words[SLOT_FIRST_SOURCE as usize] = sources.start;
        words[SLOT_SOURCES as usize] = sources.len() as u32;
        let mut free = self.free_slots.lock();
        let number = match free.returned.pop() {
            Some(number) => number,
            None if free.handed_out < SLOT_COUNT => {
                free.handed_out += 1;
                (free.handed_out - 1) as u16
            }
            None => {
                return Err("65,535 other captured commands were in command buffers at the time");
            }
        };
        self.control.write(
            bytes(CONTROL_SLOTS + u32::from(number) * SLOT_WORDS),
            bytemuck::bytes_of(&words),
        );
        let [operation, record_words, max_count] =
            [SLOT_OPERATION, SLOT_RECORD_WORDS, SLOT_MAX_COUNT].map(|word| words[word as usize]);
        Ok(Slot {
            number,
            operation,
            record_words,
            sources,
            max_count,
            free: Arc::clone(&self.free_slots),
        })
    }

    pub fn record_before(&self, recorder: &Recorder<'_>, slot: &Slot) {
        let measuring =
            if slot.sources.is_empty() { 0 } else { slot.max_count.div_ceil(WORKGROUP_SIZE) };
        run(recorder, slot, &[(&self.begin, 1), (&self.measure, measuring), (&self.marks[0], 1)]);
        let groups = bytes(WORK_RUNS + u32::from(slot.number) * RUN_WORDS + RUN_GROUPS);
        recorder.dispatch_indirect(&self.inputs[slot.operation as usize], (&self.work, groups));
        run(recorder, slot, &[(&self.marks[1], 1)]);
    }

    pub fn record_after(&self, recorder: &Recorder<'_>, slot: &Slot) {
        let outputs = if slot.operation == OPERATION_SCENE { 0 } else { slot.max_count };
        run(
            recorder,
            slot,
            &[(&self.outputs, outputs.div_ceil(WORKGROUP_SIZE)), (&self.marks[2], 1)],
        );
    }
}

/// The program's own barriers name the build stage, if anything, so they do not cover these passes.
fn run(recorder: &Recorder<'_>, slot: &Slot, passes: &[(&Pipeline, u32)]) {
    recorder.barrier();
    for (pipeline, groups) in passes.iter().filter(|(_, groups)| *groups > 0) {
        recorder.dispatch_row(pipeline, slot.number, (*groups).min(MAX_WORKGROUPS));
        recorder.barrier();
    }
}
