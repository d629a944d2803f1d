//! Sends a TLAS, an ordinary BLAS or a micromap array, and its scratch memory, to where the program had them.
//!
//! A trace has no size queries for these, so each build has to show that it fits.

use cluster::context::BuildContext;
use cluster::{Address, AddressRange};
use gpu::BufferPart;

use super::kept_memory::KeptMemory;
use crate::backends::device::ReplayDevice;
use crate::backends::interface::StructureRequest;
use crate::backends::ordinary::Placement;
use crate::report::{Culprit, Reporter, Suspicion};

const HIDDEN: &str = "mistakes in the places of TLAS, ordinary BLAS, micromaps and their scratch memory, where the trace does not show that they fit on this driver";

impl StructureRequest<'_> {
    fn captured(&self) -> BuildContext {
        self.context.build(self.command.record_index(self.position)).copied().unwrap_or_default()
    }
}

impl KeptMemory {
    pub(super) fn place_structure(
        &mut self,
        request: &StructureRequest<'_>,
        device: &mut ReplayDevice,
        reporter: &mut Reporter<'_>,
    ) -> gpu::Result<Placement> {
        let mut placement = Placement::default();
        if let Some(size) = request.size {
            placement.storage = self.destination(request, size, device, reporter)?;
        }
        if let Some(scratch) = request.scratch {
            placement.scratch = self.scratch(request, scratch, device, reporter)?;
        }
        Ok(placement)
    }

    fn lacks_room(
        &self,
        request: &StructureRequest<'_>,
        what: &str,
        needed: u64,
        room: u64,
    ) -> Suspicion {
        let mut suspicion = self.too_little(&request.command.header, what, needed, room);
        if !request.is_as_given {
            suspicion.culprit = Culprit::Unknown;
        }
        suspicion
    }

    fn destination(
        &mut self,
        request: &StructureRequest<'_>,
        needed: u64,
        device: &mut ReplayDevice,
        reporter: &mut Reporter<'_>,
    ) -> gpu::Result<Option<BufferPart>> {
        let header = &request.command.header;
        let captured = request.captured();
        let given = request.command.addresses.get(request.position).copied();
        let start = captured.destination.map(|it| it.start).or(given).unwrap_or_default();
        // A destination is a handle, so it is not wild. Its buffer had no address, or is not in an excerpt.
        let room = self.layout.room(header.device, start).size;
        if room == 0 {
            return Ok(None);
        }
        let declared = captured.destination.map(|it| it.size);
        let known_to_do = declared.max(captured.required.map(|it| it.structure));
        // The emulation has no version, and asks for more than it once did.
        let is_as_captured = self.fit.is_same_driver
            && request.is_as_given
            && (needed <= room || !device.is_emulated());
        if !(self.fit.is_forced || is_as_captured || known_to_do.is_some_and(|size| needed <= size))
        {
            reporter.hidden_by_layout(HIDDEN);
            return Ok(None);
        }
        let size = declared.unwrap_or(needed).min(room);
        if needed > size {
            reporter.suspect(self.lacks_room(request, "the destination", needed, size));
        }
        let placed = self.storage_at((header.device, start.range(size)), device)?;
        if placed.is_none() {
            reporter.hidden_by_layout(HIDDEN);
        }
        Ok(placed)
    }

    /// `wanted` starts at the captured address.
    fn scratch(
        &mut self,
        request: &StructureRequest<'_>,
        wanted: AddressRange,
        device: &mut ReplayDevice,
        reporter: &mut Reporter<'_>,
    ) -> gpu::Result<Option<Address>> {
        let header = &request.command.header;
        let room = self.layout.room(header.device, wanted.start).size;
        let required = request.captured().required;
        let required =
            required.map(|it| if request.is_update { it.update_scratch } else { it.build_scratch });
        // An address that was misaligned for the program has to be so again.
        let captured_alignment =
            request.context.limits.map_or(wanted.start.0, |it| it.scratch_alignment.into());
        let is_aligned = captured_alignment
            .is_multiple_of(device.device.structure_scratch_alignment().max(1).into());
        let fits = required.is_some_and(|size| wanted.size <= size) && is_aligned;
        let was_wrong =
            room == 0 && !wanted.start.is_null() || required.is_some_and(|size| size > room);
        let is_as_captured = self.fit.is_same_driver && request.is_as_given;
        if !(self.fit.is_forced || is_as_captured || was_wrong || fits) {
            reporter.hidden_by_layout(HIDDEN);
            return Ok(None);
        }
        if wanted.size > room {
            reporter.suspect(self.lacks_room(request, "scratchData", wanted.size, room));
        }
        self.translate((header.device, wanted.start), device).map(Some)
    }
}
