//! Boxes along the axes, and rays through them.

use cluster::model::{Piece, Placement, Solid, Triangle};
use glam::{Affine3A, BVec3, Vec3};

#[derive(Clone, Copy)]
pub struct Ray {
    pub origin: Vec3,
    pub direction: Vec3,
}

impl Ray {
    /// Distances along it stay the same.
    pub fn transformed(self, by: Affine3A) -> Self {
        Self {
            origin: by.transform_point3(self.origin),
            direction: by.transform_vector3(self.direction),
        }
    }

    /// How far along it a triangle is met, from either side. In doubles, for triangles with a far corner.
    pub fn distance_to(self, corners: [Vec3; 3]) -> Option<f32> {
        let direction = self.direction.as_dvec3();
        let [a, b, c] = corners.map(|it| it.as_dvec3() - self.origin.as_dvec3());
        let normal = (b - a).cross(c - a);
        let distance = a.dot(normal) / direction.dot(normal);
        let [a, b, c] = [a, b, c].map(|it| it - distance * direction);
        let is_inside =
            [(a, b), (b, c), (c, a)].iter().all(|(from, to)| from.cross(*to).dot(normal) >= 0.0);
        (distance > 0.0 && is_inside).then_some(distance as f32)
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

    pub fn transformed(self, by: Affine3A) -> Self {
        Self::around(self.corners().map(|corner| by.transform_point3(corner)))
    }

    /// The centre and radius of a sphere around it.
    pub fn sphere(self) -> (Vec3, f32) {
        let centre = self.low.midpoint(self.high);
        let radius = self.low.distance(self.high) / 2.0;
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

    pub fn contains(self, inner: Self) -> bool {
        self.low.cmple(inner.low).all() && inner.high.cmple(self.high).all()
    }

    /// How far along a ray it begins, if the ray meets it.
    pub fn entry_distance(self, ray: Ray) -> Option<f32> {
        let [a, b] = [self.low, self.high].map(|side| (side - ray.origin) / ray.direction);
        let entry = a.min(b).max_element().max(0.0);
        (entry <= a.max(b).min_element() * 1.0001).then_some(entry)
    }

    pub fn is_hit_by(self, ray: Ray) -> bool {
        self.entry_distance(ray).is_some()
    }
}

/// The box of a solid, and those of its pieces.
pub struct SolidBounds {
    pub whole: Bounds,
    pub pieces: Vec<Bounds>,
}

impl SolidBounds {
    pub fn of(solid: &Solid) -> Self {
        let pieces: Vec<_> = solid.pieces.iter().map(bounds_of).collect();
        Self { whole: Bounds::union(pieces.iter().copied()), pieces }
    }
}

pub fn corners_of(piece: &Piece, triangle: &Triangle) -> [Vec3; 3] {
    triangle.corners.map(|corner| piece.positions[corner as usize].into())
}

pub fn transform(placement: &Placement) -> Affine3A {
    Affine3A::from_cols_array_2d(&cluster::scene::columns(&placement.transform))
}

pub fn bounds_of(piece: &Piece) -> Bounds {
    Bounds::around(piece.positions.iter().copied().map(Vec3::from))
}
