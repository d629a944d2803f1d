//! TLAS and ordinary BLAS, which both GPU back ends build through `VK_KHR_acceleration_structure`.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use cluster::host::BuildSizes;
use cluster::scene::{INSTANCE_SIZE, Instance};
use cluster::{Address, Position};
use gpu::{Buffer, BufferPart, MemoryKind, Recorder, Structure, StructureBuild, StructureInput};

use super::device::ReplayDevice;
use super::queue::Recording;
use crate::operations::ALLOW_DATA_ACCESS;
use crate::reference::{Cluster, Shape, Triangle};
use crate::report::Activity;
use crate::verify::{Hit, Ray};

pub type Level = vk::AccelerationStructureTypeKHR;
type Flags = vk::BuildAccelerationStructureFlagsKHR;

/// Bounds the memory for the inputs and scratch of one submit.
const TRIANGLES_AT_ONCE: usize = 4 << 20;

/// The other build flags need another extension, or mean nothing for ordinary structures.
const BASIC_FLAGS: u32 = 0x1f;

pub fn range_of(count: u32) -> vk::AccelerationStructureBuildRangeInfoKHR {
    vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(count)
}

/// What an update has to have in common with its source.
#[derive(Clone, PartialEq, Eq)]
pub struct Signature {
    level: Level,
    flags: Flags,
    counts: Vec<u32>,
}

impl Signature {
    pub fn of(input: &StructureInput) -> Self {
        Self { level: input.level, flags: input.flags, counts: input.counts() }
    }
}

/// The triangles of a cluster that make up one geometry. They agree on whether they are opaque.
#[derive(Clone)]
struct Run {
    cluster: Arc<Cluster>,
    positions: Range<usize>,
}

impl Run {
    fn all_of(cluster: &Arc<Cluster>) -> impl Iterator<Item = Self> {
        let mut end = 0;
        cluster.triangles.chunk_by(|a, b| a.is_opaque == b.is_opaque).map(move |run| {
            end += run.len();
            Self { cluster: Arc::clone(cluster), positions: end - run.len()..end }
        })
    }

    fn triangles(&self) -> &[Triangle] {
        &self.cluster.triangles[self.positions.clone()]
    }
}

#[derive(Clone)]
pub struct OrdinaryStructure {
    structure: Arc<Structure>,
    address: Address,
    /// The room that the driver asked for.
    size: u64,
    signature: Signature,
    /// By geometry index, if it was built from a shape and not from the program's own geometries.
    runs: Option<Vec<Run>>,
}

impl OrdinaryStructure {
    pub fn address(&self) -> Address {
        self.address
    }

    pub fn level(&self) -> Level {
        self.signature.level
    }

    /// The program may have destroyed the buffer that it is in.
    pub fn has_buffer(&self) -> bool {
        self.structure.has_buffer()
    }

    /// Whether the driver can be given it as the source of an update at that level, rightly or not.
    pub fn can_be_source(&self, level: Level) -> bool {
        self.runs.is_none() && self.has_buffer() && self.level() == level
    }

    /// It was built from a shape, and not from the program's own geometries.
    pub fn is_converted(&self) -> bool {
        self.runs.is_some()
    }

    pub fn allows_updates(&self) -> bool {
        self.runs.is_none() && self.signature.flags.contains(Flags::ALLOW_UPDATE)
    }

    pub fn can_be_updated_to(&self, signature: &Signature) -> bool {
        self.has_buffer() && self.allows_updates() && self.signature == *signature
    }

    pub fn allows_compaction(&self) -> bool {
        self.signature.flags.contains(Flags::ALLOW_COMPACTION)
    }

    /// A hit on this, in terms of its shape.
    fn translate(&self, hit: Hit) -> Hit {
        let Some(runs) = &self.runs else { return hit };
        let run = hit.geometry.and_then(|index| runs.get(index as usize));
        let triangle =
            run.zip(hit.primitive).and_then(|(run, index)| run.triangles().get(index as usize));
        // An index that leads nowhere has to match nothing.
        let primitive = Some(triangle.map_or(u32::MAX, |triangle| triangle.primitive));
        let geometry = triangle.map(|triangle| triangle.geometry);
        Hit { cluster: run.map(|run| run.cluster.id), geometry, primitive, ..hit }
    }
}

/// The structure that an update refits.
pub struct UpdateSource {
    pub structure: Arc<OrdinaryStructure>,
    pub is_destination: bool,
}

/// Where a build or a copy writes, in the program's own buffers. What is absent gets new memory.
#[derive(Default)]
pub struct Placement {
    pub storage: Option<BufferPart>,
    pub scratch: Option<Address>,
}

pub struct Build {
    pub input: StructureInput,
    /// Set if it is built from a shape.
    runs: Option<Vec<Run>>,
    pub update: Option<UpdateSource>,
    pub sizes: BuildSizes,
    pub placement: Placement,
}

impl Build {
    pub fn level(&self) -> Level {
        self.input.level
    }

