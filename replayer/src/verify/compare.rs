//! Decides whether a hit is right. Near an edge or a tie several answers are, so the reference finds
//! in double precision every triangle that the ray may hit, and those that it must.

use cluster::{ClusterId, Command, Position, counted};
use glam::{DVec2, DVec3, Vec2, Vec3};

use super::rays::{Culling, Ray, tolerance};
use crate::reference::{Cluster, LARGEST_COORDINATE, NO_CLUSTER, Shape, Triangle};
use crate::report::{Note, Reporter, Severity};

/// Hardware may keep barycentrics in fewer bits than a float has.
pub const BARYCENTRIC_ROUNDING: f64 = 1e-4;

/// What a back end found. A value that it cannot report is `None`, and is not compared.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hit {
    pub distance: f32,
    pub cluster: Option<ClusterId>,
    pub geometry: Option<u32>,
    pub primitive: Option<u32>,
    pub instance: Option<u32>,
    pub is_front_face: Option<bool>,
    /// The weights of the second and the third corner.
    pub barycentrics: Option<[f32; 2]>,
    pub positions: Option<[Position; 3]>,
}

pub struct Mismatch<'a> {
    pub cluster: &'a Cluster,
    triangle: &'a Triangle,
    /// Reads after "the ray".
    what: String,
}

/// A mismatch, in words.
pub struct Finding {
    triangle: u32,
    ray: Ray,
    message: String,
}

impl Finding {
    /// Notes this as the first of `wrong_rays` mismatches in the record at `position`.
    pub fn report(
        self,
        command: &Command,
        position: usize,
        wrong_rays: u64,
        reporter: &mut Reporter<'_>,
    ) {
        let message = format!("{} ({} wrong)", self.message, counted(wrong_rays, "ray"));
        reporter.note(Note {
            triangle: Some(self.triangle),
            ray: Some(bytemuck::cast([self.ray.origin, self.ray.direction])),
            ..Note::about(Severity::Mismatch, command, Some(position), message)
        });
    }
}

impl Mismatch<'_> {
    /// `is_alone` says that the record at fault made the cluster itself.
    pub fn describe(&self, ray: &Ray, is_alone: bool) -> Finding {
        let Self { cluster, triangle: Triangle { primitive, geometry, .. }, what } = self;
        let whose = match cluster.id {
            id if is_alone => format!("cluster {id}"),
            NO_CLUSTER => format!("geometry {geometry}"),
            _ => format!("the CLAS of {}", cluster.made_by),
        };
        let instance =
            cluster.instance.map_or(String::new(), |index| format!(" in instance {index}"));
        let Ray { origin, direction, .. } = ray;
        let culls = match ray.culling {
            Culling::OPAQUE => ", which culls opaque triangles,",
            Culling::BACK_FACES => ", which culls back faces,",
            _ => "",
        };
        let message = format!(
            "triangle {primitive} of {whose}{instance}: the ray from {origin:?} along {direction:?}{culls} {what}"
        );
        Finding { triangle: *primitive, ray: *ray, message }
    }
}

struct Candidate<'a> {
    cluster: &'a Cluster,
    triangle: &'a Triangle,
    distance: f64,
    /// How far off the distance may be.
    slack: f64,
    is_certain: bool,
    /// How far off a point may be.
    tolerance: f64,
    /// Absent if the ray meets it so flatly that rounding decides which side it sees.
    surface: Option<SurfacePoint>,
}

struct SurfacePoint {
    is_front_face: bool,
    barycentrics: DVec2,
    /// How far off each of them may be.
    slack: f64,
}

