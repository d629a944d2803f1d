//! What a back end has to do.

use std::sync::Arc;

use cluster::{
    Address, AddressRange, Command, CommandContext, DeviceId, Event, History, Operation,
};
use gpu::{Micromap, Timer};
use obvhs::aabb::Aabb;

use super::device::ReplayDevice;
use super::ordinary::{OrdinaryStructure, Placement};
use super::queue::Recording;
use crate::error::Error;
use crate::operations::ClusterOperation;
use crate::reference::Shape;
use crate::report::{Place, Reporter};
use crate::verdict::Verdict;
use crate::verify::{Hit, Ray, Target};

/// What is kept of a live object.
#[derive(Clone)]
pub struct LiveObject<B> {
    /// The triangles of a valid CLAS or BLAS, if this replay has a use for them.
    pub shape: Option<Arc<Shape>>,
    /// What the back end made of an object of the cluster extension.
    pub built: Option<B>,
    pub ordinary: Option<Arc<OrdinaryStructure>>,
    /// A micromap array, or the one that a template or CLAS uses.
    pub micromaps: Option<Arc<Micromap>>,
    /// The BLAS of a TLAS, which have to outlive it.
    pub parts: Option<Arc<[Self]>>,
    /// Around its triangles, if the trace has calls that trace rays.
    pub bounds: Option<Aabb>,
    /// It and all that it is made from were built so that shaders may fetch positions.
    pub allows_data_access: bool,
    /// It comes from invalid input.
    pub is_rejected: bool,
}

impl<B> Default for LiveObject<B> {
    fn default() -> Self {
        Self {
            shape: None,
            built: None,
            ordinary: None,
            micromaps: None,
            parts: None,
            bounds: None,
            allows_data_access: false,
            is_rejected: false,
        }
    }
}

/// A command that is about to run.
pub struct Step<'a, B> {
    pub operation: ClusterOperation,
    pub command: &'a Command,
    pub history: &'a History<LiveObject<B>>,
    /// For each record.
    pub shapes: &'a [Option<Arc<Shape>>],
    pub verdict: &'a Verdict,
}

/// A TLAS, an ordinary BLAS or a micromap array that is about to be built or copied, with what this driver asks for.
pub struct StructureRequest<'a> {
    pub command: &'a Command,
    pub context: &'a CommandContext,
    pub position: usize,
    /// Absent for an update in place.
    pub size: Option<u64>,
    /// Absent unless the build can do with the program's scratch memory.
    pub scratch: Option<AddressRange>,
    pub is_update: bool,
    /// The driver gets the call and the geometries that the program gave it, and so asks for the same sizes.
    pub is_as_given: bool,
}

/// The GPU's part of a command around clusters.
pub struct SceneWork {
    pub place: Place,
    /// The operation and the number of records, if its time is reported.
    pub timed: Option<(Operation, usize)>,
    pub recording: Recording,
    /// The program's barriers may not cover it: it is a guess at what the program did, or in a stage that they lose.
    pub needs_own_barriers: bool,
    /// A structure that it writes is not in the program's buffers.
    pub writes_new_memory: bool,
}

impl SceneWork {
    /// `measurement` is the timer's, which has finished.
    pub fn report_time(
        &self,
        timer: &Timer,
        measurement: usize,
        reporter: &mut Reporter<'_>,
    ) -> gpu::Result<()> {
        if let Some(((operation, records), time)) = self.timed.zip(timer.time(measurement)?) {
            reporter.time(self.place, operation, records, time);
        }
        Ok(())
    }
}

pub trait Backend {
    type Built: Clone + 'static;

    /// Whether it builds from shapes, as opposed to records.
    const NEEDS_SHAPES: bool;
    /// Whether it gives the driver what the program did, wrong or not.
    const KEEPS_INVALID_INPUT: bool = !Self::NEEDS_SHAPES;

    /// The geometry flags of a cluster that have an effect in what it builds.
    const GEOMETRY_FLAGS: u32 = u32::MAX;

    /// Its GPU, if it has one.
    fn replay_device(&mut self) -> Option<&mut ReplayDevice> {
        None
    }

    /// Whether its objects take memory that the program's buffers do not account for.
    fn relocates(&self) -> bool {
        false
    }

    /// Is called before each pass over the trace.
    fn start_over(&mut self) {}

    /// Takes each event that is not a command.
    fn observe(&mut self, _: &Event, _: &mut Reporter<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// What to give the driver where the program named an object that was not there. `None` to leave it out.
    fn missing_object(&mut self, _: DeviceId, _: Address) -> Result<Option<Address>, Error> {
        Ok(None)
    }

    /// Where the program had a structure and its scratch memory. Also gives what this back end knows the
    /// structure by, if that is there.
    fn place_structure(
        &mut self,
        _: &StructureRequest<'_>,
        _: &mut Reporter<'_>,
    ) -> Result<(Placement, Option<Self::Built>), Error> {
        Ok((Placement::default(), None))
    }

    /// The object or buffer in a range of the replay device. It reads after "is".
    fn name_of(&self, _: AddressRange) -> Option<String> {
        None
    }

    /// What an instance names a finished BLAS by.
    fn address(_: &Self::Built) -> Option<Address> {
        None
    }

    /// Whether a BLAS still has all its CLAS, so that rays are safe in it.
    fn is_intact(_: &Self::Built) -> bool {
        true
    }

    /// As [`is_intact`](Self::is_intact), for any kind of BLAS.
    fn is_whole(live: &LiveObject<Self::Built>) -> bool {
        live.built.as_ref().is_none_or(Self::is_intact)
            && live.ordinary.as_ref().is_none_or(|it| it.has_buffer())
    }

    /// Whether rays see the opacity of micromaps, which the reference does not.
    fn applies_opacity(&self) -> bool {
        false
    }

    /// Is told of each command first, with what the program put before it.
    fn begin(
        &mut self,
        _: &Command,
        _: &CommandContext,
        _: &History<LiveObject<Self::Built>>,
        _: &mut Reporter<'_>,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// Starts work around clusters. When verifying, it also finishes it.
    fn run_scene(&mut self, work: SceneWork, reporter: &mut Reporter<'_>) -> Result<(), Error> {
        let Some(device) = self.replay_device() else { return Ok(()) };
        device.run_timed(&work.recording)?;
        Ok(work.report_time(&device.timer, 0, reporter)?)
    }

    /// Starts a command, and gives what it builds for each record. When verifying, it also finishes it.
    fn run(
        &mut self,
        step: &Step<'_, Self::Built>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Vec<Option<Self::Built>>, Error>;

    /// Finishes the commands that were started.
    fn finish(&mut self, _: &mut Reporter<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// What each ray hits in the target that it names.
    fn trace(
        &mut self,
        targets: &[Target<'_, Self::Built>],
        rays: &[Ray],
    ) -> Result<Vec<Option<Hit>>, Error>;
}
