//! The back end that needs no Vulkan: it builds each BLAS as a BVH over its clusters.

use std::sync::Arc;
use std::time::Duration;

use cluster::{ClusterId, Command, Decoded, History, ObjectId, Position, Problem};
use glam::Vec3A;
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2;
use obvhs::ray::{Ray, RayHit};
use obvhs::triangle::Triangle;

use crate::{Backend, Cause, Report};

pub struct Cluster {
    id: ClusterId,
    /// With their primitive and geometry indices. Those that are not finite are inactive, and left out.
    triangles: Vec<(Triangle, u32, u32)>,
    bounds: Aabb,
}

impl Cluster {
    fn new(cluster: &cluster::Cluster) -> Self {
        let triangle =
            |([v0, v1, v2], (primitive, geometry)): ([Position; 3], (u32, &cluster::Geometry))| {
                let [v0, v1, v2] = [v0, v1, v2].map(Vec3A::from);
                (v0.is_finite() && v1.is_finite() && v2.is_finite()).then_some((
                    Triangle { v0, v1, v2 },
                    primitive,
                    geometry.index,
                ))
            };
        let triangles: Vec<_> =
            cluster.triangles().zip((0..).zip(&cluster.geometry)).filter_map(triangle).collect();
        let bounds = triangles
            .iter()
            .fold(Aabb::empty(), |bounds, (triangle, ..)| bounds.union(&triangle.aabb()));
        Self { id: cluster.id, triangles, bounds }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hit {
    pub distance: f32,
    pub cluster: ClusterId,
    pub geometry_index: u32,
    /// Counts within the cluster.
    pub primitive_index: u32,
}

pub struct BottomLevel {
    clusters: Vec<Arc<Cluster>>,
    tree: Bvh2,
}

impl BottomLevel {
    fn new(mut clusters: Vec<Arc<Cluster>>) -> Self {
        clusters.retain(|cluster| !cluster.triangles.is_empty());
        // The builder compares surface areas, which must not overflow.
        let limit = Vec3A::splat(1e15);
        let bounds = |cluster: &Arc<Cluster>| {
            Aabb::new(
                cluster.bounds.min.clamp(-limit, limit),
                cluster.bounds.max.clamp(-limit, limit),
            )
        };
        let bounds: Vec<_> = clusters.iter().map(bounds).collect();
        Self {
            tree: build_bvh2(&bounds, BvhBuildParams::fastest_build(), &mut Duration::default()),
            clusters,
        }
    }

    /// The nearest hit of a ray, on either side of a triangle.
    pub fn cast(&self, origin: Position, direction: Position) -> Option<Hit> {
        let mut nearest: Option<Hit> = None;
        let test_cluster = |ray: &Ray, leaf: usize| {
            let cluster = &self.clusters[self.tree.primitive_indices[leaf] as usize];
            for &(triangle, primitive_index, geometry_index) in &cluster.triangles {
                let distance = triangle.intersect(ray);
                if distance < nearest.map_or(f32::INFINITY, |hit| hit.distance) {
                    nearest = Some(Hit {
                        distance,
                        cluster: cluster.id,
                        geometry_index,
                        primitive_index,
                    });
                }
            }
            nearest.map_or(f32::INFINITY, |hit| hit.distance)
        };
        self.tree.ray_traverse(
            Ray::new_inf(origin.into(), direction.into()),
            &mut RayHit::none(),
            test_cluster,
        );
        nearest
    }
}

#[derive(Clone)]
pub enum Built {
    Cluster(Arc<Cluster>),
    BottomLevel(Arc<BottomLevel>),
}

/// Shows each BLAS to a function as it is built.
pub struct Cpu<F: FnMut(ObjectId, &BottomLevel)>(pub F);

impl<F: FnMut(ObjectId, &BottomLevel)> Backend for Cpu<F> {
    type Built = Built;

    fn run(
        &mut self,
        command: &Command,
        decoded: Vec<Result<Decoded, Problem>>,
        history: &History<Option<Built>>,
        _: &mut Report,
    ) -> Result<Vec<Option<Built>>, Cause> {
        let build = |(position, decoded): (usize, Result<Decoded, Problem>)| match decoded.ok()? {
            Decoded::Cluster(cluster) => Some(Built::Cluster(Arc::new(Cluster::new(&cluster)))),
            Decoded::BottomLevel(_) => {
                let objects = history.clusters(command, position).ok()?;
                let clusters = objects.into_iter().filter_map(|object| match &object.payload {
                    Some(Built::Cluster(cluster)) => Some(Arc::clone(cluster)),
                    _ => None,
                });
                let bottom_level = BottomLevel::new(clusters.collect());
                (self.0)(command.object_id(position), &bottom_level);
                Some(Built::BottomLevel(Arc::new(bottom_level)))
            }
            Decoded::Moved(_) => history.source(command, position)?.ok()?.payload.clone(),
            Decoded::Template(_) | Decoded::Query => None,
        };
        Ok(decoded.into_iter().enumerate().map(build).collect())
    }
}
