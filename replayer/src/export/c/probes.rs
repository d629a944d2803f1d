//! Rays that have only one right answer, so that the C program can compare their hits without any geometry.

use bytemuck::{Pod, Zeroable};
use cluster::{Position, RecordIndex};
use glam::{DAffine3, DMat3, DVec2, DVec3};
use obvhs::aabb::Aabb;

use crate::reference::{Cluster, LARGEST_COORDINATE, Shape, Triangle};
use crate::verify::{BARYCENTRIC_ROUNDING, Culling, point_inside};

/// How far a device may take a point to be from where it is, as a part of the largest coordinate.
const ROUNDING: f64 = 16.0 * f32::EPSILON as f64;

/// Below this, the products in a device's intersection test underflow.
const SMALLEST_HEIGHT: f64 = 1e-9;

/// As in runtime/rays.h.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable)]
pub struct Probe {
    origin: Position,
    reach: f32,
    direction: Position,
    instance: u32,
    culling: Culling,
    /// How far from the hit the fetched positions may put it. With 0 they are not fetched.
    position_slack: f32,
    /// Negative for a miss.
    distance: f32,
    slack: f32,
    barycentrics: [f32; 2],
    barycentric_slack: f32,
    cluster: u32,
    geometry: u32,
    primitive: u32,
    /// 1 for a front face, -1 for a back face, and 0 for either.
    facing: i32,
    record: u32,
}

/// A ray in the space of its BLAS. Its direction has length 1.
struct Segment {
    origin: DVec3,
    direction: DVec3,
    reach: f64,
    culling: Culling,
}

/// Where a segment goes through a triangle, and how far off that may be.
struct Crossing {
    distance: f64,
    slack: f64,
    barycentrics: DVec2,
    barycentric_slack: f64,
    is_front_face: bool,
}

enum Meeting {
    Passes,
    Hits(Crossing),
    /// Rounding decides.
    Unsure,
}

impl Segment {
    /// Tries four parallel rays around this one. Whatever they agree on holds for all rays between them.
    fn meets(&self, [a, b, c]: [DVec3; 3], tolerance: f64) -> Meeting {
        let normal = (b - a).cross(c - a);
        let slope = normal.dot(self.direction);
        if slope == 0.0 {
            return Meeting::Unsure;
        }
        let (right, up) = self.direction.any_orthonormal_pair();
        // For each ray: its distance, and five numbers that are all positive for a hit.
        let rays = [right + up, right - up, up - right, -right - up].map(|side| {
            let [a, b, c] = [a, b, c].map(|corner| corner - self.origin - side * tolerance);
            let [u, v, w] =
                [b.cross(c), c.cross(a), a.cross(b)].map(|it| it.dot(self.direction) / slope);
            let distance = normal.dot(a) / slope;
            (distance, [u, v, w, distance, self.reach - distance])
        });
        let margins = [0.0, 0.0, 0.0, tolerance, tolerance];
        if (0..5).any(|test| rays.iter().all(|ray| ray.1[test] < -margins[test])) {
            return Meeting::Passes;
        }
        if !(0..5).all(|test| rays.iter().all(|ray| ray.1[test] > margins[test])) {
            return Meeting::Unsure;
        }
        let distance = rays.iter().map(|ray| ray.0).sum::<f64>() / 4.0;
        let spread = rays.iter().map(|ray| (ray.0 - distance).abs()).fold(0.0, f64::max);
        let weights = rays.map(|(_, [_, v, w, ..])| DVec2::new(v, w));
        let barycentrics = weights.iter().sum::<DVec2>() / 4.0;
        let off =
            weights.iter().map(|it| (*it - barycentrics).abs().max_element()).fold(0.0, f64::max);
        Meeting::Hits(Crossing {
            distance,
            slack: spread + tolerance,
            barycentrics,
            barycentric_slack: 2.0 * off + BARYCENTRIC_ROUNDING,
            is_front_face: slope < 0.0,
        })
    }

    fn reversed(&self) -> Self {
        let origin = self.origin + self.direction * self.reach;
        Self { origin, direction: -self.direction, ..*self }
    }

    fn bounds(&self) -> Aabb {
        let end = self.origin + self.direction * self.reach;
        let margin = self.reach / 4.0;
        Aabb::new(
            (self.origin.min(end) - margin).as_vec3a(),
            (self.origin.max(end) + margin).as_vec3a(),
        )
    }
}

/// One instance of a shape.
pub struct ProbeTarget<'a> {
    pub shape: &'a Shape,
    pub to_world: DAffine3,
    pub instance: u32,
    pub record: RecordIndex,
    /// It is in a TLAS of our own, so no flag of its instance changes facing or opacity.
    pub is_alone: bool,
    pub fetches_positions: bool,
}