fn candidate<'a>(ray: &Ray, cluster: &'a Cluster, triangle: &'a Triangle) -> Option<Candidate<'a>> {
    let [origin, direction] =
        [ray.origin, ray.direction].map(|vector| Vec3::from(vector).as_dvec3());
    let corners = triangle.corners.map(|corner| corner.as_dvec3());
    let tolerance = tolerance(cluster, &[corners[0], corners[1], corners[2], origin]);
    let (right, up) = direction.normalize().any_orthonormal_pair();
    // As seen along the ray, which is then the point (0, 0).
    let seen =
        corners.map(|corner| DVec2::new((corner - origin).dot(right), (corner - origin).dot(up)));
    let weights = [0, 1, 2].map(|at| seen[(at + 1) % 3].perp_dot(seen[(at + 2) % 3]));
    let lengths = [0, 1, 2].map(|at| seen[(at + 1) % 3].distance(seen[(at + 2) % 3]));
    let area: f64 = weights.iter().sum();
    let inside_by = (0..3)
        .map(|at| weights[at] * area.signum() / lengths[at].max(f64::MIN_POSITIVE))
        .fold(f64::MAX, f64::min);
    if inside_by < -tolerance {
        return None;
    }

    let depths =
        corners.map(|corner| (corner - origin).dot(direction) / direction.length_squared());
    let distance = DVec3::from(weights).dot(depths.into()) / area;
    // Sideways error turns into error in distance by the triangle's steepest slope.
    let longest = lengths.iter().fold(0.0, |a: f64, &b| a.max(b));
    let rise = DVec3::from(depths).max_element() - DVec3::from(depths).min_element();
    let slack = tolerance * (1.0 + rise * longest / area.abs());
    let is_usable = !cluster.is_undefined
        && distance.is_finite()
        && slack.is_finite()
        && tolerance < f64::from(LARGEST_COORDINATE) * 1e-5;
    let (distance, slack) = if is_usable { (distance, slack) } else { (0.0, f64::INFINITY) };
    let lowest_height = area.abs() / longest;
    let surface = (is_usable && lowest_height > 2.0 * tolerance).then(|| SurfacePoint {
        is_front_face: (corners[1] - corners[0]).cross(corners[2] - corners[0]).dot(direction)
            < 0.0,
        barycentrics: DVec2::new(weights[1], weights[2]) / area,
        slack: 2.0 * tolerance / lowest_height + BARYCENTRIC_ROUNDING,
    });
    let is_culled = match &surface {
        Some(surface) => Some(ray.culling.culls(triangle, surface.is_front_face)),
        None => (ray.culling == Culling::NOTHING).then_some(false),
    };
    let is_certain = is_culled == Some(false)
        && inside_by > tolerance
        && distance > slack
        && distance < f64::from(ray.max_distance) - slack;
    let candidate =
        Candidate { cluster, triangle, distance, slack, is_certain, tolerance, surface };
    (is_culled != Some(true)).then_some(candidate)
}

impl<'a> Candidate<'a> {
    fn mismatch(&self, what: String) -> Mismatch<'a> {
        Mismatch { cluster: self.cluster, triangle: self.triangle, what }
    }

    /// The first value of the hit that is not this triangle's.
    fn difference(&self, hit: &Hit) -> Option<String> {
        if self.cluster.is_undefined {
            return None;
        }
        let values = [
            ("instance index", hit.instance, self.cluster.instance.unwrap_or(0)),
            ("cluster ID", hit.cluster.map(|id| id.0), self.cluster.id.0),
            ("geometry index", hit.geometry, self.triangle.geometry),
            ("primitive index", hit.primitive, self.triangle.primitive),
        ];
        let differs = |(name, found, right): (&str, Option<u32>, u32)| {
            found
                .filter(|&found| found != right)
                .map(|found| format!("hit it with {name} {found}, not {right}"))
        };
        values.into_iter().find_map(differs).or_else(|| self.difference_on_surface(hit))
    }

    fn difference_on_surface(&self, hit: &Hit) -> Option<String> {
        let SurfacePoint { is_front_face, barycentrics, slack } = *self.surface.as_ref()?;
        if hit.is_front_face == Some(!is_front_face) {
            let [found, right] = if is_front_face { ["back", "front"] } else { ["front", "back"] };
            return Some(format!("hit its {found} face, not its {right} face"));
        }
        if let Some(found) = hit.barycentrics
            && !Vec2::from(found).as_dvec2().abs_diff_eq(barycentrics, slack)
        {
            let right = barycentrics.as_vec2().to_array();
            return Some(format!("hit it with barycentrics {found:?}, not {right:?}"));
        }
        let found = hit.positions?;
        let right: [Position; 3] = self.triangle.corners.map(Into::into);
        let mut coordinates = found.as_flattened().iter().zip(right.as_flattened());
        let is_right = coordinates.all(|(a, b)| f64::from(a - b).abs() <= self.tolerance);
        (!is_right).then(|| format!("fetched the positions {found:?}, not {right:?}"))
    }
}

