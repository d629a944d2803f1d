//! Chooses rays. They are short and meet their triangle almost head on, so that little else is in the
//! way and rounding moves them least.

use bytemuck::{Pod, Zeroable};
use cluster::Position;
use glam::{DVec3, Vec3A};
use obvhs::aabb::Aabb;

use crate::reference::{Cluster, LARGEST_COORDINATE, Triangle};

/// As in rays.glsl.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Ray {
    pub origin: Position,
    pub reach: f32,
    pub direction: Position,
    /// The position of its target among those of one cast.
    pub target: u32,
}

impl Ray {
    /// The target of a ray that is for every instance.
    pub const AT_ANY: u32 = u32::MAX;

    /// Holds everything that the ray could be said to touch.
    pub fn bounds(&self) -> Aabb {
        let (from, along) = (Vec3A::from(self.origin), Vec3A::from(self.direction) * self.reach);
        let margin = self.reach / 4.0;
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

/// Adds a ray at the triangle's centre and, `closely`, one just inside and one just outside each edge.
/// A triangle too thin or too far out for any ray to be sure of gets none.
pub fn aim(
    cluster: &Cluster,
    triangle: &Triangle,
    target: u32,
    closely: bool,
    rays: &mut Vec<Ray>,
) {
    let corners = triangle.corners.map(|corner| corner.as_dvec3());
    let edges = [0, 1, 2].map(|at| corners[(at + 1) % 3] - corners[at]);
    let (across, longest) =
        (edges[0].cross(edges[1]), edges.iter().map(|edge| edge.length()).fold(0.0, f64::max));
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
    let mut add = |point: DVec3| {
        let origin = (point - direction * distance).as_vec3().into();
        rays.push(Ray {
            origin,
            reach: 2.0 * distance as f32,
            direction: direction.as_vec3().into(),
            target,
        });
    };
    add(corners.iter().sum::<DVec3>() / 3.0);
    for (start, edge) in corners.into_iter().zip(edges).filter(|_| closely) {
        let inward = normal.cross(edge).normalize() * 2.0 * tolerance;
        [inward, -inward].into_iter().for_each(|step| add(start + edge / 2.0 + step));
    }
}
