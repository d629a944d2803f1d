//! The copy passes and their buffers. The shaders say what each pass does.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use gpu::{Buffer, Gpu, MemoryKind, Pipeline, Recorder, Submitter};

use super::barriers::Barrier;
use super::control_words;
use super::log::{LogEntry, Sequence, Stage};
use super::operations::table::PassVariant;
use super::ring::Ring;
use super::shared_layout::*;
use super::slot::{CallPasses, Slot, SlotContents, Slots};
use super::units::{bytes, halves};

macro_rules! spirv {
    ($name:literal) => {
        include_bytes!(concat!(env!("OUT_DIR"), "/", $name, ".spv"))
    };
}

pub struct Passes {
    control: Buffer,
    log: Buffer,
    pub ring: Ring,
    work: Buffer,
    _template_tables: [Buffer; 2],
    measure: Pipeline,
    /// By operation.
    inputs: Vec<Pipeline>,
    outputs: Pipeline,
    mark: Pipeline,
    slots: Slots,
}

impl Passes {
    pub fn new(
        gpu: &Arc<Gpu>,
        submitter: &mut Submitter,
        ring: Ring,
        max_push_size: u32,
    ) -> gpu::Result<Self> {
        let control =
            Buffer::new(gpu, bytes(CONTROL_SLOTS + SLOT_COUNT * SLOT_WORDS), MemoryKind::Upload)?;
        let work = Buffer::new(gpu, bytes(WORK_RUNS + SLOT_COUNT * RUN_WORDS), MemoryKind::Device)?;
        let log =
            Buffer::new(gpu, bytes(LOG_RUNS + LOG_CAPACITY * RUN_WORDS), MemoryKind::Readback)?;
        let templates = Buffer::new(
            gpu,
            bytes(4 * TEMPLATE_CAPACITY + POOL_INDEX_CAPACITY),
            MemoryKind::Device,
        )?;
        let pool = Buffer::new(gpu, bytes(POOL_WORDS), MemoryKind::Device)?;
        submitter.run(|recorder| {
            for buffer in [&work, &log, &templates] {
                recorder.fill(buffer, 0);
            }
        })?;
        control.write(0, &vec![0; bytes(CONTROL_SLOTS) as usize]);

        let addresses = [&control, &work, &log, &ring.buffer, &templates, &pool]
            .map(|buffer| halves(buffer.address()));
        let pipeline = |spirv: &[u8], variant: &[u32]| {
            let constants =
                [addresses.as_flattened(), &[(ring.size() / 4) as u32], variant].concat();
            // The passes read no push constants. But lavapipe 25.0 forgets the program's latest ones
            // when a pipeline is bound whose layout has no room for them.
            Pipeline::new(gpu, spirv, max_push_size as usize, &constants)
        };
        let inputs = PassVariant::all().map(|PassVariant { number, sources, .. }| {
            pipeline(spirv!("inputs"), &[number, sources.start, sources.len() as u32])
        });
        let passes = Self {
            measure: pipeline(spirv!("measure"), &[])?,
            inputs: inputs.collect::<Result<_, _>>()?,
            outputs: pipeline(spirv!("outputs"), &[])?,
            mark: pipeline(spirv!("mark"), &[])?,
            control,
            log,
            ring,
            work,
            _template_tables: [templates, pool],
            slots: Slots::default(),
        };
        control_words::store([(passes.control_word(CONTROL_ENABLED), 1)]);
        Ok(passes)
    }

    /// Only for [`control_words::store`].
    fn control_word(&self, word: u32) -> &AtomicU32 {
        self.control.shared_word(bytes(word))
    }

    /// Makes `table`, which holds `ranges` ranges, the one that passes use from now on.
    pub fn publish_table(&self, epoch: u32, table: &Buffer, ranges: u32) {
        let [low, high] = halves(table.address());
        let place = CONTROL_TABLES + epoch % TABLE_VERSIONS * TABLE_WORDS;
        self.control.write(bytes(place), bytemuck::bytes_of(&[low, high, ranges]));
        control_words::store([(self.control_word(CONTROL_EPOCH), epoch)]);
    }

