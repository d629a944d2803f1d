//! Builds, updates and copies TLAS and ordinary BLAS, in the places that the back end gives them.

use std::sync::Arc;

use cluster::scene::structs::CopyInfo;
use cluster::{Address, ObjectKind};
use gpu::StructureInput;

use super::context::Scene;
use crate::backends::ordinary::{Build, OrdinaryStructure, Signature, UpdateSource};
use crate::backends::{Backend, LiveObject, SceneWork, StructureRequest};
use crate::error::Error;
use crate::operations::CapturedBuild;
use crate::report::Place;

impl<'a, B: Backend> Scene<'a, '_, B> {
    fn live_at(&self, address: Address) -> Option<&'a LiveObject<B::Built>> {
        Some(&self.history.containing(self.command.header.device, address)?.1.payload)
    }

    /// What the record at this position builds over.
    fn former(&self, position: usize) -> Option<&'a LiveObject<B::Built>> {
        self.live_at(*self.command.addresses.get(position)?)
    }

    fn makes_micromaps(&self) -> bool {
        self.command.header.parameters.input.placed_kind() == Some(ObjectKind::Micromaps)
    }

    fn keep(&mut self, position: usize, structure: OrdinaryStructure) -> Arc<OrdinaryStructure> {
        let structure = Arc::new(structure);
        self.state.note_structure(&structure);
        let header = &self.command.header;
        if header.parameters.input.placed_kind() == Some(ObjectKind::TopLevel)
            && let Some(&address) = self.command.addresses.get(position)
        {
            self.state.note_top_level(header.device, address);
        }
        structure
    }

    fn recorded_source(
        &self,
        position: usize,
        address: Address,
        input: &StructureInput,
    ) -> Option<UpdateSource> {
        let structure = self.live_at(address)?.ordinary.as_ref()?;
        let repeats_a_mistake = B::KEEPS_INVALID_INPUT
            && self.verdict.rejects(position)
            && structure.can_be_source(input.level);
        (repeats_a_mistake || structure.can_be_updated_to(&Signature::of(input))).then(|| {
            UpdateSource {
                structure: Arc::clone(structure),
                is_destination: self.command.addresses.get(position) == Some(&address),
            }
        })
    }

    /// Finds the source of a record that is an update, and says if that is in doubt.
    fn source_of_update(
        &mut self,
        position: usize,
        input: &StructureInput,
    ) -> Option<UpdateSource> {
        let captured = CapturedBuild::new(self.command, self.context, position);
        // A carried update is only there for its result.
        if !captured.is_update || self.command.header.carried {
            return None;
        }
        let recorded = captured.context.update_source;
        let source = match recorded {
            Some(address) => self.recorded_source(position, address, input),
            // The checker takes the destination for the source, and its verdict is on that.
            None if self.verdict.rejects(position) => {
                let destination = self.command.addresses.get(position).copied().unwrap_or_default();
                self.recorded_source(position, destination, input)
            }
            None => {
                let former = self.former(position).and_then(|it| it.ordinary.as_ref());
                self.state.likely_source(former, &Signature::of(input))
            }
        };
        match &source {
            Some(source) if source.is_destination || recorded.is_some() => {}
            Some(_) => self.omit(position, "it updates the latest structure of its shape, since the trace does not name the source"),
            None => self.omit(position, "it is a full build, since the trace has no structure that it could update"),
        }
        source
    }

    /// Gives a build its place, and what the back end will know its structure by.
    fn place(&mut self, position: usize, build: &mut Build) -> Result<Option<B::Built>, Error> {
        let captured = CapturedBuild::new(self.command, self.context, position);
        let is_in_place = build.update.as_ref().is_some_and(|it| it.is_destination);
        let scratch = captured.scratch.filter(|_| build.update.is_some() == captured.is_update);
        let request = StructureRequest {
            command: self.command,
            context: self.context,
            position,
            size: (!is_in_place).then_some(build.sizes.structure),
            scratch: scratch.map(|it| it.range(build.scratch_size())),
            is_update: build.update.is_some(),
            is_as_given: !captured.is_nv && !build.is_converted(),
        };
        let (placement, built) = self.backend.place_structure(&request, self.reporter)?;
        build.placement = placement;
        Ok(if is_in_place { self.former(position).and_then(|it| it.built.clone()) } else { built })
    }

    /// Builds or updates the records at these positions in one call, which `reads` has to outlive.
    /// Without a GPU it gives nothing.
    pub(super) fn build<T: 'static>(
        &mut self,
        records: impl IntoIterator<Item = (usize, Build)>,
        reads: T,
    ) -> Result<Vec<LiveObject<B::Built>>, Error> {
        let mut builds = Vec::new();
        let mut placed = Vec::new();
        for (position, mut build) in records {
            if !build.is_converted() {
                build.update = self.source_of_update(position, &build.input);
            }
            placed.push((position, self.place(position, &mut build)?));
            builds.push(build);
        }
        let Some(device) = self.backend.replay_device() else { return Ok(Vec::new()) };
        let (structures, recording) = device.prepare_builds(builds)?;
        let writes_new_memory = placed.iter().any(|(_, built)| built.is_none());
        let work = self.work(structures.len(), recording.holding(reads));
        self.backend.run_scene(SceneWork { writes_new_memory, ..work }, self.reporter)?;
        let live = |((position, built), structure)| LiveObject {
            ordinary: Some(self.keep(position, structure)),
            built,
            ..LiveObject::default()
        };
        Ok(placed.into_iter().zip(structures).map(live).collect())
    }

    /// A cluster BLAS behind a KHR handle shares its source.
    pub(super) fn copy(&mut self, position: usize) -> Result<LiveObject<B::Built>, Error> {
        let source = self.history.source(self.command, position).and_then(Result::ok);
        let original = source.map(|it| it.payload.clone()).unwrap_or_default();
        if let Some(array) = original.micromaps.as_ref().filter(|_| self.makes_micromaps()) {
            return self.copy_micromaps(position, array);
        }
        let Some(source) = &original.ordinary else { return Ok(original) };
        if !source.has_buffer() {
            self.omit(
                position,
                "it is left out, since the buffer of its source has been destroyed",
            );
            return Ok(LiveObject::default());
        }
        let wants_compaction = self.command.record(position).info::<CopyInfo>().compacts;
        let compacts = wants_compaction && source.allows_compaction();
        if compacts {
            self.backend.finish(self.reporter)?;
            let place = Place::of(&self.command.header);
            self.reporter.working_on(place, place);
        }
        let Some(device) = self.backend.replay_device() else { return Ok(original) };
        let size = device.size_of_copy(source, compacts)?;
        let request = StructureRequest {
            command: self.command,
            context: self.context,
            position,
            // A clone would not fit where the program put a compacted copy.
            size: (compacts == wants_compaction).then_some(size),
            scratch: None,
            is_update: false,
            is_as_given: !source.is_converted(),
        };
        let (placement, built) = self.backend.place_structure(&request, self.reporter)?;
        let Some(device) = self.backend.replay_device() else { return Ok(original) };
        let (structure, recording) = device.prepare_copy(source, (placement, size), compacts)?;
        let work = SceneWork { writes_new_memory: built.is_none(), ..self.work(1, recording) };
        self.backend.run_scene(work, self.reporter)?;
        if compacts != wants_compaction {
            self.omit(position, "it is cloned, since its source does not allow compaction");
        }
        // Nobody knows what a copy of a damaged structure holds.
        let shape = original.shape.clone().filter(|_| B::is_whole(&original));
        Ok(LiveObject { ordinary: Some(self.keep(position, structure)), built, shape, ..original })
    }
}
