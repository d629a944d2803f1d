//! A GPU, with what both of the back ends that use one need of it.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::rc::Rc;

use cluster::host::BuildSizes;
use cluster::{Address, Input};
use gpu::{Buffer, Device, DeviceFault, MemoryKind, Queues, Submitter, Timer};

use super::queue::{Queue, Recording};
use super::tracer::{Cast, Tracer};
use crate::options::Options;
use crate::report::{Activity, Watch};
use crate::verify::{Hit, Ray};

pub struct ReplayDevice {
    pub device: Device,
    pub queue: Queue,
    /// For the program's own submits.
    pub queues: Queues,
    pub timer: Timer,
    tracer: Option<Tracer>,
    /// By whether their pipelines allow clusters.
    view_tracers: BTreeMap<bool, Rc<Tracer>>,
}

impl ReplayDevice {
    pub fn new(
        device: Device,
        submitter: Submitter,
        options: &Options,
        watch: &Watch,
    ) -> gpu::Result<Self> {
        let tracer = options.verify.map(|rays| Tracer::new(&device, rays)).transpose()?;
        let queue = Queue { submitter, watch: watch.clone() };
        Ok(Self {
            queues: Queues::new(&device)?,
            timer: Timer::new(&device)?,
            device,
            queue,
            tracer,
            view_tracers: BTreeMap::new(),
        })
    }

    /// Whether the emulation layer supplies the cluster extension.
    pub fn is_emulated(&self) -> bool {
        self.device.has_clusters()
            && self.device.tools.iter().any(|layer| layer == "VK_LAYER_CLASTRACE_emulation")
    }

    pub fn sizes(&self, input: &Input) -> BuildSizes {
        self.queue.watch.during(Activity::DriverCall, || self.device.sizes(input))
    }

    /// That of the objects of a command.
    pub fn alignment(&self, input: &Input) -> u64 {
        let properties = &self.device.description.properties;
        input.object_kind().map_or(1, |kind| properties.alignment(kind).max(1)).into()
    }

    /// The driver's account of why the device was lost.
    pub fn fault(&self) -> Option<DeviceFault> {
        self.queue.watch.during(Activity::DriverCall, || self.device.fault())
    }

    pub fn verifies(&self) -> bool {
        self.tracer.is_some()
    }

    /// Device memory with these contents.
    pub fn upload(
        &mut self,
        size: usize,
        contents: impl FnOnce(Address) -> Vec<u8>,
    ) -> gpu::Result<Buffer> {
        let staging = Buffer::new(&self.device.gpu, size as u64, MemoryKind::Readback)?;
        let buffer = Buffer::new(&self.device.gpu, size as u64, MemoryKind::Device)?;
        staging.write(0, &contents(buffer.address()));
        self.queue.run(|recorder| recorder.copy((&staging, 0), (&buffer, 0), staging.size()))?;
        Ok(buffer)
    }

    /// For verification.
    pub fn trace_top_level(
        &mut self,
        top_level: Address,
        rays: &[Ray],
    ) -> gpu::Result<Vec<Option<Hit>>> {
        let Some(tracer) = &self.tracer else { return Ok(Vec::new()) };
        tracer.trace(&self.device, &mut self.queue, top_level, rays)
    }

    /// Runs work at once. Its GPU time is then the timer's measurement 0.
    pub fn run_timed(&mut self, recording: &Recording) -> gpu::Result<()> {
        self.queue.run(|recorder| self.timer.measure(recorder, 0, || (recording.record)(recorder)))
    }

    /// Rays through a pipeline, which only show whether the GPU survives.
    pub fn prepare_view(
        &mut self,
        top_level: Address,
        allows_clusters: bool,
        rays: &[Ray],
    ) -> gpu::Result<Recording> {
        let tracer = match self.view_tracers.entry(allows_clusters) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let compile = || Tracer::for_views(&self.device, allows_clusters);
                entry.insert(Rc::new(self.queue.watch.during(Activity::DriverCall, compile)?))
            }
        };
        let cast = Cast::new(&self.device, top_level, rays, MemoryKind::Device)?;
        let (tracer, size) = (Rc::clone(tracer), cast.size());
        Ok(Recording { record: Box::new(move |recorder| tracer.record(recorder, &cast)), size })
    }
}