    /// Stores the parameters of a call's commands for the passes, or says why they cannot be captured.
    /// There is at least one.
    pub fn prepare(
        &self,
        commands: &[SlotContents],
    ) -> Result<(CallPasses, Vec<Slot>), &'static str> {
        let stored = self.slots.store(&self.control, commands);
        let (passes, slots) =
            stored.ok_or("there is room for only 65,535 captured commands in command buffers")?;
        for slot in &slots {
            self.overlap_word(slot.number.into()).store(0, Ordering::Relaxed);
        }
        Ok((passes, slots))
    }

    fn overlap_word(&self, slot_number: u32) -> &AtomicU32 {
        self.log.shared_word(bytes(LOG_OVERLAPS + slot_number))
    }

    /// Whether the command in this slot has ever run on several queues at once.
    pub fn has_overlapped(&self, slot_number: u32) -> bool {
        self.overlap_word(slot_number).load(Ordering::Relaxed) != 0
    }

    pub fn stage(&self, sequence: Sequence) -> Stage {
        sequence.stage(&self.log)
    }

    pub fn log_entry(&self, sequence: Sequence) -> LogEntry {
        LogEntry::read(&self.log, sequence)
    }

    /// Lets the GPU reuse the log entries and the words of the ring before these.
    pub fn release(&self, log_tail: Sequence, ring_tail: u32) {
        control_words::store([
            (self.control_word(CONTROL_LOG_TAIL), log_tail.0),
            (self.control_word(CONTROL_RING_TAIL), ring_tail),
        ]);
    }

    /// Turns the passes that are already in command buffers into no-ops.
    pub fn disable(&self) {
        control_words::store([(self.control_word(CONTROL_ENABLED), 0)]);
    }

    /// `follows_passes` says that another call in the same command buffer has had passes.
    pub fn record_before(&self, recorder: &Recorder<'_>, call: &CallPasses, follows_passes: bool) {
        let Some(groups) = call.groups else {
            // This pass has only to come after the semaphores of the submit, which may hold up some stages
            // alone, and after earlier passes. The barriers of an earlier call see to both.
            if !follows_passes {
                Barrier::BeforeReading.record(recorder);
            }
            return dispatch(recorder, &self.mark, call, 1);
        };
        Barrier::BeforeReading.record(recorder);
        dispatch(recorder, &self.measure, call, groups[PASS_MEASURE as usize]);
        Barrier::BetweenPasses.record(recorder);
        let inputs = &self.inputs[call.operation as usize];
        dispatch(recorder, inputs, call, groups[PASS_INPUTS as usize]);
        Barrier::AfterCopying.record(recorder);
        self.record_mark(recorder, call, MARKS_INPUTS);
    }

    pub fn record_after(&self, recorder: &Recorder<'_>, call: &CallPasses) {
        match call.groups.map_or(0, |groups| groups[PASS_OUTPUTS as usize]) {
            0 => Barrier::AfterCommand.record(recorder),
            groups => {
                Barrier::BeforeReading.record(recorder);
                dispatch(recorder, &self.outputs, call, groups);
                Barrier::AfterCopying.record(recorder);
            }
        }
        self.record_mark(recorder, call, MARKS_FINISHED);
    }

    /// Shows the host a word for each command, which the passes have prepared.
    fn record_mark(&self, recorder: &Recorder<'_>, call: &CallPasses, marks: u32) {
        let first = marks + u32::from(call.first_slot);
        let from = (&self.work, bytes(WORK_MARKS + first));
        recorder.copy(from, (&self.log, bytes(LOG_MARKS + first)), bytes(call.slot_count));
    }
}

fn dispatch(recorder: &Recorder<'_>, pipeline: &Pipeline, call: &CallPasses, groups: u32) {
    recorder.dispatch_rows(pipeline, call.first_slot, call.slot_count, groups);
}
