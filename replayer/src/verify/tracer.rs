//! Casts rays on the GPU, with ray queries or through a ray tracing pipeline.

use bytemuck::{Pod, Zeroable};
use cluster::{Address, ClusterId};
use gpu::{Buffer, Device, Pipeline, Place, RayPipeline, Rays, Submitter};

use super::{Hit, Ray};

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
}

/// The scene, the rays, the hits and their count.
type Push = [u64; 4];

enum Shaders {
    Query(Pipeline),
    Pipeline(RayPipeline),
}

pub struct Tracer {
    shaders: Shaders,
    reads_cluster_id: bool,
}

impl Tracer {
    /// Only a driver that has the cluster extension itself can run shaders that read the cluster ID.
    pub fn new(device: &Device, rays: Rays, reads_cluster_id: bool) -> gpu::Result<Self> {
        let [query, closest] = match reads_cluster_id {
            true => [spirv!("query_with_id"), spirv!("closest_with_id")],
            false => [spirv!("query"), spirv!("closest")],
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
        Ok(Self { shaders, reads_cluster_id })
    }

    pub fn trace(
        &self,
        device: &Device,
        submitter: &mut Submitter,
        top_level: Address,
        rays: &[Ray],
    ) -> gpu::Result<Vec<Option<Hit>>> {
        let (gpu, count) = (&device.gpu, rays.len() as u32);
        let ray_buffer = Buffer::holding(gpu, bytemuck::cast_slice(rays))?;
        let hits =
            Buffer::new(gpu, u64::from(count) * size_of::<RawHit>() as u64, Place::Readback)?;

        let push: Push = [top_level.0, ray_buffer.address().0, hits.address().0, count.into()];
        submitter.run(|recorder| match &self.shaders {
            Shaders::Query(pipeline) => recorder.dispatch(pipeline, &push, count.div_ceil(64)),
            Shaders::Pipeline(pipeline) => pipeline.trace(recorder, &push, count),
        })?;
        let hit = |raw: RawHit| {
            let cluster = self.reads_cluster_id.then_some(ClusterId(raw.cluster));
            let hit = Hit {
                distance: raw.distance,
                cluster,
                geometry: Some(raw.geometry),
                primitive: Some(raw.primitive),
                instance: Some(raw.instance),
            };
            // A distance that is not a number is a hit, and a wrong one.
            (raw.distance != -1.0).then_some(hit)
        };
        Ok(hits.read(0, rays.len()).into_iter().map(hit).collect())
    }
}
