//! Verifies a TLAS. Its BLAS have been verified on their own, so a few rays at each instance show
//! whether it is there, in the right place and under the right index.

use std::sync::Arc;
use std::time::Duration;

use cluster::Command;
use cluster::scene::Instance;
use glam::{BVec3A, DAffine3, DMat3, DVec3, Vec3A};
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2;

use super::compare::{self, Hit};
use super::rays::{self, Aim, RAYS_AT_ONCE, Ray};
use crate::error::Error;
use crate::reference::{Cluster, LARGEST_COORDINATE, Shape, Triangle, visit_leaves};
use crate::report::Reporter;

const CLUSTERS_OF_AN_INSTANCE: usize = 4;
pub const RAYS_FOR_AN_INSTANCE: u64 = CLUSTERS_OF_AN_INSTANCE as u64;

const ONE_RAY: Aim =
    Aim { target: Ray::AT_ANY, tests_edges: false, tests_flags: false, fetches_positions: false };

/// An instance that rays can meet.
struct VisibleInstance<'a> {
    index: u32,
    shape: &'a Shape,
    to_world: DAffine3,
    to_object: DAffine3,
    /// How large the numbers get that a device rounds while it takes a ray into the BLAS and back.
    magnitude: f64,
    bounds: Aabb,
}

fn corners(bounds: Aabb) -> impl Iterator<Item = DVec3> {
    (0..8).map(move |at| {
        Vec3A::select(BVec3A::new(at & 1 > 0, at & 2 > 0, at & 4 > 0), bounds.min, bounds.max)
            .as_dvec3()
    })
}

fn transformed(bounds: Aabb, transform: DAffine3) -> Aabb {
    let limit = Vec3A::splat(LARGEST_COORDINATE);
    let moved = |corner| transform.transform_point3(corner).as_vec3a().clamp(-limit, limit);
    Aabb::from_points(&corners(bounds).map(moved).collect::<Vec<_>>())
}

impl<'a> VisibleInstance<'a> {
    fn new(index: u32, instance: Instance, shape: &'a Shape) -> Option<Self> {
        let rows = instance.transform();
        let column = |at: usize| DVec3::from(rows.map(|row| f64::from(row[at])));
        let to_world = DAffine3::from_cols(column(0), column(1), column(2), column(3));
        let to_object = (to_world.matrix3.determinant().abs() > 0.0).then(|| to_world.inverse())?;
        let bounds = shape.clusters.iter().map(|it| it.bounds).reduce(|a, b| a.union(&b))?;
        let norm = |matrix: DMat3| (matrix.abs() * DVec3::ONE).max_element();
        let farthest = f64::from(bounds.min.abs().max(bounds.max.abs()).max_element());
        let size = norm(to_world.matrix3) * farthest + to_world.translation.abs().max_element();
        let magnitude = size * norm(to_world.matrix3) * norm(to_object.matrix3);
        let is_seen = instance.info().mask != 0 && to_world.is_finite();
        is_seen.then(|| Self {
            index,
            shape,
            to_world,
            to_object,
            magnitude,
            bounds: transformed(bounds, to_world),
        })
    }

    /// One triangle of one of its clusters, in the world.
    fn place(&self, cluster: &Cluster, triangle: &Triangle) -> Cluster {
        let corners =
            triangle.corners.map(|it| self.to_world.transform_point3(it.as_dvec3()).as_vec3a());
        let mut placed =
            Cluster::new(cluster.made_by, cluster.id, vec![Triangle { corners, ..*triangle }]);
        placed.instance = Some(self.index);
        placed.is_undefined = cluster.is_undefined;
        placed.magnitude = self.magnitude.max(cluster.magnitude);
        placed
    }
}

/// The instances that a TLAS should hold, with a BVH over them.
pub struct TopLevelReference<'a> {
    instances: Vec<VisibleInstance<'a>>,
    tree: Bvh2,
}

impl<'a> TopLevelReference<'a> {
    /// An instance without a shape is inactive.
    pub fn new(instances: Vec<(Instance, Option<&'a Shape>)>) -> Self {
        let placed = (0..)
            .zip(instances)
            .filter_map(|(index, (it, shape))| VisibleInstance::new(index, it, shape?));
        let instances: Vec<_> = placed.collect();
        let bounds: Vec<_> = instances.iter().map(|it| it.bounds).collect();
        Self {
            tree: build_bvh2(&bounds, BvhBuildParams::fastest_build(), &mut Duration::default()),
            instances,
        }
    }

    /// The triangles that a ray could touch, in the world.
    pub fn near(&self, ray: &Ray) -> Shape {
        let mut near = Vec::new();
        visit_leaves(&self.tree, ray.bounds(), |index| {
            let instance = &self.instances[index];
            instance.shape.triangles_near(
                transformed(ray.bounds(), instance.to_object),
                |cluster, triangle| {
                    near.push(Arc::new(instance.place(cluster, triangle)));
                },
            );
        });
        Shape::of_clusters(near)
    }

    pub fn verify(
        &self,
        command: &Command,
        position: usize,
        reporter: &mut Reporter<'_>,
        mut trace: impl FnMut(&[Ray]) -> Result<Vec<Option<Hit>>, Error>,
    ) -> Result<(), Error> {
        let mut first = None;
        let mut wrong = 0;
        for instances in self.instances.chunks(RAYS_AT_ONCE / CLUSTERS_OF_AN_INSTANCE) {
            let mut rays = Vec::new();
            let mut aimed_at = Vec::new();
            for instance in instances.iter().filter(|_| reporter.admits_rays(RAYS_FOR_AN_INSTANCE))
            {
                let clusters = &instance.shape.clusters;
                for cluster in
                    clusters.iter().step_by(clusters.len().div_ceil(CLUSTERS_OF_AN_INSTANCE))
                {
                    let mut placed =
                        cluster.triangles.iter().map(|triangle| instance.place(cluster, triangle));
                    aimed_at.extend(placed.find(|it| {
                        rays::add_rays(it, &it.triangles[0], ONE_RAY, &mut rays);
                        rays.len() > aimed_at.len()
                    }));
                }
            }
            let hits = if rays.is_empty() { Vec::new() } else { trace(&rays)? };
            reporter.counts.rays += hits.len() as u64;
            for ((ray, hit), aimed_at) in rays.iter().zip(hits).zip(&aimed_at) {
                let hit = hit.map(|Hit { distance, instance, .. }| Hit {
                    distance,
                    instance,
                    ..Hit::default()
                });
                if let Some(mismatch) =
                    compare::compare(&self.near(ray), ray, (aimed_at, &aimed_at.triangles[0]), hit)
                {
                    wrong += 1;
                    first.get_or_insert_with(|| mismatch.describe(ray, false));
                }
            }
        }
        if let Some(finding) = first {
            finding.report(command, position, wrong, reporter);
        }
        Ok(())
    }
}
