//! Boxes along the axes, and rays through them.

use glam::{Affine3A, BVec3, Vec3};

#[derive(Clone, Copy)]
pub struct Ray {
    pub origin: Vec3,
    pub direction: Vec3,
}

impl Ray {
    /// Distances along it stay the same.
    pub fn moved(self, by: Affine3A) -> Self {
        Self {
            origin: by.transform_point3(self.origin),
            direction: by.transform_vector3(self.direction),
        }
    }

    /// How far along it a triangle is met, from either side.
    pub fn distance_to(self, [a, b, c]: [Vec3; 3]) -> Option<f32> {
        let (normal, [a, b, c]) = ((b - a).cross(c - a), [a, b, c].map(|it| it - self.origin));
        let distance = a.dot(normal) / self.direction.dot(normal);
        let [a, b, c] = [a, b, c].map(|it| it - distance * self.direction);
        let is_inside =
            [(a, b), (b, c), (c, a)].iter().all(|(from, to)| from.cross(*to).dot(normal) >= 0.0);
        (distance > 0.0 && is_inside).then_some(distance)
    }
}

#[derive(Clone, Copy)]
pub struct Bounds {
    pub low: Vec3,
    pub high: Vec3,
}

impl Bounds {
    /// Points that are not finite are left out.
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        let empty = Self { low: Vec3::INFINITY, high: Vec3::NEG_INFINITY };
        let finite = points.into_iter().filter(|point| point.is_finite());
        finite.fold(empty, |it, point| Self { low: it.low.min(point), high: it.high.max(point) })
    }

    pub fn union(all: impl IntoIterator<Item = Self>) -> Self {
        Self::around(all.into_iter().flat_map(|it| [it.low, it.high]))
    }

    /// Bit 0 of a corner's number says whether its x is high, and so on.
    pub fn corners(self) -> [Vec3; 8] {
        std::array::from_fn(|it| {
            Vec3::select(BVec3::new(it & 1 != 0, it & 2 != 0, it & 4 != 0), self.high, self.low)
        })
    }

    pub fn moved(self, by: Affine3A) -> Self {
        Self::around(self.corners().map(|corner| by.transform_point3(corner)))
    }

    /// The centre and radius of a sphere around it.
    pub fn sphere(self) -> (Vec3, f32) {
        let (centre, radius) = (self.low.midpoint(self.high), self.low.distance(self.high) / 2.0);
        (
            if centre.is_finite() { centre } else { Vec3::ZERO },
            if radius.is_normal() { radius } else { 1.0 },
        )
    }

    /// Whether a view of one would do for the other.
    pub fn resembles(self, other: Self) -> bool {
        let [(centre, radius), (other_centre, other_radius)] = [self, other].map(Self::sphere);
        (0.5..2.0).contains(&(radius / other_radius)) && centre.distance(other_centre) < radius
    }

    pub fn is_met_by(self, ray: Ray) -> bool {
        let [a, b] = [self.low, self.high].map(|side| (side - ray.origin) / ray.direction);
        a.min(b).max_element() <= a.max(b).min_element() * 1.0001
    }
}
