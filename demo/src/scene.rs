//! The demo's frames. Three quarters of the clusters are instantiated from templates; the others are
//! built directly and compacted. All go into one BLAS, under a TLAS that rays are cast through.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use cluster::host::{BottomLevelLimits, TriangleLimits};
use cluster::layout::Struct;
use cluster::records::{BottomLevelInfo, TemplateInfo, TriangleInfo};
use cluster::{Address, ClusterId, Geometry, Limits, Operation, VertexFormat};
use gpu::{AccelerationStructure, Buffer, Device, Pipeline, Place, Rays, Submitter, Vulkan, Wants};

use crate::Mesh;
use crate::batch::Batch;
use crate::clusters::{self, Cluster, MAX_TRIANGLES, MAX_VERTICES};

/// The rays go along -z from z = 3, through a square of this side over x and y from -1 to 1.
const SIDE: u32 = 64;
pub const RAYS: usize = (SIDE * SIDE) as usize;

const INSTANCE_SIZE: u64 = 64;
const INSTANCE_REFERENCE_OFFSET: u64 = 56;

/// As in animate.comp.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Animation {
    rest: u64,
    vertices: u64,
    indices: u64,
    clusters: u64,
    templates: u64,
    instantiates: u64,
    instantiate_count: u64,
    builds: u64,
    vertex_count: u32,
    template_count: u32,
    cluster_count: u32,
    twist: f32,
}

/// Makes buffers in device memory, and keeps them.
struct Memory<'a> {
    device: &'a Device,
    submitter: &'a mut Submitter,
    buffers: Vec<Buffer>,
}

impl Memory<'_> {
    fn empty(&mut self, size: u64) -> gpu::Result<Address> {
        self.filled(size, |_, _| Ok(()))
    }

    fn holding<T: Pod>(&mut self, values: &[T]) -> gpu::Result<Address> {
        let staging = Buffer::holding(&self.device.gpu, bytemuck::cast_slice(values))?;
        self.filled(staging.size(), |submitter, buffer| {
            submitter.run(|recorder| recorder.copy((&staging, 0), (buffer, 0), staging.size()))
        })
    }

    fn filled(
        &mut self,
        size: u64,
        fill: impl FnOnce(&mut Submitter, &Buffer) -> gpu::Result<()>,
    ) -> gpu::Result<Address> {
        let buffer = Buffer::new(&self.device.gpu, size, Place::Device)?;
        fill(self.submitter, &buffer)?;
        let address = buffer.address();
        self.buffers.push(buffer);
        Ok(address)
    }
}

fn triangle_limits(operation: Operation, clusters: &[Cluster]) -> (Operation, Limits) {
    let limits = TriangleLimits {
        vertex_format: VertexFormat::FLOAT3.to_vulkan(),
        max_unique_geometries: 1,
        max_triangles: MAX_TRIANGLES,
        max_vertices: MAX_VERTICES,
        max_total_triangles: clusters.iter().map(|cluster| cluster.triangle_count).sum(),
        max_total_vertices: clusters.iter().map(|cluster| cluster.vertex_count).sum(),
        ..TriangleLimits::default()
    };
    (operation, Limits::Triangles(limits))
}

fn template_records(clusters: &[Cluster], indices: Address, rest: Address) -> Vec<u8> {
    let record = |(id, cluster): (u32, &Cluster)| {
        let mut bytes = TemplateInfo::default().to_bytes();
        let info = TriangleInfo {
            cluster_id: ClusterId(id),
            triangle_count: cluster.triangle_count,
            vertex_count: cluster.vertex_count,
            index_type: 4,
            base_geometry_flags: Geometry::OPAQUE,
            index_stride: 4,
            vertex_stride: 12,
            index_buffer: indices.offset(4 * u64::from(cluster.first_index)),
            vertex_buffer: rest,
            ..TriangleInfo::default()
        };
        info.write(&mut bytes);
        bytes
    };
    (0..).zip(clusters).flat_map(record).collect()
}

/// One instance at the origin, with no BLAS yet, and room for the stride that follows its address.
fn instance_words() -> [u32; 32] {
    let mut words = [0; 32];
    [0, 5, 10].into_iter().for_each(|diagonal| words[diagonal] = 1.0_f32.to_bits());
    words[12] = 0xff << 24;
    words
}

pub struct Scene {
    device: Device,
    submitter: Submitter,
    /// Builds the templates. Its memory goes once they have been compacted.
    first_frame: Option<Batch>,
    template_compaction: Batch,
    every_frame: Vec<Batch>,
    animation: Animation,
    animate: Pipeline,
    look: Pipeline,
    instances: Address,
    top_level: AccelerationStructure,
    top_level_scratch: Address,
    distances: Buffer,
    frames_drawn: u32,
    _buffers: Vec<Buffer>,
}

impl Scene {
    pub fn new(mesh: &Mesh) -> gpu::Result<Self> {
        let wants = Wants { gpu: None, clusters: true, rays: Some(Rays::Query) };
        let (device, mut submitter) = Device::open(&Vulkan::new(c"clastrace demo")?, wants)?;
        let mut memory = Memory { device: &device, submitter: &mut submitter, buffers: Vec::new() };
        let (clusters, indices) = clusters::split(mesh);
        let (templated, direct) = clusters.split_at(clusters.len() - clusters.len() / 4);
        let [all, templates, builds] = [&clusters[..], templated, direct].map(|it| it.len() as u32);
        let array = |memory: &mut Memory<'_>, count: u32, stride: u64| {
            memory.empty(u64::from(count) * stride).map(|address| (address, stride))
        };

