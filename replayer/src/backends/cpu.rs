//! The back end that needs no Vulkan: it builds each BLAS as a BVH over its clusters.

use glam::{DVec3, Vec3};

use super::interface::{Backend, Step};
use crate::error::Error;
use crate::reference::{Shape, Triangle};
use crate::report::Reporter;
use crate::verify::{Hit, Ray, Target};

pub struct Cpu;

/// By signed volumes, which is other arithmetic than verification's own. The BVH crate's test is in
/// single precision and not watertight, and so errs on thin triangles by more than a GPU may.
fn intersect(triangle: &Triangle, ray: &Ray) -> Option<Hit> {
    let [origin, direction] = [ray.origin, ray.direction].map(|it| Vec3::from(it).as_dvec3());
    let [a, b, c] = triangle.corners.map(|corner| corner.as_dvec3() - origin);
    let volumes =
        DVec3::new(b.cross(c).dot(direction), c.cross(a).dot(direction), a.cross(b).dot(direction));
    let total = volumes.element_sum();
    let distance = (a.cross(b).dot(c) / total) as f32;
    let is_inside = volumes.min_element() >= 0.0 || volumes.max_element() <= 0.0;
    let is_front_face = total < 0.0;
    let is_culled = ray.culling.culls(triangle, is_front_face);
    (is_inside && !is_culled && (0.0..=ray.max_distance).contains(&distance)).then(|| Hit {
        distance,
        geometry: Some(triangle.geometry),
        primitive: Some(triangle.primitive),
        is_front_face: Some(is_front_face),
        barycentrics: Some([volumes.y, volumes.z].map(|it| (it / total) as f32)),
        ..Hit::default()
    })
}

pub fn cast(shape: &Shape, ray: &Ray) -> Option<Hit> {
    let mut nearest: Option<Hit> = None;
    shape.triangles_near(ray.bounds(), |cluster, triangle| {
        if let Some(hit) = intersect(triangle, ray)
            && nearest.is_none_or(|nearest| hit.distance < nearest.distance)
        {
            nearest = Some(Hit { cluster: Some(cluster.id), instance: cluster.instance, ..hit });
        }
    });
    nearest
}

pub fn trace<B>(targets: &[Target<'_, B>], rays: &[Ray]) -> Vec<Option<Hit>> {
    rays.iter().map(|ray| cast(targets[ray.target as usize].shape, ray)).collect()
}

impl Backend for Cpu {
    type Built = ();
    const NEEDS_SHAPES: bool = true;

    fn run(&mut self, step: &Step<'_, ()>, _: &mut Reporter<'_>) -> Result<Vec<Option<()>>, Error> {
        Ok(step.shapes.iter().map(|shape| shape.as_ref().map(|shape| _ = shape.tree())).collect())
    }

    fn trace(
        &mut self,
        targets: &[Target<'_, ()>],
        rays: &[Ray],
    ) -> Result<Vec<Option<Hit>>, Error> {
        Ok(trace(targets, rays))
    }
}
