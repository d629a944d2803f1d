//! The triangles that a CLAS or BLAS should hold, with a BVH over its clusters.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use cluster::{ClusterId, ObjectId};
use glam::Vec3A;
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2;

/// Beyond this, the products in an intersection test or a BVH build overflow.
pub const LARGEST_COORDINATE: f32 = 1e12;

pub struct Triangle {
    pub corners: [Vec3A; 3],
    /// Counts within the cluster.
    pub primitive: u32,
    pub geometry: u32,
}

impl Triangle {
    pub fn bounds(&self) -> Aabb {
        Aabb::from_points(&self.corners)
    }
}

pub struct Cluster {
    pub made_by: ObjectId,
    pub id: ClusterId,
    /// Those with a coordinate that is NaN or infinite are left out: no ray can be said to hit them.
    pub triangles: Vec<Triangle>,
    pub bounds: Aabb,
    pub highest_geometry: u32,
    /// Set once the driver is known to have got it wrong, so that its BLAS are not blamed too.
    pub is_miscarried: AtomicBool,
}

/// A CLAS, which has one cluster, or a BLAS.
pub struct Shape {
    pub clusters: Vec<Arc<Cluster>>,
    tree: OnceLock<Bvh2>,
}

impl Shape {
    pub fn of_cluster(made_by: ObjectId, cluster: &cluster::Cluster) -> Self {
        let numbered = cluster.triangles().zip(0..).zip(&cluster.geometry);
        let triangles = numbered
            .map(|((corners, primitive), geometry)| Triangle {
                corners: corners.map(Vec3A::from),
                primitive,
                geometry: geometry.index,
            })
            .filter(|triangle| triangle.corners.iter().all(|corner| corner.is_finite()));
        let triangles: Vec<_> = triangles.collect();
        let bounds = triangles
            .iter()
            .fold(Aabb::empty(), |bounds, triangle| bounds.union(&triangle.bounds()));
        let highest_geometry =
            cluster.geometry.iter().map(|geometry| geometry.index).max().unwrap_or(0);
        let cluster = Cluster {
            made_by,
            id: cluster.id,
            triangles,
            bounds,
            highest_geometry,
            is_miscarried: AtomicBool::new(false),
        };
        Self { clusters: vec![Arc::new(cluster)], tree: OnceLock::new() }
    }

    pub fn of_parts(parts: &[&Self]) -> Self {
        let clusters = parts
            .iter()
            .flat_map(|part| &part.clusters)
            .filter(|cluster| !cluster.triangles.is_empty());
        Self { clusters: clusters.cloned().collect(), tree: OnceLock::new() }
    }

    /// Builds the tree if need be. A single cluster has none.
    pub fn tree(&self) -> Option<&Bvh2> {
        let build = || {
            let clamp = |corner: Vec3A| {
                corner.clamp(Vec3A::splat(-LARGEST_COORDINATE), Vec3A::splat(LARGEST_COORDINATE))
            };
            let bounds: Vec<_> = self
                .clusters
                .iter()
                .map(|it| Aabb::new(clamp(it.bounds.min), clamp(it.bounds.max)))
                .collect();
            build_bvh2(&bounds, BvhBuildParams::fastest_build(), &mut Duration::default())
        };
        (self.clusters.len() > 1).then(|| self.tree.get_or_init(build))
    }

    /// The clusters, in an order that keeps neighbours together.
    pub fn in_spatial_order(&self) -> Vec<&Arc<Cluster>> {
        match self.tree() {
            Some(tree) => {
                tree.primitive_indices.iter().map(|&index| &self.clusters[index as usize]).collect()
            }
            None => self.clusters.iter().collect(),
        }
    }

    /// Visits every triangle whose bounds touch the region.
    pub fn triangles_near<'a>(
        &'a self,
        region: Aabb,
        mut visit: impl FnMut(&'a Cluster, &'a Triangle),
    ) {
        let mut visit_cluster = |cluster: &'a Cluster| {
            if cluster.bounds.intersect_aabb(&region) {
                cluster
                    .triangles
                    .iter()
                    .filter(|it| it.bounds().intersect_aabb(&region))
                    .for_each(|it| visit(cluster, it));
            }
        };
        let Some(tree) = self.tree() else {
            return self.clusters.iter().for_each(|cluster| visit_cluster(cluster));
        };
        tree.aabb_traverse(region, |tree, leaf| {
            let leaf = &tree.nodes[leaf as usize];
            let indices =
                &tree.primitive_indices[leaf.first_index as usize..][..leaf.prim_count as usize];
            indices.iter().for_each(|&index| visit_cluster(&self.clusters[index as usize]));
            true
        });
    }
}