        let (rest, indices) = (memory.holding(&mesh.positions)?, memory.holding(&indices)?);
        let records = (
            memory.holding(&template_records(templated, indices, rest))?,
            TemplateInfo::LAYOUT.size as u64,
        );
        let limits = triangle_limits(Operation::BuildTemplate, templated);
        let first_frame =
            Batch::new(&device, limits, templates, records, array(&mut memory, templates, 8)?)?;
        let template_addresses = array(&mut memory, templates, 8)?;
        let template_compaction = first_frame.compaction(&device, template_addresses)?;

        let references = array(&mut memory, all, 8)?;
        let (instantiate_records, build_records) =
            (array(&mut memory, templates, 32)?, array(&mut memory, builds, 64)?);
        let limits = triangle_limits(Operation::Instantiate, templated);
        let mut instantiate =
            Batch::new(&device, limits, templates, instantiate_records, references)?;
        instantiate.parameters.info.count = memory.empty(4)?;
        let animation = Animation {
            rest: rest.0,
            vertices: memory.empty(size_of_val(&mesh.positions[..]) as u64)?.0,
            indices: indices.0,
            clusters: memory.holding(&clusters)?.0,
            templates: template_addresses.0.0,
            instantiates: instantiate_records.0.0,
            instantiate_count: instantiate.parameters.info.count.0,
            builds: build_records.0.0,
            vertex_count: mesh.positions.len() as u32,
            template_count: templates,
            cluster_count: all,
            twist: 0.0,
        };
        let mut every_frame = vec![instantiate];
        if builds > 0 {
            let limits = triangle_limits(Operation::BuildCluster, direct);
            let build =
                Batch::new(&device, limits, builds, build_records, array(&mut memory, builds, 8)?)?;
            let compaction =
                build.compaction(&device, (references.0.offset(8 * u64::from(templates)), 8))?;
            every_frame.extend([build, compaction]);
        }

        let instances = memory.holding(&instance_words())?;
        let record =
            BottomLevelInfo { reference_count: all, reference_stride: 8, references: references.0 };
        let limits =
            Limits::BottomLevel(BottomLevelLimits { max_total_clusters: all, max_clusters: all });
        let records = (memory.holding(&record.to_bytes())?, BottomLevelInfo::LAYOUT.size as u64);
        let into_instance = (instances.offset(INSTANCE_REFERENCE_OFFSET), INSTANCE_SIZE);
        every_frame.push(Batch::new(
            &device,
            (Operation::BuildBottomLevel, limits),
            1,
            records,
            into_instance,
        )?);

        let gpu = &device.gpu;
        let geometry = [gpu::instances_geometry(instances, false)];
        let top_level = AccelerationStructure::new(
            gpu,
            vk::AccelerationStructureTypeKHR::TOP_LEVEL,
            vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_TRACE,
            &geometry,
            &[1],
        )?;
        Ok(Self {
            first_frame: Some(first_frame),
            template_compaction,
            every_frame,
            animation,
            animate: Pipeline::new(
                gpu,
                include_bytes!(concat!(env!("OUT_DIR"), "/animate.spv")),
                size_of::<Animation>(),
                &[],
            )?,
            look: Pipeline::new(
                gpu,
                include_bytes!(concat!(env!("OUT_DIR"), "/look.spv")),
                16,
                &[],
            )?,
            instances,
            top_level_scratch: memory.empty(top_level.scratch_size())?,
            top_level,
            distances: Buffer::new(gpu, 4 * RAYS as u64, Place::Readback)?,
            frames_drawn: 0,
            _buffers: memory.buffers,
            device,
            submitter,
        })
    }

    pub fn device_name(&self) -> &str {
        &self.device.description.name
    }

    pub fn cluster_count(&self) -> u32 {
        self.animation.cluster_count
    }

    /// Draws the next frame in one submit, and gives each ray's distance to its hit. The first frame
    /// shows the mesh at rest.
    pub fn draw(&mut self) -> gpu::Result<Vec<Option<f32>>> {
        self.animation.twist = (self.frames_drawn as f32 * 0.1).sin();
        self.frames_drawn += 1;
        let template_build = self.first_frame.take();
        self.submitter.run(|recorder| {
            if let Some(template_build) = &template_build {
                template_build.record(&self.device, recorder);
                self.template_compaction.record(&self.device, recorder);
            }
            recorder.dispatch(
                &self.animate,
                &self.animation,
                self.animation.vertex_count.div_ceil(64).min(4096),
            );
            recorder.barrier();
            self.every_frame.iter().for_each(|batch| batch.record(&self.device, recorder));
            self.top_level.build(
                recorder,
                &[gpu::instances_geometry(self.instances, false)],
                &[1],
                self.top_level_scratch,
            );
            recorder.barrier();
            recorder.dispatch(
                &self.look,
                &[self.top_level.address().0, self.distances.address().0],
                SIDE,
            );
        })?;
        Ok(self
            .distances
            .read(0, RAYS)
            .into_iter()
            .map(|distance: f32| (distance >= 0.0).then_some(distance))
            .collect())
    }
}