    /// Its geometries are not the program's own, so it cannot be an update.
    pub fn is_converted(&self) -> bool {
        self.runs.is_some()
    }

    pub fn scratch_size(&self) -> u64 {
        if self.update.is_some() { self.sizes.update_scratch } else { self.sizes.build_scratch }
    }
}

fn triangle_count(shape: &Shape) -> usize {
    shape.clusters.iter().map(|cluster| cluster.triangles.len()).sum()
}

impl ReplayDevice {
    /// With the build flags that this device has.
    pub fn new_input(&self, level: Level, flags: u32) -> StructureInput {
        let optional = if self.device.extras.position_fetch { ALLOW_DATA_ACCESS } else { 0 };
        StructureInput::new(level, Flags::from_raw(flags & (BASIC_FLAGS | optional)))
    }

    /// It gets new memory, unless it is then given a placement.
    pub fn new_build(&self, input: StructureInput) -> Build {
        let sizes = self.queue.watch.during(Activity::DriverCall, || input.sizes(&self.device.gpu));
        let sizes = BuildSizes {
            structure: sizes.acceleration_structure_size,
            update_scratch: sizes.update_scratch_size,
            build_scratch: sizes.build_scratch_size,
        };
        Build { input, runs: None, update: None, sizes, placement: Placement::default() }
    }

    fn structure_or_new(
        &self,
        storage: Option<BufferPart>,
        level: Level,
        size: u64,
    ) -> gpu::Result<Arc<Structure>> {
        let new = || Structure::new(&self.device.gpu, level, size);
        storage.map_or_else(new, |it| it.into_structure(level)).map(Arc::new)
    }

    /// Runs the builds in one call, whose GPU time is then the timer's measurement 0.
    fn build_structures(&mut self, builds: Vec<Build>) -> gpu::Result<Vec<OrdinaryStructure>> {
        let (built, recording) = self.prepare_builds(builds)?;
        self.run_timed(&recording).map(|()| built)
    }

