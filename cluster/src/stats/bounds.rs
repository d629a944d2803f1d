//! Bounding boxes along the axes.

use crate::decode::Cluster;
use crate::vk::{Position, Transform};

/// A box with finite corners. Its measures are doubles, which no float's square overflows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    pub low: Position,
    pub high: Position,
}

pub(super) fn is_finite(positions: &[Position]) -> bool {
    positions.as_flattened().iter().all(|it| it.is_finite())
}

impl Bounds {
    /// Around the positions that are finite, if there are any.
    pub fn around(positions: impl IntoIterator<Item = Position>) -> Option<Self> {
        let finite = positions.into_iter().filter(|&position| is_finite(&[position]));
        finite.map(|position| Self { low: position, high: position }).reduce(Self::union)
    }

    /// Around the triangles whose coordinates are all finite.
    pub fn of_cluster(cluster: &Cluster) -> Option<Self> {
        if is_finite(&cluster.positions) {
            return Self::around(cluster.positions.iter().copied());
        }
        Self::around(cluster.triangles().filter(|corners| is_finite(corners)).flatten())
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    pub fn sides(self) -> [f64; 3] {
        std::array::from_fn(|axis| f64::from(self.high[axis]) - f64::from(self.low[axis]))
    }

    /// Of all six faces.
    pub fn area(self) -> f64 {
        let [x, y, z] = self.sides();
        2.0 * (x * y + y * z + z * x)
    }

    pub fn diagonal(self) -> f64 {
        self.sides().iter().map(|side| side * side).sum::<f64>().sqrt()
    }

    /// Around its eight corners, after the transform.
    pub fn transformed(self, transform: &Transform) -> Option<Self> {
        let corner = |number: usize| {
            let [x, y, z]: Position =
                std::array::from_fn(|axis| [self.low, self.high][number >> axis & 1][axis]);
            transform.map(|[a, b, c, d]| a * x + b * y + c * z + d)
        };
        Self::around((0..8).map(corner))
    }

    /// Whether the two have a point in common.
    #[inline]
    pub(super) fn touches(&self, other: &Self) -> bool {
        // Without branches, since the answer on each axis is hard to predict.
        let on = |axis: usize| {
            (self.low[axis] <= other.high[axis]) & (other.low[axis] <= self.high[axis])
        };
        on(0) & on(1) & on(2)
    }

    /// The box that both contain. Boxes that only stand side by side have none.
    pub(super) fn intersection(self, other: Self) -> Option<Self> {
        let shared = Self {
            low: std::array::from_fn(|axis| self.low[axis].max(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].min(other.high[axis])),
        };
        let overlaps_on = |axis: usize| {
            let is_flat = |it: Self| it.low[axis] == it.high[axis];
            shared.low[axis] < shared.high[axis]
                || is_flat(shared) && (is_flat(self) || is_flat(other))
        };
        (0..3).all(overlaps_on).then_some(shared)
    }
}
