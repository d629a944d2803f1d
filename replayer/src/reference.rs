//! The triangles that a CLAS or BLAS should hold, with a BVH over its clusters.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use cluster::scene::Mesh;
use cluster::{ClusterId, Geometry, ObjectId, Position};
use glam::Vec3A;
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2;

/// Beyond this, the products in an intersection test or a BVH build overflow.
pub const LARGEST_COORDINATE: f32 = 1e12;

/// What a shader reads as the cluster ID of an ordinary BLAS.
pub const NO_CLUSTER: ClusterId = ClusterId(u32::MAX);

/// `VK_CLUSTER_ACCELERATION_STRUCTURE_GEOMETRY_CULL_DISABLE_BIT_NV`.
pub const CULL_DISABLE: u32 = 1;

/// Up to this many triangles are searched without a tree. No CLAS has more.
const FEW_TRIANGLES: usize = 512;

#[derive(Clone)]
pub struct Triangle {
    pub corners: [Vec3A; 3],
    /// Counts within the cluster.
    pub primitive: u32,
    pub geometry: u32,
    pub is_opaque: bool,
    /// No ray culls it for the way that it faces.
    pub is_two_sided: bool,
}

impl Triangle {
    pub fn bounds(&self) -> Aabb {
        Aabb::from_points(&self.corners)
    }
}

/// Triangles with a coordinate that is NaN or infinite are left out: no ray can be said to hit them.
fn finite(triangles: impl Iterator<Item = ([Position; 3], Geometry)>) -> Vec<Triangle> {
    let triangle = |(primitive, (corners, geometry)): (u32, ([Position; 3], Geometry))| Triangle {
        corners: corners.map(Vec3A::from),
        primitive,
        geometry: geometry.index,
        is_opaque: geometry.flags & Geometry::OPAQUE != 0,
        is_two_sided: geometry.flags & CULL_DISABLE != 0,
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
    /// The TLAS instance that has put it where it is, and the largest number rounded on the way.
    pub instance: Option<u32>,
    pub magnitude: f64,
    /// Set once the driver is known to have got it wrong, so that its BLAS are not blamed too.
    pub is_built_wrong: AtomicBool,
    /// Its record is invalid, so a ray may or may not hit its triangles.
    pub is_undefined: bool,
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
            triangles,
            instance: None,
            magnitude: 0.0,
            is_built_wrong: AtomicBool::new(false),
            is_undefined: false,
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

/// What the triangles of a [`Mesh`] do not show of their geometry.
#[derive(Clone, Copy)]
pub struct MeshFacts {
    pub is_opaque: bool,
    /// The largest number that is rounded on the way to its positions.
    pub magnitude: f64,
}

/// A CLAS, which has one cluster, or a BLAS.
pub struct Shape {
    pub clusters: Vec<Arc<Cluster>>,
    /// Set once the driver is known to have got it wrong.
    pub is_built_wrong: AtomicBool,
    tree: OnceLock<Bvh2>,
}

impl Shape {
    pub fn of_clusters(clusters: Vec<Arc<Cluster>>) -> Self {
        Self { clusters, is_built_wrong: AtomicBool::new(false), tree: OnceLock::new() }
    }

    pub fn of_cluster(made_by: ObjectId, cluster: &cluster::Cluster) -> Self {
        Self::of_cluster_with_flags(made_by, cluster, u32::MAX)
    }

    /// The cluster as it is if only these geometry flags have an effect.
    pub fn of_cluster_with_flags(
        made_by: ObjectId,
        cluster: &cluster::Cluster,
        flags: u32,
    ) -> Self {
        let geometries =
            cluster.geometry.iter().map(|&it| Geometry { flags: it.flags & flags, ..it });
        let triangles = finite(cluster.triangles().zip(geometries));
        Self::of_clusters(vec![Arc::new(Cluster::new(made_by, cluster.id, triangles))])
    }

    pub fn of_parts(parts: &[&Self]) -> Self {
        let clusters = parts.iter().flat_map(|part| &part.clusters);
        Self::of_clusters(
            clusters.filter(|cluster| !cluster.triangles.is_empty()).cloned().collect(),
        )
    }

    pub fn of_meshes(made_by: ObjectId, meshes: &[Mesh], facts: &[MeshFacts]) -> Self {
        let cluster = |(index, (mesh, facts)): (u32, (&Mesh, &MeshFacts))| {
            let MeshFacts { is_opaque, magnitude } = *facts;
            let geometry = Geometry { index, flags: if is_opaque { Geometry::OPAQUE } else { 0 } };
            let triangles = finite(mesh.triangles.iter().map(|&it| (it, geometry)));
            let cluster = Cluster { magnitude, ..Cluster::new(made_by, NO_CLUSTER, triangles) };
            (!cluster.triangles.is_empty()).then(|| Arc::new(cluster))
        };
        Self::of_clusters((0..).zip(meshes.iter().zip(facts)).filter_map(cluster).collect())
    }

    pub fn bounds(&self) -> Aabb {
        self.clusters.iter().fold(Aabb::empty(), |bounds, cluster| bounds.union(&cluster.bounds))
    }

    /// The same triangles, for an object whose record is invalid. A BLAS that has such a CLAS can still be
    /// verified in its other clusters.
    pub fn undefined(&self, is_cluster: bool) -> Self {
        if !is_cluster {
            return Self {
                is_built_wrong: true.into(),
                ..Self::of_clusters(self.clusters.clone())
            };
        }
        let undefined = |it: &Arc<Cluster>| {
            let copy = Cluster::new(it.made_by, it.id, it.triangles.clone());
            Arc::new(Cluster { is_undefined: true, ..copy })
        };
        Self::of_clusters(self.clusters.iter().map(undefined).collect())
    }

    /// Whether neither it nor any of its clusters is known to be wrong.
    pub fn is_believed_right(&self) -> bool {
        let flags = self.clusters.iter().map(|cluster| &cluster.is_built_wrong);
        !flags.chain([&self.is_built_wrong]).any(|flag| flag.load(Ordering::Relaxed))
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
