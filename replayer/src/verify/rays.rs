//! Chooses rays. They are short and meet their triangle almost head on, so that little else is in the
//! way and rounding moves them least.

use bytemuck::{Pod, Zeroable};
use cluster::Position;
use glam::{DVec3, Vec3A};
use obvhs::aabb::Aabb;

use crate::reference::{Cluster, LARGEST_COORDINATE, Triangle};

/// Few enough that no driver takes long over one submit.
pub const RAYS_AT_ONCE: usize = 1 << 17;

/// For one triangle: at a point well inside it, around its edges, and for its flags.
const RAYS_INSIDE: u64 = 1;
const RAYS_AT_EDGES: u64 = 6;
pub const RAYS_FOR_FLAGS: u64 = 2;

/// For one triangle of a new CLAS.
pub const RAYS_FOR_A_NEW_TRIANGLE: u64 = RAYS_INSIDE + RAYS_AT_EDGES + RAYS_FOR_FLAGS;

/// What a ray passes through. The numbers are SPIR-V's ray flags.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
pub struct Culling(u32);

impl Culling {
    /// With each of these, a shader sees every candidate, and can pass over those of other targets.
    pub const NOTHING: Self = Self(Self::NO_OPAQUE);
    pub const OPAQUE: Self = Self(0x40);
    pub const BACK_FACES: Self = Self(0x10 | Self::NO_OPAQUE);

    const NO_OPAQUE: u32 = 2;

    /// Whether a ray passes through a triangle that it meets on this side.
    pub fn culls(self, triangle: &Triangle, is_front_face: bool) -> bool {
        match self {
            Self::OPAQUE => triangle.is_opaque,
            Self::BACK_FACES => !is_front_face && !triangle.is_two_sided,
            _ => false,
        }
    }
}

/// As in rays.glsl.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Ray {
    pub origin: Position,
    pub max_distance: f32,
    pub direction: Position,
    /// The position of its target among those of one cast.
    pub target: u32,
    pub culling: Culling,
    /// 1 or 0. Only a target that was built to allow it may be asked.
    pub fetches_positions: u32,
    pub padding: [u32; 2],
}

/// Which rays a triangle gets.
#[derive(Clone, Copy)]
pub struct Aim {
    pub target: u32,
    pub tests_edges: bool,
    pub tests_flags: bool,
    pub fetches_positions: bool,
}

impl Ray {
    /// The target of a ray that is for every instance.
    pub const AT_ANY: u32 = u32::MAX;

    /// Holds everything that the ray could be said to touch.
    pub fn bounds(&self) -> Aabb {
        let from = Vec3A::from(self.origin);
        let along = Vec3A::from(self.direction) * self.max_distance;
        let margin = self.max_distance / 4.0;
        Aabb::new(from.min(from + along) - margin, from.max(from + along) + margin)
    }
}

/// How far a device may take a point to be from where it is: 16 roundings of the largest coordinate.
pub fn tolerance(cluster: &Cluster, points: &[DVec3]) -> f64 {
    16.0 * f64::from(f32::EPSILON)
        * points.iter().map(|point| point.abs().max_element()).fold(cluster.magnitude, f64::max)
}

/// Below this, the products in an intersection test underflow.
const SMALLEST_HEIGHT: f64 = 1e-9;

/// Near the centre. There, the barycentrics would be the same for any order of the corners.
pub fn point_inside([a, b, c]: [DVec3; 3]) -> DVec3 {
    (5.0 * a + 4.0 * b + 3.0 * c) / 12.0
}

/// A triangle too thin or too far out for any ray to be sure of gets none.
pub fn add_rays(cluster: &Cluster, triangle: &Triangle, aim: Aim, rays: &mut Vec<Ray>) {
    let corners = triangle.corners.map(|corner| corner.as_dvec3());
    let edges = [0, 1, 2].map(|at| corners[(at + 1) % 3] - corners[at]);
    let across = edges[0].cross(edges[1]);
    let longest = edges.iter().map(|edge| edge.length()).fold(0.0, f64::max);
    let tolerance = tolerance(cluster, &corners);
    let too_far =
        triangle.corners.iter().any(|corner| corner.abs().max_element() > LARGEST_COORDINATE);
    if too_far || across.length() <= longest * SMALLEST_HEIGHT.max(16.0 * tolerance) {
        return;
    }
    let normal = across.normalize();
    // Tilted, since a ray along an axis is a special case for most BVHs.
    let direction = (DVec3::new(0.031, 0.047, 0.023) - normal).normalize();
    let distance = (0.02 * longest).max(64.0 * tolerance);
    let mut add = |point: DVec3, direction: DVec3, culling| {
        rays.push(Ray {
            origin: (point - direction * distance).as_vec3().into(),
            max_distance: 2.0 * distance as f32,
            direction: direction.as_vec3().into(),
            target: aim.target,
            culling,
            fetches_positions: aim.fetches_positions.into(),
            padding: [0; 2],
        });
    };
    let inside = point_inside(corners);
    add(inside, direction, Culling::NOTHING);
    if aim.tests_edges {
        for (start, edge) in corners.into_iter().zip(edges) {
            let inward = normal.cross(edge).normalize() * 2.0 * tolerance;
            let middle = start + edge / 2.0;
            add(middle + inward, direction, Culling::NOTHING);
            add(middle - inward, direction, Culling::NOTHING);
        }
    }
    if aim.tests_flags {
        add(inside, direction, Culling::OPAQUE);
        add(inside, -direction, Culling::BACK_FACES);
    }
}
