//! A GPU, and the work on it that is the same for both of the back ends that use one.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use cluster::scene::{INSTANCE_SIZE, Instance};
use cluster::{Address, Position};
use gpu::{AccelerationStructure, Buffer, Device, Place, Submitter, Timer};

use crate::Options;
use crate::reference::{Cluster, Shape};
use crate::verify::{Hit, Ray, Tracer};

/// Bounds the memory for the inputs and scratch of one submit.
const TRIANGLES_AT_ONCE: usize = 4 << 20;

/// The build flags that mean the same for ordinary structures and need no other extension.
fn shared_flags(flags: u32) -> vk::BuildAccelerationStructureFlagsKHR {
    vk::BuildAccelerationStructureFlagsKHR::from_raw(flags & 0x1f)
}

/// An ordinary BLAS, with a geometry for each cluster of its shape.
pub struct Structure {
    structure: AccelerationStructure,
    /// By geometry index.
    clusters: Vec<Arc<Cluster>>,
}

impl Structure {
    pub fn address(&self) -> Address {
        self.structure.address()
    }

    /// A hit on this, in terms of its shape.
    fn translate(&self, hit: Hit) -> Hit {
        let cluster = hit.geometry.and_then(|index| self.clusters.get(index as usize));
        let triangle = cluster
            .zip(hit.primitive)
            .and_then(|(cluster, index)| cluster.triangles.get(index as usize));
        // An index that leads nowhere has to match nothing.
        let primitive = Some(triangle.map_or(u32::MAX, |triangle| triangle.primitive));
        let geometry = triangle.map(|triangle| triangle.geometry);
        Hit { cluster: cluster.map(|cluster| cluster.id), geometry, primitive, ..hit }
    }
}

pub struct Station {
    pub device: Device,
    pub submitter: Submitter,
    pub timer: Timer,
    tracer: Option<Tracer>,
}

fn triangle_count(shape: &Shape) -> usize {
    shape.clusters.iter().map(|cluster| cluster.triangles.len()).sum()
}

impl Station {
    pub fn new(
        device: Device,
        submitter: Submitter,
        options: &Options,
        reads_cluster_id: bool,
    ) -> gpu::Result<Self> {
        let tracer =
            options.verify.map(|rays| Tracer::new(&device, rays, reads_cluster_id)).transpose()?;
        Ok(Self { timer: Timer::new(&device)?, device, submitter, tracer })
    }

    pub fn verifies(&self) -> bool {
        self.tracer.is_some()
    }

    /// Device memory with these contents.
    fn upload(
        &mut self,
        size: usize,
        contents: impl FnOnce(Address) -> Vec<u8>,
    ) -> gpu::Result<Buffer> {
        let [staging, buffer] = [Place::Readback, Place::Device]
            .map(|place| Buffer::new(&self.device.gpu, size as u64, place));
        let (staging, buffer) = (staging?, buffer?);
        staging.write(0, &contents(buffer.address()));
        self.submitter
            .run(|recorder| recorder.copy((&staging, 0), (&buffer, 0), staging.size()))?;
        Ok(buffer)
    }

    /// Gives a structure for each shape, and the GPU time of their builds.
    pub fn build(
        &mut self,
        mut shapes: &[&Shape],
        flags: u32,
    ) -> gpu::Result<(Vec<Structure>, Option<Duration>)> {
        let (mut structures, mut time) = (Vec::new(), Some(Duration::ZERO));
        while !shapes.is_empty() {
            let mut triangles = 0;
            let fits = |shape: &&&Shape| {
                triangles += triangle_count(shape);
                triangles <= TRIANGLES_AT_ONCE
            };
            let (now, later) = shapes.split_at(shapes.iter().take_while(fits).count().max(1));
            structures.extend(self.build_at_once(now, flags)?);
            time = time.zip(self.timer.time(0)?).map(|(before, now)| before + now);
            shapes = later;
        }
        Ok((structures, time))
    }