/// `None` if the hit, or the miss, is one of the right answers.
pub fn compare<'a>(
    shape: &'a Shape,
    ray: &Ray,
    aimed_at: (&'a Cluster, &'a Triangle),
    hit: Option<Hit>,
) -> Option<Mismatch<'a>> {
    let mut candidates = Vec::new();
    shape.triangles_near(ray.bounds(), |cluster, triangle| {
        candidates.extend(candidate(ray, cluster, triangle))
    });
    let certain = candidates.iter().filter(|candidate| candidate.is_certain);
    let nearest = certain.min_by(|a, b| (a.distance + a.slack).total_cmp(&(b.distance + b.slack)));
    let should_hit = |nearest: &Candidate<'a>, did: &str| {
        nearest
            .mismatch(format!("should hit it at distance {}, and {did}", nearest.distance as f32))
    };
    let Some(hit) = hit else { return nearest.map(|nearest| should_hit(nearest, "missed")) };

    let distance = f64::from(hit.distance);
    let did = || format!("hit at {}", hit.distance);
    let mut there = candidates
        .iter()
        .filter(|candidate| (candidate.distance - distance).abs() <= candidate.slack);
    match (nearest, there.clone().next()) {
        (Some(nearest), first)
            if first.is_none() || distance > nearest.distance + nearest.slack =>
        {
            Some(should_hit(nearest, &did()))
        }
        (_, None) => Some(Mismatch {
            cluster: aimed_at.0,
            triangle: aimed_at.1,
            what: format!("should pass it, and {}", did()),
        }),
        (_, Some(_)) if there.any(|candidate| candidate.difference(&hit).is_none()) => None,
        (_, Some(first)) => first.difference(&hit).map(|what| first.mismatch(what)),
    }
}

#[cfg(test)]
mod tests {
    use cluster::{Geometry, ObjectId};

    use super::*;

    /// A square at z = 0, split along x = y, above a triangle at z = -0.5.
    fn shape(flags: u32) -> Shape {
        let flat = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
        let positions =
            [&flat[..], &[[0.0, 0.0, -0.5], [4.0, 0.0, -0.5], [0.0, 4.0, -0.5]]].concat();
        let geometry = [5, 6, 7].map(|index| Geometry { index, flags }).to_vec();
        let cluster = cluster::Cluster {
            id: ClusterId(9),
            positions,
            corners: vec![[0, 1, 2], [0, 2, 3], [4, 5, 6]],
            geometry,
        };
        Shape::of_cluster(
            ObjectId { command: Default::default(), record: Default::default() },
            &cluster,
        )
    }

    /// The verdict on a ray that comes down from z = 1, and a hit's distance, ID, geometry and primitive.
    fn verdict(x: f32, y: f32, hit: Option<(f32, u32, u32, u32)>) -> Option<(u32, String)> {
        let hit = hit.map(|(distance, id, geometry, primitive)| Hit {
            distance,
            cluster: Some(ClusterId(id)),
            geometry: Some(geometry),
            primitive: Some(primitive),
            ..Hit::default()
        });
        judge(&shape(0), &downwards(x, y), hit)
    }

    fn downwards(x: f32, y: f32) -> Ray {
        let direction = [0.0, 0.0, -1.0];
        Ray { origin: [x, y, 1.0], max_distance: 2.0, direction, ..Ray::default() }
    }

