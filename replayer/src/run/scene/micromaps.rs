//! Builds and copies micromap arrays, in the places that the back end gives them.

use std::sync::Arc;

use cluster::scene::Micromaps;
use cluster::scene::structs::{CopyInfo, MicromapInfo};
use gpu::{Buffer, MemoryKind, Micromap, MicromapInput, Recorder};

use super::context::Scene;
use crate::backends::ordinary::Placement;
use crate::backends::{Backend, LiveObject, Recording, ReplayDevice, SceneWork, StructureRequest};
use crate::error::Error;
use crate::operations::CapturedBuild;

impl<B: Backend> Scene<'_, '_, B> {
    fn place_array(
        &mut self,
        position: usize,
        size: u64,
        scratch_size: u64,
    ) -> Result<(Placement, Option<B::Built>), Error> {
        let scratch = CapturedBuild::new(self.command, self.context, position).scratch;
        let request = StructureRequest {
            command: self.command,
            context: self.context,
            position,
            size: Some(size),
            scratch: scratch.map(|it| it.range(scratch_size)),
            is_update: false,
            // The size of a compacted copy is not asked for.
            is_as_given: !self.compacts(position),
        };
        self.backend.place_structure(&request, self.reporter)
    }

    fn compacts(&self, position: usize) -> bool {
        let record = self.command.record(position);
        record.input.operation.duplicates() && record.info::<CopyInfo>().compacts
    }

    fn start_array(&mut self, recording: Recording) -> Result<(), Error> {
        // The program's barriers name the micromap stage, which only `VK_KHR_synchronization2` has.
        let work = SceneWork { needs_own_barriers: true, ..self.work(1, recording) };
        self.backend.run_scene(work, self.reporter)
    }

    pub(super) fn micromaps(
        &mut self,
        position: usize,
        micromaps: &Micromaps,
    ) -> Result<LiveObject<B::Built>, Error> {
        let record = self.command.record(position);
        let flags = record.info::<MicromapInfo>().flags;
        let upload = |it: &mut ReplayDevice| {
            MicromapInput::new(&it.device, flags, &record.micromap_usages(), micromaps)
        };
        let Some(input) = self.backend.replay_device().map(upload).transpose()?.flatten() else {
            return Ok(LiveObject::default());
        };
        let (placement, built) = self.place_array(position, input.size(), input.scratch_size())?;
        let Some(device) = self.backend.replay_device() else { return Ok(LiveObject::default()) };
        let array = Arc::new(Micromap::new(&device.device, placement.storage, input.size())?);
        let size = if placement.scratch.is_some() { 0 } else { input.scratch_size() };
        let own_scratch = Buffer::new(&device.device.gpu, size, MemoryKind::Device)?;
        let scratch = placement.scratch.unwrap_or(own_scratch.address());
        let destination = Arc::clone(&array);
        let record =
            move |recorder: &Recorder<'_>| destination.record_build(recorder, &input, scratch);
        self.start_array(Recording { record: Box::new(record), size }.holding(own_scratch))?;
        Ok(LiveObject { micromaps: Some(array), built, ..LiveObject::default() })
    }

    pub(super) fn copy_micromaps(
        &mut self,
        position: usize,
        source: &Arc<Micromap>,
    ) -> Result<LiveObject<B::Built>, Error> {
        if !source.has_buffer() {
            self.omit(
                position,
                "it is left out, since the buffer of its source has been destroyed",
            );
            return Ok(LiveObject::default());
        }
        let compacts = self.compacts(position);
        let (placement, built) = self.place_array(position, source.size(), 0)?;
        let Some(device) = self.backend.replay_device() else { return Ok(LiveObject::default()) };
        let array = Arc::new(Micromap::new(&device.device, placement.storage, source.size())?);
        let [from, to] = [source, &array].map(Arc::clone);
        let record = move |recorder: &Recorder<'_>| from.record_copy(recorder, &to, compacts);
        self.start_array(Recording { record: Box::new(record), size: 0 })?;
        Ok(LiveObject { micromaps: Some(array), built, ..LiveObject::default() })
    }
}
