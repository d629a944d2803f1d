//! The back end for GPUs without the extension: each BLAS becomes an ordinary one, with a geometry
//! for each of its clusters. CLAS and templates have no counterpart, and stay on the host.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use cluster::{Operation, Position};
use gpu::{AccelerationStructure, Buffer, Device, Place, Submitter, Timer};

use crate::backend::{Backend, Step, Target};
use crate::reference::{Cluster, Shape};
use crate::reporter::Reporter;
use crate::verify::{Hit, Ray, Tracer};
use crate::{Error, Options};

pub const NOT_COMPARED: &[&str] = &["geometry index"];

/// Bounds the memory for the inputs and scratch of one submit.
const TRIANGLES_AT_ONCE: usize = 4 << 20;

/// The build flags that mean the same for ordinary structures and need no other extension.
const SHARED_FLAGS: u32 = 0x1f;

pub struct Structure {
    structure: AccelerationStructure,
    /// By geometry index.
    clusters: Vec<Arc<Cluster>>,
}

pub struct Khr {
    device: Device,
    submitter: Submitter,
    timer: Timer,
    tracer: Option<Tracer>,
}

fn triangle_count(shape: &Shape) -> usize {
    shape.clusters.iter().map(|cluster| cluster.triangles.len()).sum()
}

impl Khr {
    pub fn new(device: Device, submitter: Submitter, options: &Options) -> gpu::Result<Self> {
        let tracer = options.verify.map(|rays| Tracer::new(&device, rays, false)).transpose()?;
        Ok(Self { timer: Timer::new(&device)?, device, submitter, tracer })
    }

    /// Gives a structure for each shape, and the GPU time of their builds.
    fn build(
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
            structures.extend(self.build_at_once(
                now,
                vk::BuildAccelerationStructureFlagsKHR::from_raw(flags & SHARED_FLAGS),
            )?);
            time = time.zip(self.timer.time(0)?).map(|(before, now)| before + now);
            shapes = later;
        }
        Ok((structures, time))
    }

    fn build_at_once(
        &mut self,
        shapes: &[&Shape],
        flags: vk::BuildAccelerationStructureFlagsKHR,
    ) -> gpu::Result<Vec<Structure>> {
        let gpu = &self.device.gpu;
        // lavapipe traces slowly unless neighbours arrive together.
        let orders: Vec<_> = shapes.iter().map(|shape| shape.in_spatial_order()).collect();
        let triangles = orders.iter().flatten().flat_map(|cluster| &cluster.triangles);
        let positions: Vec<[Position; 3]> =
            triangles.map(|triangle| triangle.corners.map(Into::into)).collect();
        let staging = Buffer::new(gpu, size_of_val(&positions[..]) as u64, Place::Readback)?;
        staging.write(0, bytemuck::cast_slice(&positions));
        let vertices = Buffer::new(gpu, staging.size(), Place::Device)?;

        let (mut next_vertex, mut scratch_size) = (vertices.address(), 0);
        let mut builds = Vec::new();
        for order in orders {
            let counts: Vec<_> =
                order.iter().map(|cluster| cluster.triangles.len() as u32).collect();
            let geometry = |&count: &u32| {
                let start = next_vertex;
                next_vertex = start.offset(u64::from(count) * size_of::<[Position; 3]>() as u64);
                gpu::triangles_geometry(start, count)
            };
            let geometries: Vec<_> = counts.iter().map(geometry).collect();
            let structure = AccelerationStructure::new(
                gpu,
                vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL,
                flags,
                &geometries,
                &counts,
            )?;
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
            recorder.copy((&staging, 0), (&vertices, 0), staging.size());
            recorder.barrier();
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
}

impl Backend for Khr {
    /// A CLAS has none.
    type Built = Option<Arc<Structure>>;
    const NEEDS_SHAPES: bool = true;

    fn run(
        &mut self,
        step: &Step<'_, Self::Built>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Vec<Option<Self::Built>>, Error> {
        let (command, input) = (step.command, &step.command.header.parameters.input);
        if input.operation != Operation::BuildBottomLevel {
            let built = |(position, shape): (usize, &Option<_>)| match step
                .history
                .source(command, position)
            {
                Some(source) if input.operation == Operation::Move => {
                    source.ok()?.payload.built.clone()
                }
                _ => shape.as_ref().map(|_| None),
            };
            return Ok(step.shapes.iter().enumerate().map(built).collect());
        }
        let shapes: Vec<_> = step.shapes.iter().flatten().map(|shape| &**shape).collect();
        let (structures, time) = self.build(&shapes, input.flags)?;
        if let Some(time) = time.filter(|_| !shapes.is_empty()) {
            reporter.time(crate::Place::of(&command.header), input.operation, shapes.len(), time);
        }
        let mut structures = structures.into_iter().map(Arc::new);
        Ok(step.shapes.iter().map(|shape| shape.as_ref().map(|_| structures.next())).collect())
    }

    fn trace(
        &mut self,
        targets: &[Target<'_, Self::Built>],
        rays: &[Ray],
    ) -> Result<Vec<Option<Hit>>, Error> {
        let unbuilt: Vec<_> = targets
            .iter()
            .filter(|target| target.built.is_none())
            .map(|target| target.shape)
            .collect();
        let (for_the_purpose, _) = self.build(&unbuilt, 0)?;
        let mut for_the_purpose = for_the_purpose.iter();
        let structures: Vec<_> = targets
            .iter()
            .filter_map(|target| target.built.as_deref().or_else(|| for_the_purpose.next()))
            .collect();
        let addresses: Vec<_> = structures.iter().map(|built| built.structure.address()).collect();
        let Some(tracer) = &self.tracer else { return Ok(Vec::new()) };

        let translate = |(hit, ray): (Option<Hit>, &Ray)| {
            let hit = hit?;
            let cluster = hit
                .geometry
                .and_then(|index| structures[ray.target as usize].clusters.get(index as usize));
            let triangle = cluster
                .zip(hit.primitive)
                .and_then(|(cluster, index)| cluster.triangles.get(index as usize));
            // An index that leads nowhere has to match nothing.
            let primitive = Some(triangle.map_or(u32::MAX, |triangle| triangle.primitive));
            Some(Hit {
                cluster: cluster.map(|cluster| cluster.id),
                geometry: None,
                primitive,
                ..hit
            })
        };
        Ok(tracer
            .trace(&self.device, &mut self.submitter, &addresses, rays)?
            .into_iter()
            .zip(rays)
            .map(translate)
            .collect())
    }
}
