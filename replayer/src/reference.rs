//! The triangles that a CLAS or BLAS should hold, with a BVH over its clusters.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use cluster::scene::Mesh;
use cluster::{ClusterId, ObjectId, Position};
use glam::Vec3A;
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2;

/// Beyond this, the products in an intersection test or a BVH build overflow.
pub const LARGEST_COORDINATE: f32 = 1e12;

/// What a shader reads as the cluster ID of an ordinary BLAS.
pub const NO_CLUSTER: ClusterId = ClusterId(u32::MAX);

/// Up to this many triangles are searched without a tree. No CLAS has more.
const FEW_TRIANGLES: usize = 512;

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

/// Each triangle comes with its geometry index. Those with a coordinate that is NaN or infinite are left
/// out: no ray can be said to hit them.
fn finite(triangles: impl Iterator<Item = ([Position; 3], u32)>) -> Vec<Triangle> {
    let triangle = |(primitive, (corners, geometry)): (u32, ([Position; 3], u32))| Triangle {
        corners: corners.map(Vec3A::from),
        primitive,
        geometry,
    };
    (0..)
        .zip(triangles)
        .map(triangle)
        .filter(|it| it.corners.iter().all(|corner| corner.is_finite()))
        .collect()
}

fn tree(bounds: impl Iterator<Item = Aabb>) -> Bvh2 {
    let limit = Vec3A::splat(LARGEST_COORDINATE);
    let clamped: Vec<_> = bounds
        .map(|it| Aabb::new(it.min.clamp(-limit, limit), it.max.clamp(-limit, limit)))
        .collect();
    build_bvh2(&clamped, BvhBuildParams::fastest_build(), &mut Duration::default())
}

/// Visits the position of everything in the leaves that touch the region.
pub fn visit_leaves(tree: &Bvh2, region: Aabb, mut visit: impl FnMut(usize)) {
    tree.aabb_traverse(region, |tree, leaf| {
        let leaf = &tree.nodes[leaf as usize];
        let indices =
            &tree.primitive_indices[leaf.first_index as usize..][..leaf.prim_count as usize];
        indices.iter().for_each(|&index| visit(index as usize));
        true
    });
}

/// A CLAS, or one geometry of an ordinary BLAS.
pub struct Cluster {
    pub made_by: ObjectId,
    pub id: ClusterId,
    pub triangles: Vec<Triangle>,
    pub bounds: Aabb,
    pub highest_geometry: u32,
    /// The TLAS instance that has put it where it is, and the largest number rounded on the way.
    pub instance: Option<u32>,
    pub magnitude: f64,
    /// Set once the driver is known to have got it wrong, so that its BLAS are not blamed too.
    pub is_miscarried: AtomicBool,
    tree: OnceLock<Box<Bvh2>>,
}

impl Cluster {
    pub fn new(made_by: ObjectId, id: ClusterId, triangles: Vec<Triangle>) -> Self {
        Self {
            made_by,
            id,
            bounds: triangles
                .iter()
                .fold(Aabb::empty(), |bounds, triangle| bounds.union(&triangle.bounds())),
            highest_geometry: triangles.iter().map(|triangle| triangle.geometry).max().unwrap_or(0),
            triangles,
            instance: None,
            magnitude: 0.0,
            is_miscarried: AtomicBool::new(false),
            tree: OnceLock::new(),
        }
    }

    fn triangles_near<'a>(&'a self, region: Aabb, mut visit: impl FnMut(&'a Triangle)) {
        let mut offer = |triangle: &'a Triangle| {
            if triangle.bounds().intersect_aabb(&region) {
                visit(triangle);
            }
        };
        if self.triangles.len() > FEW_TRIANGLES {
            let tree = self
                .tree
                .get_or_init(|| Box::new(tree(self.triangles.iter().map(Triangle::bounds))));
            visit_leaves(tree, region, |index| offer(&self.triangles[index]));
        } else if self.bounds.intersect_aabb(&region) {
            self.triangles.iter().for_each(offer);
        }
    }
}

/// A CLAS, which has one cluster, or a BLAS.
pub struct Shape {
    pub clusters: Vec<Arc<Cluster>>,
    /// Set once the driver is known to have got it wrong.
    pub is_miscarried: AtomicBool,
    tree: OnceLock<Bvh2>,
}

impl Shape {
    pub fn of_clusters(clusters: Vec<Arc<Cluster>>) -> Self {
        Self { clusters, is_miscarried: AtomicBool::new(false), tree: OnceLock::new() }
    }

    pub fn of_cluster(made_by: ObjectId, cluster: &cluster::Cluster) -> Self {
        let triangles = finite(cluster.triangles().zip(cluster.geometry.iter().map(|it| it.index)));
        let mut made = Cluster::new(made_by, cluster.id, triangles);
        // One that no ray can hit still counts towards what the emulation layer can report.
        made.highest_geometry = cluster.geometry.iter().map(|it| it.index).max().unwrap_or(0);
        Self::of_clusters(vec![Arc::new(made)])
    }

    pub fn of_parts(parts: &[&Self]) -> Self {
        let clusters = parts.iter().flat_map(|part| &part.clusters);
        Self::of_clusters(
            clusters.filter(|cluster| !cluster.triangles.is_empty()).cloned().collect(),
        )
    }

    pub fn of_meshes(made_by: ObjectId, meshes: &[Mesh]) -> Self {
        let all = (0..)
            .zip(meshes)
            .map(|(index, mesh)| finite(mesh.triangles.iter().map(|&it| (it, index))));
        let clusters = all
            .filter(|it| !it.is_empty())
            .map(|it| Arc::new(Cluster::new(made_by, NO_CLUSTER, it)));
        Self::of_clusters(clusters.collect())
    }

    /// Whether neither it nor any of its clusters is known to be wrong.
    pub fn is_sound(&self) -> bool {
        let flags = self.clusters.iter().map(|cluster| &cluster.is_miscarried);
        !flags.chain([&self.is_miscarried]).any(|flag| flag.load(Ordering::Relaxed))
    }

    /// Builds the tree if need be. A single cluster has none.
    pub fn tree(&self) -> Option<&Bvh2> {
        (self.clusters.len() > 1)
            .then(|| self.tree.get_or_init(|| tree(self.clusters.iter().map(|it| it.bounds))))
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
        let mut visit_cluster =
            |cluster: &'a Cluster| cluster.triangles_near(region, |it| visit(cluster, it));
        match self.tree() {
            Some(tree) => visit_leaves(tree, region, |index| visit_cluster(&self.clusters[index])),
            None => self.clusters.iter().for_each(|cluster| visit_cluster(cluster)),
        }
    }
}
