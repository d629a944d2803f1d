//! Decides whether the program's layout has room for the objects of another driver.

use std::collections::HashSet;
use std::rc::Rc;

use cluster::host::BuildSizes;
use cluster::{AddressField, Command, Device, Event, Input, Limits, Mode, ObjectKind, Operation};
use traces::Trace;

use super::layout::Layout;
use super::plan::Plan;

/// Why a layout cannot be kept.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Obstacle {
    #[error("the trace does not list all of the program's buffers")]
    UnknownBuffers,
    #[error("this device aligns {what} to {needed} bytes, and the captured one to {captured}")]
    Alignment { what: String, needed: u32, captured: u32 },
    #[error(
        "this driver needs {needed} bytes of {what} for {operation}, and the program knew of {captured}"
    )]
    Size { what: &'static str, operation: Operation, needed: u64, captured: u64 },
    #[error("this device has no sparse buffers")]
    NoSparseBuffers,
}

/// The device that a trace is to run on.
pub struct OtherDevice<'a> {
    pub description: &'a Device,
    pub has_sparse_buffers: bool,
    /// Answers a size query.
    pub sizes: &'a dyn Fn(&Input) -> BuildSizes,
}

fn too_small(what: &'static str, input: &Input, needed: u64, captured: u64) -> Option<Obstacle> {
    let operation = input.operation;
    (needed > captured).then_some(Obstacle::Size { what, operation, needed, captured })
}

impl Plan {
    /// Whether the trace came from this very driver, as far as it shows.
    pub fn is_from(&self, other: &OtherDevice<'_>) -> bool {
        let identity = |it: &Device| (it.vendor_id, it.device_id, it.driver_version, it.properties);
        let is_same = |it: &Device| {
            it.name == other.description.name && identity(it) == identity(other.description)
        };
        !self.devices.is_empty()
            && self.devices.iter().all(is_same)
            && self.used_queries().all(|(input, sizes)| (other.sizes)(input) == *sizes)
    }

    /// The operations for which that driver needs more scratch memory than the program knew of. Their
    /// objects can stay in place all the same.
    pub fn needing_more_scratch(&self, other: &OtherDevice<'_>) -> HashSet<Operation> {
        let needs_more = |(input, sizes): &(&Input, &BuildSizes)| {
            (other.sizes)(input).scratch() > sizes.scratch()
        };
        self.used_queries().filter(needs_more).map(|(input, _)| input.operation).collect()
    }

    /// `None` if the layout can be kept on that device. It may read the trace, and leaves it at its start.
    pub fn obstacle(
        self: &Rc<Self>,
        trace: &mut Trace,
        other: &OtherDevice<'_>,
    ) -> Result<Option<Obstacle>, traces::Error> {
        if self.lacks_buffers {
            return Ok(Some(Obstacle::UnknownBuffers));
        }
        if self.is_from(other) {
            return Ok(None);
        }
        if !other.has_sparse_buffers && self.regions.iter().any(|region| region.is_sparse) {
            return Ok(Some(Obstacle::NoSparseBuffers));
        }
        let obstacle =
            self.stricter_alignment(other.description).or_else(|| self.larger_answer(other));
        if obstacle.is_some() || self.used_queries().next().is_some() {
            return Ok(obstacle);
        }
        // With no answers of the captured driver to compare, each command has to show that it fits.
        let mut layout = Layout::new(Rc::clone(self));
        let mut obstacle = None;
        while obstacle.is_none()
            && let Some(event) = trace.next_whole_event()?
        {
            layout.observe(&event);
            if let Event::Command(command) = &event {
                obstacle = lack_of_room(command, &layout, other);
            }
        }
        trace.rewind();
        Ok(obstacle)
    }

    fn stricter_alignment(&self, other: &Device) -> Option<Obstacle> {
        let is_placed =
            |kind: &&ObjectKind| self.inputs.iter().any(|it| it.placed_kind() == Some(**kind));
        let stricter = |what: String, needed: u32, captured: u32| {
            let obstacle = Obstacle::Alignment { what, needed, captured };
            (!captured.is_multiple_of(needed.max(1))).then_some(obstacle)
        };
        let needed = other.properties;
        self.devices.iter().map(|device| device.properties).find_map(|captured| {
            let of_kind = |&kind: &ObjectKind| {
                stricter(format!("a {kind}"), needed.alignment(kind), captured.alignment(kind))
            };
            ObjectKind::ALL.iter().filter(is_placed).find_map(of_kind).or_else(|| {
                stricter(
                    "scratch memory".into(),
                    needed.scratch_alignment,
                    captured.scratch_alignment,
                )
            })
        })
    }

    fn larger_answer(&self, other: &OtherDevice<'_>) -> Option<Obstacle> {
        let larger = |(input, captured): (&Input, &BuildSizes)| {
            too_small("memory", input, (other.sizes)(input).structure, captured.structure)
        };
        // The queries have no order, and the reason should be the same on every run.
        self.used_queries().filter_map(larger).min_by_key(Obstacle::to_string)
    }
}

fn lack_of_room(command: &Command, layout: &Layout, other: &OtherDevice<'_>) -> Option<Obstacle> {
    let header = &command.header;
    let input = &header.parameters.input;
    if !input.operation.is_of_clusters() || command.is_empty() {
        return None;
    }
    let needed = (other.sizes)(input);
    let in_buffer = |what, field, needed| {
        let room = layout.room(header.device, header.resolved.get(field)?).size;
        // A wild address is as wrong on any driver, and a carried command gets memory of its own.
        too_small(what, input, needed, room).filter(|_| room > 0 && !header.carried)
    };
    let for_objects = || match (input.mode, input.limits) {
        (Mode::ComputeSizes, _) | (_, Limits::Move(_)) => None,
        (Mode::Implicit, _) => in_buffer("memory", AddressField::ImplicitData, needed.structure),
        (Mode::Explicit, _) => {
            let mut starts = command.addresses.clone();
            starts.sort_unstable();
            starts.dedup();
            let distances = starts.array_windows().map(|[first, next]| next.bytes_after(*first));
            let sizes = command.sizes.iter().map(|&size| u64::from(size)).filter(|&size| size > 0);
            too_small("memory", input, needed.structure, sizes.min().or(distances.min())?)
        }
    };
    in_buffer("scratch memory", AddressField::Scratch, needed.scratch()).or_else(for_objects)
}