    fn judge(shape: &Shape, ray: &Ray, hit: Option<Hit>) -> Option<(u32, String)> {
        let cluster = &*shape.clusters[0];
        compare(shape, ray, (cluster, &cluster.triangles[0]), hit)
            .map(|mismatch| (mismatch.triangle.primitive, mismatch.what))
    }

    #[test]
    fn a_hit_has_its_side_its_barycentrics_and_its_positions() {
        let [a, b, c] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0]];
        let right = Hit {
            distance: 1.0,
            is_front_face: Some(true),
            barycentrics: Some([0.5, 0.25]),
            positions: Some([a, b, c]),
            ..Hit::default()
        };
        let wrong = |hit| judge(&shape(0), &downwards(0.75, 0.25), Some(hit)).map(|it| it.1);
        assert_eq!(wrong(right), None);
        for (hit, words) in [
            (Hit { is_front_face: Some(false), ..right }, "hit its back face, not its front face"),
            (Hit { barycentrics: Some([0.25, 0.25]), ..right }, "[0.25, 0.25], not [0.5, 0.25]"),
            (Hit { barycentrics: Some([f32::NAN, 0.25]), ..right }, "barycentrics [NaN"),
            (Hit { positions: Some([b, c, a]), ..right }, "fetched the positions [[1.0"),
        ] {
            assert!(wrong(hit).unwrap().contains(words), "{words}");
        }
    }

    #[test]
    fn flags_decide_whether_a_ray_that_culls_has_to_hit() {
        let no_opaque = Ray { culling: Culling::OPAQUE, ..downwards(0.75, 0.25) };
        let from_behind = Ray {
            origin: [0.75, 0.25, -0.25],
            direction: [0.0, 0.0, 0.25],
            culling: Culling::BACK_FACES,
            ..no_opaque
        };
        for (ray, flags, hits) in [
            (no_opaque, 0, true),
            (no_opaque, Geometry::OPAQUE, false),
            (from_behind, 0, false),
            (from_behind, crate::reference::CULL_DISABLE, true),
        ] {
            let accepts = |hit| judge(&shape(flags), &ray, hit).is_none();
            let hit = Hit { distance: 1.0, ..Hit::default() };
            assert_eq!([accepts(Some(hit)), accepts(None)], [hits, !hits], "{flags}");
        }
    }

    #[test]
    fn each_wrong_value_is_named() {
        let wrong = |hit| verdict(0.25, 0.75, hit).unwrap();
        assert_eq!(verdict(0.25, 0.75, Some((1.0, 9, 6, 1))), None);
        assert_eq!(wrong(None), (1, "should hit it at distance 1, and missed".into()));
        assert_eq!(wrong(Some((1.5, 9, 7, 2))).1, "should hit it at distance 1, and hit at 1.5");
        assert_eq!(
            wrong(Some((0.9999, 9, 6, 1))).1,
            "should hit it at distance 1, and hit at 0.9999"
        );
        assert_eq!(wrong(Some((1.0, 8, 6, 1))).1, "hit it with cluster ID 8, not 9");
        assert_eq!(wrong(Some((1.0, 9, 5, 1))).1, "hit it with geometry index 5, not 6");
        assert_eq!(wrong(Some((1.0, 9, 6, 0))).1, "hit it with primitive index 0, not 1");
        assert_eq!(
            verdict(-1.0, 0.5, Some((1.0, 9, 5, 0))).unwrap().1,
            "should pass it, and hit at 1"
        );
    }

    #[test]
    fn on_an_edge_every_neighbour_is_right() {
        assert_eq!(
            [(5, 0), (6, 1)].map(|(geometry, primitive)| verdict(
                0.5,
                0.5,
                Some((1.0, 9, geometry, primitive))
            )),
            [None, None]
        );
        assert_eq!(
            [Some((1.0, 9, 5, 0)), Some((1.5, 9, 7, 2))].map(|hit| verdict(1.0, 0.5, hit)),
            [None, None]
        );
        assert!(verdict(1.0, 0.5, None).is_some());
    }
}
