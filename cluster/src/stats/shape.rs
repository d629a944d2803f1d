//! What can be measured on the triangles of one cluster.

use super::Bounds;
use super::bounds::is_finite;
use crate::decode::{Cluster, truncated};
use crate::vk::Position;

/// Triangles with a coordinate that is not finite count only as `inactive`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Shape {
    pub bounds: Option<Bounds>,
    pub triangle_area: f64,
    pub longest_edge: f64,
    /// Triangles without area.
    pub degenerate: u32,
    /// Triangles with the same three positions as an earlier one, in any order.
    pub duplicate: u32,
    pub inactive: u32,
}

type Vector = [f64; 3];

fn between(from: Position, to: Position) -> Vector {
    std::array::from_fn(|axis| f64::from(to[axis]) - f64::from(from[axis]))
}

fn length_squared([x, y, z]: Vector) -> f64 {
    x * x + y * y + z * z
}

fn cross([a, b, c]: Vector, [x, y, z]: Vector) -> Vector {
    [b * z - c * y, c * x - a * z, a * y - b * x]
}

/// Equal for equal positions, and for others as good as never.
fn fingerprint(position: Position) -> u64 {
    // Adding zero turns -0 into 0.
    let bytes = position.map(|value| (value + 0.0).to_le_bytes());
    xxhash_rust::xxh3::xxh3_64(bytes.as_flattened())
}

impl Shape {
    pub fn of(cluster: &Cluster) -> Self {
        let mut shape = Self { bounds: Bounds::of_cluster(cluster), ..Self::default() };
        let is_all_finite = is_finite(&cluster.positions);
        let vertex_prints: Vec<_> = cluster.positions.iter().copied().map(fingerprint).collect();
        let mut triangle_prints = Vec::with_capacity(cluster.corners.len());
        let mut longest_squared = 0.0_f64;
        for ([a, b, c], corners) in cluster.triangles().zip(&cluster.corners) {
            if !is_all_finite && !is_finite(&[a, b, c]) {
                shape.inactive += 1;
                continue;
            }
            let edges = [between(a, b), between(a, c), between(b, c)];
            longest_squared = edges.map(length_squared).into_iter().fold(longest_squared, f64::max);
            let area = length_squared(cross(edges[0], edges[1])).sqrt() / 2.0;
            shape.triangle_area += area;
            shape.degenerate += u32::from(area == 0.0);
            let prints = corners.map(|corner| vertex_prints[usize::from(corner)]);
            triangle_prints.push(prints.into_iter().fold(0, u64::wrapping_add));
        }
        shape.longest_edge = longest_squared.sqrt();
        triangle_prints.sort_unstable();
        shape.duplicate = triangle_prints.windows(2).filter(|it| it[0] == it[1]).count() as u32;
        shape
    }

    pub fn box_area(&self) -> f64 {
        self.bounds.map_or(0.0, Bounds::area)
    }
}

/// What `positionTruncateBitCount` does to a cluster's vertices.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Truncation {
    pub moved_vertices: u32,
    pub longest_move: f64,
}

impl Truncation {
    pub fn of(untruncated: impl Iterator<Item = Position>, bits: u32) -> Self {
        let mut truncation = Self::default();
        for position in untruncated.filter(|&position| is_finite(&[position])) {
            let distance = length_squared(between(position, truncated(position, bits))).sqrt();
            truncation.moved_vertices += u32::from(distance > 0.0);
            truncation.longest_move = truncation.longest_move.max(distance);
        }
        truncation
    }
}
