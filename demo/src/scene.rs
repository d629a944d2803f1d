//! The demo's frames. Three quarters of the clusters are instantiated from templates; the others are
//! built directly and compacted. All go into one BLAS, under a TLAS that rays are cast through.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use cluster::host::BottomLevelLimits;
use cluster::layout::Struct;
use cluster::records::{BottomLevelInfo, TemplateInfo};
use cluster::{Address, Limits, Operation};
use gpu::{
    AccelerationStructure, Buffer, Device, DeviceRequirements, MemoryKind, Pipeline, Rays,
    Submitter, Vulkan,
};

use crate::command::ClusterCommand;
use crate::memory::{Array, Buffers};
use crate::mesh::Mesh;
use crate::picture::{ClusteredMesh, Picture, Pixel, SIDE};
use crate::{clusters, inputs};

/// How many rays a frame casts.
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

/// A mesh as clusters on a Vulkan device, ready to be drawn frame by frame.
pub struct Scene {
    device: Device,
    submitter: Submitter,
    /// Builds the templates. Its memory goes once they have been compacted.
    first_frame: Option<ClusterCommand>,
    template_compaction: ClusterCommand,
    every_frame: Vec<ClusterCommand>,
    animation: Animation,
    animate: Pipeline,
    cast_rays: Pipeline,
    instances: Address,
    top_level: AccelerationStructure,
    top_level_scratch: Address,
    pixels: Buffer,
    mesh: ClusteredMesh,
    frames_drawn: u32,
    _buffers: Vec<Buffer>,
}

impl Scene {
    /// Opens a device that has the cluster extension, and uploads the mesh.
    pub fn new(mesh: &Mesh) -> gpu::Result<Self> {
        let requirements =
            DeviceRequirements { gpu: None, clusters: true, rays: Some(Rays::Query) };
        let (device, mut submitter) = Device::open(&Vulkan::new(c"clastrace demo")?, requirements)?;
        let mut memory =
            Buffers { device: &device, submitter: &mut submitter, buffers: Vec::new() };
        let (clusters, mesh_indices) = clusters::split(mesh);
        let (templated, direct) = clusters.split_at(clusters.len() - clusters.len() / 4);
        let [all, templates, builds] = [&clusters[..], templated, direct].map(|it| it.len() as u32);

        let rest = memory.holding(&mesh.positions)?;
        let indices = memory.holding(&mesh_indices)?;
        let records = Array {
            address: memory.holding(&inputs::template_records(templated, indices, rest))?,
            stride: TemplateInfo::LAYOUT.size as u64,
        };
        let limits = inputs::triangle_limits(templated);
        let first_frame = ClusterCommand::new(
            &device,
            Operation::BuildTemplate,
            limits,
            templates,
            records,
            memory.array(templates, 8)?,
        )?;
        let template_addresses = memory.array(templates, 8)?;
        let template_compaction = first_frame.compaction(&device, template_addresses)?;

        let references = memory.array(all, 8)?;
        let instantiate_records = memory.array(templates, 32)?;
        let build_records = memory.array(builds, 64)?;
        let limits = inputs::triangle_limits(templated);
        let mut instantiate = ClusterCommand::new(
            &device,
            Operation::Instantiate,
            limits,
            templates,
            instantiate_records,
            references,
        )?;
        instantiate.parameters.info.count = memory.empty(4)?;
        let animation = Animation {
            rest: rest.0,
            vertices: memory.empty(size_of_val(&mesh.positions[..]) as u64)?.0,
            indices: indices.0,
            clusters: memory.holding(&clusters)?.0,
            templates: template_addresses.address.0,
            instantiates: instantiate_records.address.0,
            instantiate_count: instantiate.parameters.info.count.0,
            builds: build_records.address.0,
            vertex_count: mesh.positions.len() as u32,
            template_count: templates,
            cluster_count: all,
            twist: 0.0,
        };
        let mut every_frame = vec![instantiate];
        if builds > 0 {
            let limits = inputs::triangle_limits(direct);
            let build = ClusterCommand::new(
                &device,
                Operation::BuildCluster,
                limits,
                builds,
                build_records,
                memory.array(builds, 8)?,
            )?;
            let after_instantiated =
                Array { address: references.address.offset(8 * u64::from(templates)), stride: 8 };
            let compaction = build.compaction(&device, after_instantiated)?;
            every_frame.extend([build, compaction]);
        }

        let instances = memory.holding(&inputs::instance_words())?;
        let record = BottomLevelInfo {
            reference_count: all,
            reference_stride: 8,
            references: references.address,
        };
        let limits =
            Limits::BottomLevel(BottomLevelLimits { max_total_clusters: all, max_clusters: all });
        let records = Array {
            address: memory.holding(&record.to_bytes())?,
            stride: BottomLevelInfo::LAYOUT.size as u64,
        };
        let into_instance =
            Array { address: instances.offset(INSTANCE_REFERENCE_OFFSET), stride: INSTANCE_SIZE };
        every_frame.push(ClusterCommand::new(
            &device,
            Operation::BuildBottomLevel,
            limits,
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
            cast_rays: Pipeline::new(
                gpu,
                include_bytes!(concat!(env!("OUT_DIR"), "/look.spv")),
                16,
                &[],
            )?,
            instances,
            top_level_scratch: memory.empty(top_level.scratch_size())?,
            top_level,
            pixels: Buffer::new(gpu, (RAYS * size_of::<Pixel>()) as u64, MemoryKind::Readback)?,
            mesh: ClusteredMesh {
                positions: mesh.positions.clone(),
                clusters,
                indices: mesh_indices,
            },
            frames_drawn: 0,
            _buffers: memory.buffers,
            device,
            submitter,
        })
    }

    /// The name of the GPU.
    pub fn device_name(&self) -> &str {
        &self.device.description.name
    }

    /// How many clusters the mesh was split into.
    pub fn cluster_count(&self) -> u32 {
        self.animation.cluster_count
    }

    /// As [`render`](Self::render), but gives only each ray's distance to its hit.
    pub fn draw(&mut self) -> gpu::Result<Vec<Option<f32>>> {
        Ok(self.render()?.distances())
    }

    /// Draws the next frame in one submit. The first frame shows the mesh at rest.
    pub fn render(&mut self) -> gpu::Result<Picture> {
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
            for command in &self.every_frame {
                command.record(&self.device, recorder);
            }
            self.top_level.build(
                recorder,
                &[gpu::instances_geometry(self.instances, false)],
                &[1],
                self.top_level_scratch,
            );
            recorder.barrier();
            recorder.dispatch(
                &self.cast_rays,
                &[self.top_level.address().0, self.pixels.address().0],
                SIDE,
            );
        })?;
        Ok(Picture::new(self.pixels.read(0, RAYS), &self.mesh, self.animation.twist))
    }
}