impl ProbeTarget<'_> {
    /// Adds probes at up to `quota` triangles, spread over the shape. Each gets one inside it and, with
    /// `test_edges`, one just inside and one just outside each edge. Probes that cull go to each of those
    /// triangles, or else to the first of each cluster.
    pub fn add_probes(&self, quota: usize, test_edges: bool, probes: &mut Vec<Probe>) {
        let clusters = &self.shape.clusters;
        let in_each = (quota / clusters.len().max(1)).max(1);
        for cluster in clusters.iter().step_by(clusters.len().div_ceil(quota).max(1)) {
            let step = cluster.triangles.len().div_ceil(in_each).max(1);
            for (at, triangle) in cluster.triangles.iter().step_by(step).enumerate() {
                let test_flags = self.is_alone && (test_edges || at == 0);
                let segments = self.segments_at(cluster, triangle, test_edges, test_flags);
                let Some((inside, others)) = segments.split_first() else { continue };
                // Another triangle may hide it from one side.
                let reaches_it = |it: &Probe| (it.distance - it.reach / 2.0).abs() <= it.slack;
                let from_behind = || self.probe(&inside.reversed());
                probes.extend(self.probe(inside).filter(reaches_it).or_else(from_behind));
                probes.extend(others.iter().filter_map(|segment| self.probe(segment)));
            }
        }
    }

    /// The error in the BLAS's space, after a device has taken a ray there from the world.
    fn tolerance(&self, cluster: &Cluster, points: &[DVec3]) -> f64 {
        let norm = |matrix: DMat3| (matrix.abs() * DVec3::ONE).max_element();
        let stretch = norm(self.to_world.matrix3);
        let shrink = norm(self.to_world.matrix3.inverse());
        let farthest =
            points.iter().map(|it| it.abs().max_element()).fold(cluster.magnitude, f64::max);
        let in_world = stretch * farthest + self.to_world.translation.abs().max_element();
        if in_world.max(farthest) > LARGEST_COORDINATE.into() {
            return f64::INFINITY;
        }
        ROUNDING * in_world * shrink * (stretch * shrink)
    }

    fn segments_at(
        &self,
        cluster: &Cluster,
        triangle: &Triangle,
        test_edges: bool,
        test_flags: bool,
    ) -> Vec<Segment> {
        let [a, b, c] = triangle.corners.map(|corner| corner.as_dvec3());
        let edges = [(a, b), (b, c), (c, a)];
        let longest = edges.iter().map(|(from, to)| from.distance(*to)).fold(0.0, f64::max);
        let across = (b - a).cross(c - a);
        let tolerance = self.tolerance(cluster, &[a, b, c]).max(SMALLEST_HEIGHT);
        if self.to_world.matrix3.determinant() == 0.0
            || across.length() <= longest * 16.0 * tolerance
        {
            return Vec::new();
        }
        let normal = across.normalize();
        let inside = point_inside([a, b, c]);
        let mut points = vec![inside];
        if test_edges {
            for (from, to) in edges {
                let inward = normal.cross(to - from).normalize() * 2.0 * tolerance;
                points.extend([from.midpoint(to) + inward, from.midpoint(to) - inward]);
            }
        }
        // A ray along an axis is a special case for most BVHs.
        let direction = (DVec3::new(0.043, 0.029, 0.037) - normal).normalize();
        let distance = (longest / 50.0).max(64.0 * tolerance);
        let segment = |point: DVec3, direction: DVec3, culling| Segment {
            origin: point - direction * distance,
            direction,
            reach: 2.0 * distance,
            culling,
        };
        let mut segments: Vec<_> =
            points.into_iter().map(|it| segment(it, direction, Culling::NOTHING)).collect();
        if test_flags {
            segments.push(segment(inside, direction, Culling::OPAQUE));
            segments.push(segment(inside, -direction, Culling::BACK_FACES));
        }
        segments
    }

    /// `None` if more than one answer would be right.
    fn probe(&self, segment: &Segment) -> Option<Probe> {
        let mut hits: Vec<(Crossing, &Cluster, &Triangle)> = Vec::new();
        let mut is_sure = true;
        self.shape.triangles_near(segment.bounds(), |cluster, triangle| {
            let [a, b, c] = triangle.corners.map(|corner| corner.as_dvec3());
            match segment.meets([a, b, c], self.tolerance(cluster, &[a, b, c, segment.origin])) {
                Meeting::Passes => {}
                Meeting::Hits(crossing) if !cluster.is_undefined => {
                    if !segment.culling.culls(triangle, crossing.is_front_face) {
                        hits.push((crossing, cluster, triangle));
                    }
                }
                Meeting::Hits(_) | Meeting::Unsure => is_sure = false,
            }
        });
        hits.sort_by(|a, b| a.0.distance.total_cmp(&b.0.distance));
        let mut probe = Probe {
            origin: self.to_world.transform_point3(segment.origin).as_vec3().into(),
            reach: segment.reach as f32,
            direction: self.to_world.transform_vector3(segment.direction).as_vec3().into(),
            instance: self.instance,
            culling: segment.culling,
            distance: -1.0,
            record: self.record.0,
            ..Probe::default()
        };
        if let [(nearest, cluster, triangle), farther @ ..] = &hits[..] {
            is_sure &= farther
                .iter()
                .all(|(it, ..)| it.distance - it.slack > nearest.distance + nearest.slack);
            probe.distance = nearest.distance as f32;
            probe.slack = nearest.slack as f32;
            probe.barycentrics = nearest.barycentrics.as_vec2().into();
            probe.barycentric_slack = nearest.barycentric_slack as f32;
            probe.cluster = cluster.id.0;
            probe.geometry = triangle.geometry;
            probe.primitive = triangle.primitive;
            if self.is_alone {
                probe.facing = if nearest.is_front_face { 1 } else { -1 };
            }
            if self.fetches_positions {
                let size = triangle.bounds().diagonal().length();
                probe.position_slack = 2.0 * (probe.slack + probe.barycentric_slack * size);
            }
        }
        is_sure.then_some(probe)
    }
}
