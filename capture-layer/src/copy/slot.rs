//! Slots of the control buffer, which tell the passes the parameters of each recorded command.

use std::sync::Arc;

use cluster::{AddressField, Limits, Mode, ObjectKind, Parameters};
use gpu::Buffer;
use parking_lot::Mutex;

use super::block::EntryLayout;
use super::free_slots::FreeSlots;
use super::operations::plan::Plan;
use super::operations::table::PassVariant;
use super::shared_layout::*;
use super::units::{bytes, halves};

/// What a record of triangles or an instantiation is taken to have behind it.
const TYPICAL_CLUSTER_WORDS: u64 = 512;
/// The most workgroups that a pass has for all commands of a call together, unless there are more commands.
const MAX_WORKGROUPS_OF_CALL: u32 = 8 * MAX_WORKGROUPS;

/// The place of one recorded command's parameters in the control buffer, until this is dropped.
pub struct Slot {
    pub number: u16,
    pub(super) layout: EntryLayout,
    /// The most records that the passes go through.
    pub max_count: u32,
    free: Arc<Mutex<FreeSlots>>,
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.free.lock().put(self.number.into());
    }
}

/// The passes that the commands of one call share.
#[derive(Clone, Copy)]
pub struct CallPasses {
    pub(super) operation: u32,
    pub(super) first_slot: u16,
    pub(super) slot_count: u32,
    /// For each `PASS`, the workgroups of each command. `None` if nothing is read on the GPU.
    pub(super) groups: Option<[u32; PASS_COUNT as usize]>,
}

/// All that goes into a slot and does not depend on the other commands of the call.
pub struct SlotContents {
    words: [u32; SLOT_WORDS as usize],
    variant: PassVariant,
    /// A guess at the words behind all records. It only sizes the dispatch.
    array_words: u64,
    has_outputs: bool,
}

impl SlotContents {
    /// Fails with the reason why the command cannot be captured.
    pub fn of_clusters(parameters: &Parameters) -> Result<Self, &'static str> {
        let input = &parameters.input;
        let format = input.vertex_format().ok();
        let places_templates = input.placed_kind() == Some(ObjectKind::Template);
        let mut words = [0; SLOT_WORDS as usize];
        let mut set = |word: u32, value: u32| words[word as usize] = value;
        set(SLOT_MODE, input.mode as u32);
        set(SLOT_MAX_COUNT, input.max_count);
        set(SLOT_RECORD_WORDS, input.operation.record_layout().size as u32 / 4);
        set(SLOT_POSITION_SIZE, format.map_or(0, |format| format.position_size()));
        set(SLOT_PACKED_VERTEX_STRIDE, format.map_or(0, |format| format.size()));
        set(SLOT_PLACES_TEMPLATES, places_templates.into());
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
        let array_words = match input.limits {
            Limits::Triangles(_) => TYPICAL_CLUSTER_WORDS * u64::from(input.max_count),
            Limits::BottomLevel(it) => 2 * u64::from(it.max_total_clusters.max(it.max_clusters)),
            Limits::Move(_) | Limits::None => 0,
        };
        let has_sizes = !parameters.address(AddressField::Sizes).is_null();
        let has_outputs = input.mode == Mode::Implicit || has_sizes || places_templates;
        Ok(Self { words, variant: PassVariant::of(input.operation), array_words, has_outputs })
    }

    pub fn of_scene(plan: &Plan) -> Self {
        let gpu_records = &plan.gpu_records;
        let mut words = [0; SLOT_WORDS as usize];
        let mut set = |word: u32, values: &[u32]| {
            words[word as usize..][..values.len()].copy_from_slice(values)
        };
        set(SLOT_READING, &[gpu_records.kind]);
        set(SLOT_MAX_COUNT, &[gpu_records.records.count() as u32]);
        set(SLOT_RECORD_WORDS, &[gpu_records.records.element_size / 4]);
        set(SLOT_ADDRESSES, &halves(gpu_records.base));
        set(SLOT_ADDRESSES + 2 * AddressField::Infos as u32, &halves(gpu_records.records.base));
        set(SLOT_STRIDES + AddressField::Infos as u32, &[gpu_records.records.stride]);
        let array_words = gpu_records.array_bytes / 4;
        Self { words, variant: PassVariant::SCENE, array_words, has_outputs: false }
    }

    fn max_count(&self) -> u32 {
        self.words[SLOT_MAX_COUNT as usize]
    }

    fn layout(&self) -> EntryLayout {
        EntryLayout {
            record_words: self.words[SLOT_RECORD_WORDS as usize],
            sources: self.variant.sources.clone(),
            reads_templates: self.variant.reads_templates,
        }
    }

    fn reads_nothing(&self) -> bool {
        self.variant.number == OPERATION_SCENE && self.max_count() == 0
    }

    /// For each `PASS`.
    fn groups(&self) -> [u32; PASS_COUNT as usize] {
        let light = self.max_count().div_ceil(WORKGROUP_SIZE).clamp(1, MAX_LIGHT_WORKGROUPS);
        let entry_words = u64::from(self.layout().words()) * u64::from(self.max_count());
        let inputs = entry_words.saturating_add(self.array_words) / u64::from(WORDS_PER_WORKGROUP);
        [
            if self.variant.sources.is_empty() { 1 } else { light },
            (inputs + 1).min(MAX_WORKGROUPS.into()) as u32,
            if self.has_outputs { light } else { 0 },
        ]
    }
}

/// Hands out the slots of one control buffer.
#[derive(Default)]
pub struct Slots {
    free_slots: Arc<Mutex<FreeSlots>>,
}

impl Slots {
    /// Gives the commands of one call neighbouring slots. There is at least one, and several only if all
    /// are of the scene. `None` if too few slots are free.
    pub fn store(
        &self,
        control: &Buffer,
        commands: &[SlotContents],
    ) -> Option<(CallPasses, Vec<Slot>)> {
        let slot_count = u32::try_from(commands.len()).ok()?;
        let first = self.free_slots.lock().take(slot_count)?;
        let groups = std::array::from_fn(|pass| {
            let wanted = commands.iter().map(|it| it.groups()[pass]).fold(0, u32::max);
            wanted.min(MAX_WORKGROUPS_OF_CALL.div_ceil(slot_count))
        });
        let store = |(number, command): (u32, &SlotContents)| {
            let mut words = command.words;
            words[SLOT_OPERATION as usize] = command.variant.number;
            words[SLOT_FIRST_SOURCE as usize] = command.variant.sources.start;
            words[SLOT_SOURCES as usize] = command.variant.sources.len() as u32;
            words[SLOT_FIRST_OF_CALL as usize] = first;
            for (word, groups) in (SLOT_TICKETS as usize..).zip(groups) {
                words[word + 1] = words[word] + groups * slot_count;
            }
            control.write(bytes(CONTROL_SLOTS + number * SLOT_WORDS), bytemuck::bytes_of(&words));
            Slot {
                number: number as u16,
                layout: command.layout(),
                max_count: command.max_count(),
                free: Arc::clone(&self.free_slots),
            }
        };
        let reads_nothing = matches!(commands, [only] if only.reads_nothing());
        let passes = CallPasses {
            operation: commands[0].variant.number,
            first_slot: first as u16,
            slot_count,
            groups: (!reads_nothing).then_some(groups),
        };
        Some((passes, (first..).zip(commands).map(store).collect()))
    }
}