    fn build_at_once(&mut self, shapes: &[&Shape], flags: u32) -> gpu::Result<Vec<Structure>> {
        // lavapipe traces slowly unless neighbours arrive together.
        let orders: Vec<_> = shapes.iter().map(|shape| shape.in_spatial_order()).collect();
        let triangles = orders.iter().flatten().flat_map(|cluster| &cluster.triangles);
        let positions: Vec<[Position; 3]> =
            triangles.map(|triangle| triangle.corners.map(Into::into)).collect();
        let vertices = self
            .upload(size_of_val(&positions[..]), |_| bytemuck::cast_slice(&positions).to_vec())?;

        let (gpu, mut next_vertex, mut scratch_size) = (&self.device.gpu, vertices.address(), 0);
        let mut builds = Vec::new();
        for (order, shape) in orders.into_iter().zip(shapes) {
            let counts: Vec<_> =
                order.iter().map(|cluster| cluster.triangles.len() as u32).collect();
            let geometries = gpu::packed_geometries(next_vertex, &counts);
            next_vertex =
                next_vertex.offset((triangle_count(shape) * size_of::<[Position; 3]>()) as u64);
            let level = vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL;
            let structure =
                AccelerationStructure::new(gpu, level, shared_flags(flags), &geometries, &counts)?;
            let scratch_offset = scratch_size;
            scratch_size += structure.scratch_size().next_multiple_of(256);
            builds.push((
                Structure { structure, clusters: order.into_iter().cloned().collect() },
                geometries,
                counts,
                scratch_offset,
            ));
        }

        let scratch = Buffer::new(gpu, scratch_size, Place::Device)?;
        self.submitter.run(|recorder| {
            self.timer.measure(recorder, 0, || {
                for (built, geometries, counts, offset) in &builds {
                    built.structure.build(
                        recorder,
                        geometries,
                        counts,
                        scratch.address().offset(*offset),
                    );
                }
            });
        })?;
        Ok(builds.into_iter().map(|build| build.0).collect())
    }

    /// Builds a TLAS as the timer's first stretch.
    pub fn build_top_level(
        &mut self,
        instances: &[Instance],
        through_pointers: bool,
        flags: u32,
    ) -> gpu::Result<AccelerationStructure> {
        let (size, counts) = (instances.len() * INSTANCE_SIZE, [instances.len() as u32]);
        let pointed_at = (0..size).step_by(INSTANCE_SIZE).filter(|_| through_pointers);
        let input = self.upload(size + 8 * pointed_at.clone().count(), |start| {
            let pointers =
                pointed_at.flat_map(|offset| start.offset(offset as u64).0.to_le_bytes());
            instances.iter().flat_map(|instance| instance.0).chain(pointers).collect()
        })?;
        let array = input.address().offset(if through_pointers { size as u64 } else { 0 });
        let (gpu, geometry) =
            (&self.device.gpu, [gpu::instances_geometry(array, through_pointers)]);
        let level = vk::AccelerationStructureTypeKHR::TOP_LEVEL;
        let built =
            AccelerationStructure::new(gpu, level, shared_flags(flags), &geometry, &counts)?;
        let scratch = Buffer::new(gpu, built.scratch_size(), Place::Device)?;
        self.submitter.run(|recorder| {
            self.timer.measure(recorder, 0, || {
                built.build(recorder, &geometry, &counts, scratch.address())
            })
        })?;
        Ok(built)
    }

    pub fn trace_top_level(
        &mut self,
        top_level: &AccelerationStructure,
        rays: &[Ray],
    ) -> gpu::Result<Vec<Option<Hit>>> {
        let Some(tracer) = &self.tracer else { return Ok(Vec::new()) };
        tracer.trace(&self.device, &mut self.submitter, top_level.address(), rays)
    }

    /// A ray's `target` is a position in `bottom_levels`.
    pub fn trace(
        &mut self,
        bottom_levels: &[Address],
        rays: &[Ray],
    ) -> gpu::Result<Vec<Option<Hit>>> {
        let instances: Vec<_> = bottom_levels.iter().copied().map(Instance::at_origin).collect();
        let flags = vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_TRACE.as_raw();
        let top_level = self.build_top_level(&instances, false, flags)?;
        self.trace_top_level(&top_level, rays)
    }

    /// A ray's `target` is a position in `structures`.
    pub fn trace_structures(
        &mut self,
        structures: &[&Structure],
        rays: &[Ray],
    ) -> gpu::Result<Vec<Option<Hit>>> {
        let addresses: Vec<_> = structures.iter().map(|it| it.address()).collect();
        let translate =
            |(hit, ray): (Option<Hit>, &Ray)| Some(structures[ray.target as usize].translate(hit?));
        Ok(self.trace(&addresses, rays)?.into_iter().zip(rays).map(translate).collect())
    }
}