    /// Gives the structures, and the one call that builds them.
    pub fn prepare_builds(
        &self,
        mut builds: Vec<Build>,
    ) -> gpu::Result<(Vec<OrdinaryStructure>, Recording)> {
        let mut built = Vec::new();
        let mut offsets = Vec::new();
        let mut scratch_size = 0;
        for build in &mut builds {
            let size = build.sizes.structure;
            let structure = match &build.update {
                Some(source) if source.is_destination => Arc::clone(&source.structure.structure),
                _ => self.structure_or_new(build.placement.storage.take(), build.level(), size)?,
            };
            let address = structure.address();
            let signature = Signature::of(&build.input);
            built.push(OrdinaryStructure {
                structure,
                address,
                size,
                signature,
                runs: build.runs.take(),
            });
            offsets.push(scratch_size);
            if build.placement.scratch.is_none() {
                scratch_size += build.scratch_size().next_multiple_of(256);
            }
        }
        let scratch = Buffer::new(&self.device.gpu, scratch_size, MemoryKind::Device)?;
        let destinations: Vec<_> = built.iter().map(|it| Arc::clone(&it.structure)).collect();
        let record = move |recorder: &Recorder<'_>| {
            let mut call = Vec::new();
            for ((build, destination), &offset) in builds.iter().zip(&destinations).zip(&offsets) {
                let source = build.update.as_ref().map(|it| &*it.structure.structure);
                let scratch = build.placement.scratch.unwrap_or(scratch.address().offset(offset));
                call.push(StructureBuild::new(destination, &build.input, source, scratch));
            }
            recorder.build_structures(&call);
        };
        Ok((built, Recording { record: Box::new(record), size: scratch_size }))
    }

    /// The room for a clone or a compacted copy.
    pub fn size_of_copy(&mut self, source: &OrdinaryStructure, compacts: bool) -> gpu::Result<u64> {
        if !compacts {
            return Ok(source.size);
        }
        self.queue.with(|submitter| source.structure.compacted_size(submitter))
    }

    /// Gives a clone or a compacted copy of `size` bytes, and the call that makes it.
    pub fn prepare_copy(
        &self,
        source: &OrdinaryStructure,
        (placement, size): (Placement, u64),
        compacts: bool,
    ) -> gpu::Result<(OrdinaryStructure, Recording)> {
        let structure = self.structure_or_new(placement.storage, source.level(), size)?;
        let [from, to] = [&source.structure, &structure].map(Arc::clone);
        let record = Box::new(move |recorder: &Recorder<'_>| from.copy(recorder, &to, compacts));
        let copy =
            OrdinaryStructure { address: structure.address(), structure, size, ..source.clone() };
        Ok((copy, Recording { record, size: 0 }))
    }

    /// Gives a BLAS for each shape, and the GPU time of their builds. A cluster becomes a geometry,
    /// or several if only some of its triangles are opaque.
    pub fn build(
        &mut self,
        mut shapes: &[&Shape],
        flags: u32,
    ) -> gpu::Result<(Vec<OrdinaryStructure>, Option<Duration>)> {
        let mut structures = Vec::new();
        let mut time = Some(Duration::ZERO);
        while !shapes.is_empty() {
            let mut triangles = 0;
            let fits = |shape: &&&Shape| {
                triangles += triangle_count(shape);
                triangles <= TRIANGLES_AT_ONCE
            };
            let (now, later) = shapes.split_at(shapes.iter().take_while(fits).count().max(1));
            let (builds, _vertices) = self.upload_shapes(now, flags)?;
            structures.extend(self.build_structures(builds)?);
            time = time.zip(self.timer.time(0)?).map(|(before, now)| before + now);
            shapes = later;
        }
        Ok((structures, time))
    }

    /// Gives the build of a BLAS for each shape, and the buffer that they point at.
    pub fn upload_shapes(
        &mut self,
        shapes: &[&Shape],
        flags: u32,
    ) -> gpu::Result<(Vec<Build>, Buffer)> {
        // lavapipe traces slowly unless neighbours arrive together.
        let runs_of =
            |shape: &&Shape| shape.in_spatial_order().into_iter().flat_map(Run::all_of).collect();
        let all_runs: Vec<Vec<Run>> = shapes.iter().map(runs_of).collect();
        let triangles = all_runs.iter().flatten().flat_map(Run::triangles);
        let positions: Vec<[Position; 3]> =
            triangles.map(|triangle| triangle.corners.map(Into::into)).collect();
        let vertices = self
            .upload(size_of_val(&positions[..]), |_| bytemuck::cast_slice(&positions).to_vec())?;

        let mut next_vertex = vertices.address();
        let mut builds = Vec::new();
        for (runs, shape) in all_runs.into_iter().zip(shapes) {
            let counts: Vec<_> = runs.iter().map(|run| run.positions.len() as u32).collect();
            let mut input = self.new_input(Level::BOTTOM_LEVEL, flags);
            for (mut geometry, run) in
                gpu::packed_geometries(next_vertex, &counts).into_iter().zip(&runs)
            {
                if run.triangles()[0].is_opaque {
                    geometry.flags = vk::GeometryFlagsKHR::OPAQUE;
                }
                input.add(geometry, range_of(run.positions.len() as u32));
            }
            next_vertex =
                next_vertex.offset((triangle_count(shape) * size_of::<[Position; 3]>()) as u64);
            builds.push(Build { runs: Some(runs), ..self.new_build(input) });
        }
        Ok((builds, vertices))
    }

    /// Gives the input of a TLAS, and the buffer that it points at.
    pub fn upload_instances(
        &mut self,
        instances: &[Instance],
        through_pointers: bool,
        flags: u32,
    ) -> gpu::Result<(StructureInput, Buffer)> {
        let size = instances.len() * INSTANCE_SIZE;
        let pointed_at = (0..size).step_by(INSTANCE_SIZE).filter(|_| through_pointers);
        let data = self.upload(size + 8 * pointed_at.clone().count(), |start| {
            let pointers =
                pointed_at.flat_map(|offset| start.offset(offset as u64).0.to_le_bytes());
            instances.iter().flat_map(|instance| instance.0).chain(pointers).collect()
        })?;
        let array = data.address().offset(if through_pointers { size as u64 } else { 0 });
        let mut input = self.new_input(Level::TOP_LEVEL, flags);
        input.add(
            gpu::instances_geometry(array, through_pointers),
            range_of(instances.len() as u32),
        );
        Ok((input, data))
    }

    /// A ray's `target` is a position in `bottom_levels`.
    pub fn trace(
        &mut self,
        bottom_levels: &[Address],
        rays: &[Ray],
    ) -> gpu::Result<Vec<Option<Hit>>> {
        let instances: Vec<_> = bottom_levels.iter().copied().map(Instance::at_origin).collect();
        let (input, _data) =
            self.upload_instances(&instances, false, Flags::PREFER_FAST_TRACE.as_raw())?;
        let top_level = self.build_structures(vec![self.new_build(input)])?.remove(0);
        self.trace_top_level(top_level.address(), rays)
    }

    /// A ray's `target` is a position in `structures`.
    pub fn trace_structures(
        &mut self,
        structures: &[&OrdinaryStructure],
        rays: &[Ray],
    ) -> gpu::Result<Vec<Option<Hit>>> {
        let addresses: Vec<_> = structures.iter().map(|it| it.address()).collect();
        // lavapipe 25.0 fetches the wrong triangle from a BLAS with several geometries.
        let is_software = self.device.is_software();
        let fetches_wrongly =
            |it: &&OrdinaryStructure| is_software && it.signature.counts.len() > 1;
        let fetches_wrongly: Vec<_> = structures.iter().map(fetches_wrongly).collect();
        let translate = |(hit, ray): (Option<Hit>, &Ray)| {
            let hit = structures[ray.target as usize].translate(hit?);
            Some(Hit {
                positions: hit.positions.filter(|_| !fetches_wrongly[ray.target as usize]),
                ..hit
            })
        };
        Ok(self.trace(&addresses, rays)?.into_iter().zip(rays).map(translate).collect())
    }
}
