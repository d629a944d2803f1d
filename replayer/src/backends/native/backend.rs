//! Batches commands into submits, and checks them once they have run.

use std::sync::Arc;

use cluster::{
    Address, AddressField, AddressRange, Command, CommandContext, DeviceId, Event, History, Mode,
};

use super::arena_memory::SpareArenas;
use super::checks::Outputs;
use super::kept_memory::KeptMemory;
use super::object::{NativeObject, NativeRecord};
use super::occupancy::Occupancy;
use super::prepared::{CapturedSize, PreparedCommand};
use super::trials::Trials;
use super::waiting::{Waiting, Work, Written};
use super::{relocated_request, submits, temporary_blas};
use crate::backends::device::ReplayDevice;
use crate::backends::interface::{Backend, LiveObject, SceneWork, Step, StructureRequest};
use crate::backends::ordinary::Placement;
use crate::error::Error;
use crate::operations::ALLOW_DATA_ACCESS;
use crate::options::Options;
use crate::ordering::{Action, Ordering};
use crate::report::{Culprit, Note, Reporter, Severity, Suspicion};
use crate::verify::{Hit, Ray, Target};

type NativeStep<'a> = Step<'a, Arc<NativeObject>>;
type NativeHistory = History<LiveObject<Arc<NativeObject>>>;

pub struct Native {
    waiting: Waiting,
    /// By the command around clusters that is being prepared.
    written: Written,
    ordering: Ordering,
    /// Absent if the layout is relocated.
    kept: Option<KeptMemory>,
    occupancy: Occupancy,
    spare_arenas: SpareArenas,
    device: ReplayDevice,
    sync: bool,
    has_noted_growth: bool,
}

impl Native {
    pub fn new(device: ReplayDevice, kept: Option<KeptMemory>, options: &Options) -> Self {
        Self {
            waiting: Waiting::default(),
            written: Written::default(),
            ordering: Ordering::default(),
            kept,
            occupancy: Occupancy::default(),
            spare_arenas: SpareArenas::default(),
            sync: options.sync || device.verifies(),
            device,
            has_noted_growth: false,
        }
    }

    /// The host has to know where an object went before a record can name it, and for a move how large it is.
    fn names_unplaced_objects(&self, command: &Command, history: &NativeHistory) -> bool {
        let needs_extents =
            self.kept.is_none() || command.header.parameters.input.operation.duplicates();
        let is_unplaced = |it: &Arc<NativeObject>| {
            it.address().is_none() || needs_extents && it.extent.get().is_none()
        };
        let names_one = |(address, kind)| {
            let object = history.resolve(command.header.device, address, kind).ok();
            let object =
                object.or_else(|| Some(history.containing(command.header.device, address)?.1));
            object.and_then(|it| it.payload.built.as_ref()).is_some_and(is_unplaced)
        };
        self.waiting.cluster_commands().any(|it| it.objects.iter().any(is_unplaced))
            && command.named_objects().any(names_one)
    }

