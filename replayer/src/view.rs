//! The rays that stand in for a program's own: long ones, from a camera that looks at the whole scene.

use cluster::scene::Instance;
use cluster::scene::structs::TraceInfo;
use glam::{BVec3A, Vec3A};
use obvhs::aabb::Aabb;

use crate::reference::LARGEST_COORDINATE;
use crate::verify::Ray;

/// The most rays for one call, which is also what an indirect call gets.
const FULL_VIEW: u64 = 1920 * 1080;

/// A driver on the CPU would take minutes for a trace of full views.
const SOFTWARE_VIEW: u64 = 64 * 64;

/// Around the positions that are finite.
pub fn bounds_of(positions: impl Iterator<Item = Vec3A>) -> Option<Aabb> {
    let usable =
        positions.filter(|it| it.is_finite() && it.abs().max_element() < LARGEST_COORDINATE);
    usable.map(|it| Aabb::new(it, it)).reduce(|a, b| a.union(&b))
}

/// The corners of a BLAS's bounds, in the world.
pub fn corners_of(instance: Instance, bounds: Aabb) -> impl Iterator<Item = Vec3A> {
    let rows = instance.transform();
    (0..8).map(move |at| {
        let Aabb { min, max } = bounds;
        let corner = Vec3A::select(BVec3A::new(at & 1 > 0, at & 2 > 0, at & 4 > 0), min, max);
        Vec3A::from(rows.map(|[x, y, z, shift]| Vec3A::new(x, y, z).dot(corner) + shift))
    })
}

/// A pipeline that the trace does not know is taken to be right.
pub fn allows_clusters(call: &TraceInfo) -> bool {
    call.allows_clusters || call.pipeline.0 == 0
}

pub fn ray_count(call: &TraceInfo, is_software: bool) -> u64 {
    let sides = [call.width, call.height, call.depth].map(u64::from);
    let asked = if call.indirect.is_null() {
        sides.into_iter().fold(1, u64::saturating_mul)
    } else {
        FULL_VIEW
    };
    asked.min(if is_software { SOFTWARE_VIEW } else { FULL_VIEW })
}

/// `turn` counts the calls. The camera goes round the scene, and is inside it on every second call.
pub fn rays(bounds: Aabb, count: u64, turn: u64) -> impl Iterator<Item = Ray> {
    let radius = ((bounds.max - bounds.min).length() / 2.0).max(f32::MIN_POSITIVE.sqrt());
    let angle = (turn % 1024) as f32 * 2.4;
    let forward = -Vec3A::new(angle.cos(), 0.4, angle.sin()).normalize();
    let distance = if turn.is_multiple_of(2) { 2.0 * radius } else { 0.5 * radius };
    let origin = (bounds.min + bounds.max) / 2.0 - forward * distance;
    let (right, up) = forward.any_orthonormal_pair();
    let side = count.isqrt().max(1);
    (0..count).map(move |at| {
        let [x, y] = [at % side, at / side].map(|it| (it as f32 + 0.5) / side as f32 - 0.5);
        let direction = (forward + right * x + up * y).normalize();
        Ray {
            origin: origin.into(),
            max_distance: 4.0 * radius,
            direction: direction.into(),
            target: Ray::AT_ANY,
            ..Ray::default()
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_rays_of_every_view_pass_through_the_scene() {
        let bounds = Aabb::new(Vec3A::splat(100.0), Vec3A::splat(104.0));
        let enters = |ray: &Ray| {
            let point = |step: u8| {
                Vec3A::from(ray.origin)
                    + Vec3A::from(ray.direction) * ray.max_distance * f32::from(step) / 100.0
            };
            (0..=100).map(point).any(|it| it.cmpge(bounds.min).all() && it.cmple(bounds.max).all())
        };
        for turn in 0..6 {
            assert!(rays(bounds, 100, turn).filter(enters).count() > 30, "{turn}");
        }
    }
}
