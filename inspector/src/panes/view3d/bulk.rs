//! Tells the bulk of a scene from the few vertices far outside it, which would shrink the rest to a point.

use std::collections::BTreeMap;

use cluster::ObjectId;
use cluster::model::{Model, Piece};
use glam::{Affine3A, Vec3};

use super::bounds::{Bounds, SolidBounds, transform};
use crate::navigation::Element;

/// A vertex is outside if it is this many times as far from the middle as nine tenths of them are.
const FAR: f32 = 8.0;
const SAMPLES: usize = 1 << 16;

/// An object with a vertex outside the bulk.
pub struct Outlier {
    /// The first such vertex. For an ordinary BLAS, it is its triangle.
    pub element: Element,
    pub position: Vec3,
    /// Around its other vertices, if any are inside.
    pub rest: Option<Bounds>,
}

pub struct Bulk {
    pub bounds: Bounds,
    pub outliers: BTreeMap<ObjectId, Outlier>,
}

/// About `count` of the items, evenly spread. `phase` shifts which.
fn some_of<T>(items: &[T], count: usize, phase: usize) -> impl ExactSizeIterator<Item = &T> {
    let step = items.len().div_ceil(count.max(1)).max(1);
    items.iter().skip(phase % step).step_by(step)
}

fn sample(model: &Model) -> Vec<Vec3> {
    let mut points = Vec::new();
    let placements = some_of(&model.placements, 256, 0);
    let for_each_placement = SAMPLES / placements.len().max(1);
    for (phase, placement) in placements.enumerate() {
        let world_from_solid = transform(placement);
        let pieces = some_of(&model.solids[placement.solid].pieces, for_each_placement / 4, phase);
        let for_each_piece = for_each_placement / pieces.len().max(1);
        for (phase, piece) in pieces.enumerate() {
            let positions = some_of(&piece.positions, for_each_piece, phase);
            points.extend(positions.map(|&it| world_from_solid.transform_point3(it.into())));
        }
    }
    points.retain(|point| point.is_finite());
    points
}

/// The box that vertices have to be in. There is none if most of them are at one point.
fn limit(points: &[Vec3]) -> Option<Bounds> {
    let last = points.len().checked_sub(1)?;
    let ranked = |rank: usize, value: &dyn Fn(Vec3) -> f32| {
        let mut values: Vec<_> = points.iter().copied().map(value).collect();
        *values.select_nth_unstable_by(rank, f32::total_cmp).1
    };
    let middle = Vec3::from([0, 1, 2].map(|axis| ranked(last / 2, &|point| point[axis])));
    let reach = FAR * ranked(last * 9 / 10, &|point| (point - middle).abs().max_element());
    (reach > 0.0).then(|| Bounds { low: middle - reach, high: middle + reach })
}

impl Bulk {
    pub fn of(model: &Model, boxes: &[SolidBounds]) -> Self {
        let limit = limit(&sample(model));
        let mut bulk = Self { bounds: Bounds::around([]), outliers: BTreeMap::new() };
        for placement in &model.placements {
            let world_from_solid = transform(placement);
            let SolidBounds { whole, pieces } = &boxes[placement.solid];
            let whole = whole.transformed(world_from_solid);
            let Some(limit) = limit.filter(|limit| !limit.contains(whole)) else {
                bulk.add(whole);
                continue;
            };
            for (piece, bounds) in model.solids[placement.solid].pieces.iter().zip(pieces) {
                match bounds.transformed(world_from_solid) {
                    bounds if limit.contains(bounds) => bulk.add(bounds),
                    _ if bulk.outliers.contains_key(&piece.made_by) => {}
                    _ => bulk.add_vertices(piece, world_from_solid, limit),
                }
            }
        }
        bulk
    }

    fn add(&mut self, bounds: Bounds) {
        self.bounds = Bounds::union([self.bounds, bounds]);
    }

    fn add_vertices(&mut self, piece: &Piece, world_from_solid: Affine3A, limit: Bounds) {
        let points =
            || piece.positions.iter().map(|&it| world_from_solid.transform_point3(it.into()));
        let is_inside = |point: Vec3| limit.contains(Bounds { low: point, high: point });
        let rest = Bounds::around(points().filter(|&point| is_inside(point)));
        self.add(rest);
        let mut outside = (0..).zip(points()).filter(|it| it.1.is_finite() && !is_inside(it.1));
        if let Some((vertex, position)) = outside.next() {
            let element = match piece.id {
                Some(_) => Element::Vertex(vertex),
                None => Element::Triangle { mesh: piece.triangles[0].geometry, number: vertex / 3 },
            };
            let rest = rest.low.is_finite().then_some(rest);
            self.outliers.insert(piece.made_by, Outlier { element, position, rest });
        }
    }
}