    /// Runs the trials that a command needs, and gives the sizes that the driver computed, if it was asked.
    fn try_out(
        &mut self,
        step: &NativeStep<'_>,
        records: &[NativeRecord<'_>],
        reporter: &mut Reporter<'_>,
    ) -> Result<Vec<Option<u64>>, Error> {
        let input = &step.command.header.parameters.input;
        let is_checked = self.device.verifies() && step.verdict.is_sure();
        let needs_sizes = is_checked || self.kept.is_none() && input.mode == Mode::Explicit;
        let builds = input.placed_kind().is_some() && !step.operation.moves_objects();
        let mut trials = Trials { device: &mut self.device, command: step.command, records };
        let asks = needs_sizes && builds && !records.is_empty();
        let mut computed = if asks { trials.computed_sizes()? } else { Vec::new() };
        if is_checked {
            for (index, message) in trials.overruns(&computed)? {
                let position = index.map(|index| records[index].position);
                reporter.note(Note::about(Severity::Mismatch, step.command, position, message));
                // It is reported once, and relocation gives it more room.
                if let Some(size) = index.and_then(|index| computed.get_mut(index)) {
                    *size = None;
                }
            }
        }
        Ok(computed)
    }

    fn prepare(
        &mut self,
        command: &Command,
        records: &mut [NativeRecord<'_>],
        computed: &[Option<u64>],
        reporter: &mut Reporter<'_>,
    ) -> Result<PreparedCommand, Error> {
        let Some(kept) = &mut self.kept else {
            let request = relocated_request::request(&self.device, command, records, computed);
            return PreparedCommand::new(
                &self.device,
                command,
                records,
                request,
                &mut self.spare_arenas,
            );
        };
        let mut request = kept.request(&mut self.device, command, records, reporter)?;
        let keeps_scratch = request.scratch.is_some();
        if self.device.verifies() {
            request.ask_for_outputs();
        }
        let prepared =
            PreparedCommand::new(&self.device, command, records, request, &mut self.spare_arenas)?;
        let input = prepared.input();
        // A move needs only the room of what it moves.
        let fills_its_memory = input.mode == Mode::Implicit && !input.operation.duplicates();
        let for_objects =
            if fills_its_memory { prepared.destinations.objects.range.size } else { 0 };
        let for_scratch = if keeps_scratch { prepared.destinations.scratch.range.size } else { 0 };
        let needs =
            [(AddressField::Scratch, for_scratch), (AddressField::ImplicitData, for_objects)];
        if let Some(suspicion) = kept.lack_of_room(command, needs) {
            reporter.suspect(suspicion);
        }
        Ok(prepared)
    }

    /// Reports what is wrong with the outputs of the command that has just run.
    fn check(
        &self,
        step: &NativeStep<'_>,
        records: &[NativeRecord<'_>],
        computed: &[Option<u64>],
        reporter: &mut Reporter<'_>,
    ) {
        let Some(ran) = self.waiting.cluster_commands().next_back() else { return };
        let Some(kind) = ran.input().placed_kind() else { return };
        let alignment = self.device.alignment(ran.input());
        let outputs = Outputs { ran, records, verdict: step.verdict, kind, alignment, computed };
        for (index, message) in outputs.mistakes() {
            let position = Some(records[index].position);
            reporter.note(Note::about(Severity::Mismatch, step.command, position, message));
        }
    }

    /// A relocated layout has no use for any.
    fn add_action(
        &mut self,
        action: &Action,
        captured: DeviceId,
        reporter: &mut Reporter<'_>,
    ) -> Result<(), Error> {
        let queue_count = self.device.queues.count();
        let must_wait =
            *action == Action::Wait || self.waiting.submits.would_overtake(action, queue_count);
        if must_wait && self.kept.is_some() {
            self.finish(reporter)?;
        }
        let Some(kept) = &self.kept else { return Ok(()) };
        let target = submits::Target { device: &self.device.device, queue_count, kept, captured };
        Ok(self.waiting.submits.add_action(action, &target)?)
    }

    /// Makes what follows wait for all commands so far, on whatever queue.
    fn order_after_all(&mut self, reporter: &mut Reporter<'_>) -> Result<(), Error> {
        if !self.waiting.submits.is_at_end() {
            self.finish(reporter)?;
        }
        self.waiting.submits.add_full_barrier();
        Ok(())
    }

    fn settle(&mut self, reporter: &mut Reporter<'_>) -> gpu::Result<()> {
        self.note_growth(reporter);
        self.waiting.settle(&mut self.device, &mut self.occupancy, &mut self.spare_arenas)
    }

    /// Size queries give only upper bounds, so another driver's object may still outgrow its captured place.
    fn note_growth(&mut self, reporter: &mut Reporter<'_>) {
        let mut ran = self.waiting.cluster_commands().filter(|_| !self.has_noted_growth);
        let Some((place, (captured, size))) =
            ran.find_map(|it| Some((it.place, it.first_grown()?)))
        else {
            return;
        };
        self.has_noted_growth = true;
        let reason = format!(
            "an object takes {size} bytes here and took {} in the program, so the layout may not hold; try --layout relocated",
            captured.size
        );
        reporter.note(Note {
            record: Some(captured.record),
            ..Note::at(Severity::Omission, place, &reason)
        });
        reporter.suspect(Suspicion {
            place: None,
            culprit: Culprit::Unknown,
            reason,
            affects_valid_records: true,
        });
    }
}

impl Backend for Native {
    type Built = Arc<NativeObject>;
    const NEEDS_SHAPES: bool = false;

    fn relocates(&self) -> bool {
        self.kept.is_none()
    }

    fn start_over(&mut self) {
        self.occupancy = Occupancy::default();
        self.ordering = Ordering::default();
        if let Some(kept) = &mut self.kept {
            kept.start_over();
        }
    }

    fn observe(&mut self, event: &Event, reporter: &mut Reporter<'_>) -> Result<(), Error> {
        let Some(kept) = &mut self.kept else { return Ok(()) };
        let changed = kept.observe(event);
        let released = match *event {
            Event::Released { device, range } => kept.ranges_of(device, range),
            _ => Vec::new(),
        };
        if changed.is_some() || !released.is_empty() {
            self.finish(reporter)?;
        }
        released.into_iter().for_each(|range| self.occupancy.clear(range));
        if let Some((region, kept)) = changed.zip(self.kept.as_mut())
            && let Some(freed) = kept.update(region, &mut self.device)?
        {
            self.occupancy.clear(freed);
        }
        Ok(())
    }

    fn run(
        &mut self,
        step: &NativeStep<'_>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Vec<Option<Arc<NativeObject>>>, Error> {
        let command = step.command;
        let header = &command.header;
        let mut records = Vec::with_capacity(command.len());
        for position in 0..command.len() {
            step.history.look_ahead(command, position);
            records.extend(NativeRecord::new(step.operation, command, position, step.history));
        }
        let mut built = vec![None; command.len()];
        let repeats_a_mistake =
            self.kept.is_some() && !header.carried && !command.problems().is_empty();
        if records.is_empty() && header.stored_count.is_none() && !repeats_a_mistake {
            return Ok(built);
        }
        let computed = self.try_out(step, &records, reporter)?;
        let mut prepared = self.prepare(command, &mut records, &computed, reporter)?;
        for (record, object) in records.iter().zip(&prepared.objects) {
            built[record.position] = Some(Arc::clone(object));
        }
        let may_outgrow = self.kept.as_ref().is_some_and(|kept| !kept.fit.is_same_driver);
        let runs_now = self.sync || !prepared.required_places.is_empty();
        if may_outgrow {
            prepared.captured_sizes =
                records.iter().map(|it| CapturedSize::of(command, it.position)).collect();
        }
        self.waiting.push(Work::Clusters(Box::new(prepared)));
        if runs_now {
            self.waiting.submit(&mut self.device, reporter)?;
            if self.device.verifies() {
                self.check(step, &records, &computed, reporter);
            }
            self.settle(reporter)?;
        }
        Ok(built)
    }

    fn finish(&mut self, reporter: &mut Reporter<'_>) -> Result<(), Error> {
        self.waiting.submit(&mut self.device, reporter)?;
        Ok(self.settle(reporter)?)
    }

    fn begin(
        &mut self,
        command: &Command,
        context: &CommandContext,
        history: &NativeHistory,
        reporter: &mut Reporter<'_>,
    ) -> Result<(), Error> {
        let header = &command.header;
        let actions = self.ordering.before(header.device, context);
        // In new memory, there is little that commands could race for.
        let is_unknown = self.kept.is_none() || actions.contains(&Action::Unknown);
        let is_apart = !header.parameters.input.operation.is_of_clusters()
            || self.waiting.first_frame() != Some(header.frame);
        if is_unknown && is_apart
            || self.waiting.is_full()
            || self.names_unplaced_objects(command, history)
        {
            self.finish(reporter)?;
        }
        for action in &actions {
            self.add_action(action, header.device, reporter)?;
        }
        if self.kept.is_some() && !self.sync {
            reporter.queues(self.ordering.queue_count(), self.device.queues.count());
        }
        if is_unknown { self.order_after_all(reporter) } else { Ok(()) }
    }

    fn run_scene(&mut self, work: SceneWork, reporter: &mut Reporter<'_>) -> Result<(), Error> {
        let needs_own_barriers = work.needs_own_barriers;
        if needs_own_barriers {
            self.order_after_all(reporter)?;
        }
        self.waiting.push(Work::Scene(work, std::mem::take(&mut self.written)));
        if needs_own_barriers {
            self.order_after_all(reporter)?;
        }
        if self.sync || self.waiting.is_full() {
            self.finish(reporter)?;
        }
        Ok(())
    }

    fn replay_device(&mut self) -> Option<&mut ReplayDevice> {
        Some(&mut self.device)
    }

    fn address(built: &Arc<NativeObject>) -> Option<Address> {
        built.address()
    }

    fn missing_object(
        &mut self,
        device: DeviceId,
        address: Address,
    ) -> Result<Option<Address>, Error> {
        Ok(Some(match &mut self.kept {
            Some(kept) => kept.translate_missing_object((device, address), &mut self.device)?,
            None => address,
        }))
    }

    fn place_structure(
        &mut self,
        request: &StructureRequest<'_>,
        reporter: &mut Reporter<'_>,
    ) -> Result<(Placement, Option<Arc<NativeObject>>), Error> {
        let Some(kept) = &mut self.kept else { return Ok((Placement::default(), None)) };
        let placement = kept.place_structure(request, &mut self.device, reporter)?;
        let object = placement.storage.as_ref().zip(request.size).map(|(storage, size)| {
            let range = storage.range().start.range(size);
            let object =
                Arc::new(NativeObject::of_structure(request.command, request.position, range));
            self.written.structures.push((range, Arc::clone(&object)));
            object
        });
        if let Some((address, wanted)) = placement.scratch.zip(request.scratch) {
            self.written.scratch.push(address.range(wanted.size));
        }
        Ok((placement, object))
    }

    fn name_of(&self, range: AddressRange) -> Option<String> {
        let object = self.occupancy.first_in(range).map(|(start, object)| {
            format!("at offset {} in {}", range.start.0.saturating_sub(start.0), object.name())
        });
        let object =
            object.or_else(|| self.waiting.cluster_commands().find_map(|it| it.name_of(range)));
        let buffer = self.kept.as_ref().and_then(|kept| kept.name_of(range.start));
        match (object, buffer) {
            (Some(object), Some(buffer)) => Some(format!("{object}, {buffer}")),
            (object, buffer) => object.or(buffer),
        }
    }

    fn applies_opacity(&self) -> bool {
        !self.device.is_emulated()
    }

    fn is_intact(built: &Arc<NativeObject>) -> bool {
        built.is_intact()
    }

    fn trace(
        &mut self,
        targets: &[Target<'_, Arc<NativeObject>>],
        rays: &[Ray],
    ) -> Result<Vec<Option<Hit>>, Error> {
        let addresses: Vec<_> =
            targets.iter().map(|it| it.built.address().unwrap_or_default()).collect();
        let fetches = self.device.device.extras.position_fetch
            && targets.iter().any(|it| it.allows_data_access);
        let flags = if fetches { ALLOW_DATA_ACCESS } else { 0 };
        let temporary = targets
            .iter()
            .any(|target| target.is_cluster)
            .then(|| temporary_blas::build(&mut self.device, &addresses, flags))
            .transpose()?;
        let bottom_levels = temporary.as_ref().map_or(&addresses, |temporary| &temporary.0);
        Ok(self.device.trace(bottom_levels, rays)?)
    }
}
