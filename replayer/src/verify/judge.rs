//! Decides whether a hit is right. Near an edge or a tie several answers are, so the reference finds
//! in double precision every triangle that the ray may hit, and those that it must.

use cluster::ClusterId;
use glam::{DVec2, DVec3, Vec3};

use super::aim::{Ray, tolerance};
use crate::reference::{Cluster, LARGEST_COORDINATE, NO_CLUSTER, Shape, Triangle};

/// What a back end found. A value that it cannot report is `None`, and is not compared.
#[derive(Clone, Copy, Debug)]
pub struct Hit {
    pub distance: f32,
    pub cluster: Option<ClusterId>,
    pub geometry: Option<u32>,
    pub primitive: Option<u32>,
    pub instance: Option<u32>,
}

pub struct Mismatch<'a> {
    pub cluster: &'a Cluster,
    triangle: &'a Triangle,
    /// Reads after "the ray".
    what: String,
}

/// A mismatch, in words.
pub struct Finding {
    pub triangle: u32,
    pub ray: Ray,
    pub message: String,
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
        let message = format!(
            "triangle {primitive} of {whose}{instance}: the ray from {origin:?} along {direction:?} {what}"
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
    let (longest, rise) = (
        lengths.iter().fold(0.0, |a: f64, &b| a.max(b)),
        DVec3::from(depths).max_element() - DVec3::from(depths).min_element(),
    );
    let slack = tolerance * (1.0 + rise * longest / area.abs());
    let is_usable = distance.is_finite()
        && slack.is_finite()
        && tolerance < f64::from(LARGEST_COORDINATE) * 1e-5;
    let (distance, slack) = if is_usable { (distance, slack) } else { (0.0, f64::INFINITY) };
    let is_certain =
        inside_by > tolerance && distance > slack && distance < f64::from(ray.reach) - slack;
    Some(Candidate { cluster, triangle, distance, slack, is_certain })
}

impl<'a> Candidate<'a> {
    fn blame(&self, what: String) -> Mismatch<'a> {
        Mismatch { cluster: self.cluster, triangle: self.triangle, what }
    }

    /// The first value of the hit that is not this triangle's.
    fn difference(&self, hit: &Hit) -> Option<String> {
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
        values.into_iter().find_map(differs)
    }
}

/// `None` if the hit, or the miss, is one of the right answers.
pub fn judge<'a>(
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
        nearest.blame(format!("should hit it at distance {}, and {did}", nearest.distance as f32))
    };
    let Some(hit) = hit else { return nearest.map(|nearest| should_hit(nearest, "missed")) };

    let (distance, did) = (f64::from(hit.distance), || format!("hit at {}", hit.distance));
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
        (_, Some(first)) => first.difference(&hit).map(|what| first.blame(what)),
    }
}

#[cfg(test)]
mod tests {
    use cluster::{Geometry, ObjectId};

    use super::*;

    /// A square at z = 0, split along x = y, above a triangle at z = -0.5.
    fn shape() -> Shape {
        let flat = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
        let positions =
            [&flat[..], &[[0.0, 0.0, -0.5], [4.0, 0.0, -0.5], [0.0, 4.0, -0.5]]].concat();
        let geometry = [5, 6, 7].map(|index| Geometry { index, flags: 0 }).to_vec();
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
        let shape = shape();
        let ray = Ray { origin: [x, y, 1.0], reach: 2.0, direction: [0.0, 0.0, -1.0], target: 0 };
        let hit = hit.map(|(distance, id, geometry, primitive)| Hit {
            distance,
            cluster: Some(ClusterId(id)),
            geometry: Some(geometry),
            primitive: Some(primitive),
            instance: None,
        });
        let cluster = &*shape.clusters[0];
        judge(&shape, &ray, (cluster, &cluster.triangles[0]), hit)
            .map(|mismatch| (mismatch.triangle.primitive, mismatch.what))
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
