//! Casts rays on the GPU, with ray queries or through a ray tracing pipeline.

use bytemuck::{Pod, Zeroable};
use cluster::{Address, ClusterId, Position};
use gpu::{Buffer, Device, MemoryKind, Pipeline, RayPipeline, Rays, Recorder};

use super::queue::Queue;
use crate::verify::{Hit, Ray};

macro_rules! spirv {
    ($name:literal) => {
        &include_bytes!(concat!(env!("OUT_DIR"), "/", $name, ".spv"))[..]
    };
}

/// `Hit` in rays.glsl.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct RawHit {
    distance: f32,
    cluster: u32,
    geometry: u32,
    primitive: u32,
    instance: u32,
    is_front_face: u32,
    barycentrics: [f32; 2],
    positions: [Position; 3],
}

/// The scene, the rays, the hits and their count.
type Push = [u64; 4];

/// Some rays on the GPU, with room for their hits.
pub struct Cast {
    top_level: Address,
    rays: Buffer,
    hits: Buffer,
    count: u32,
}

impl Cast {
    pub fn new(
        device: &Device,
        top_level: Address,
        rays: &[Ray],
        for_hits: MemoryKind,
    ) -> gpu::Result<Self> {
        Ok(Self {
            top_level,
            rays: Buffer::holding(&device.gpu, bytemuck::cast_slice(rays))?,
            hits: Buffer::new(&device.gpu, (rays.len() * size_of::<RawHit>()) as u64, for_hits)?,
            count: rays.len() as u32,
        })
    }

    pub fn size(&self) -> u64 {
        self.rays.size() + self.hits.size()
    }
}

enum Shaders {
    Query(Pipeline),
    Pipeline(RayPipeline),
}

pub struct Tracer {
    shaders: Shaders,
    reads_cluster_id: bool,
    reads_positions: bool,
}

impl Tracer {
    pub fn new(device: &Device, rays: Rays) -> gpu::Result<Self> {
        let reads_cluster_id = device.has_clusters();
        let reads_positions = device.extras.position_fetch;
        let [query, closest] = match (reads_cluster_id, reads_positions) {
            (false, false) => [spirv!("query"), spirv!("closest")],
            (true, false) => [spirv!("query_with_id"), spirv!("closest_with_id")],
            (false, true) => [spirv!("query_with_positions"), spirv!("closest_with_positions")],
            (true, true) => {
                [spirv!("query_with_id_and_positions"), spirv!("closest_with_id_and_positions")]
            }
        };
        let shaders = match rays {
            Rays::Query => {
                Shaders::Query(Pipeline::new(&device.gpu, query, size_of::<Push>(), &[])?)
            }
            Rays::Pipeline => Shaders::Pipeline(RayPipeline::new(
                device,
                [spirv!("cast"), spirv!("filter"), closest],
                size_of::<Push>(),
            )?),
        };
        Ok(Self { shaders, reads_cluster_id, reads_positions })
    }

    pub fn for_views(device: &Device, allows_clusters: bool) -> gpu::Result<Self> {
        let spirv = [spirv!("cast"), spirv!("filter"), spirv!("closest")];
        let pipeline =
            RayPipeline::with_cluster_flag(device, spirv, size_of::<Push>(), allows_clusters)?;
        let shaders = Shaders::Pipeline(pipeline);
        Ok(Self { shaders, reads_cluster_id: false, reads_positions: false })
    }

    pub fn record(&self, recorder: &Recorder<'_>, cast: &Cast) {
        let Cast { top_level, rays, hits, count } = cast;
        let push: Push = [top_level.0, rays.address().0, hits.address().0, (*count).into()];
        match &self.shaders {
            Shaders::Query(pipeline) => recorder.dispatch(pipeline, &push, count.div_ceil(64)),
            Shaders::Pipeline(pipeline) => pipeline.trace(recorder, &push, *count),
        }
    }

    pub fn trace(
        &self,
        device: &Device,
        queue: &mut Queue,
        top_level: Address,
        rays: &[Ray],
    ) -> gpu::Result<Vec<Option<Hit>>> {
        let cast = Cast::new(device, top_level, rays, MemoryKind::Readback)?;
        queue.run(|recorder| self.record(recorder, &cast))?;
        let hit = |(raw, ray): (RawHit, &Ray)| {
            let cluster = self.reads_cluster_id.then_some(ClusterId(raw.cluster));
            let hit = Hit {
                distance: raw.distance,
                cluster,
                geometry: Some(raw.geometry),
                primitive: Some(raw.primitive),
                instance: Some(raw.instance),
                is_front_face: Some(raw.is_front_face != 0),
                barycentrics: Some(raw.barycentrics),
                positions: (self.reads_positions && ray.fetches_positions != 0)
                    .then_some(raw.positions),
            };
            // A distance that is not a number is a hit, and a wrong one.
            (raw.distance != -1.0).then_some(hit)
        };
        Ok(cast.hits.read(0, rays.len()).into_iter().zip(rays).map(hit).collect())
    }
}
