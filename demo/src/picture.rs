//! What a frame's rays hit: shaded by cluster ID, and checked against the mesh.

use std::collections::HashSet;
use std::fmt::Write;

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};

use crate::clusters::Cluster;

/// The rays go along -z from z = 3, through a square of this side over x and y from -1 to 1.
pub const SIDE: u32 = 64;
const RAY_START: f32 = 3.0;

/// Vulkan lets a shader's sine be off by 1/2048.
const TOLERANCE: f32 = 0.004;

/// As in look.comp.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Pixel {
    /// Negative for a miss.
    distance: f32,
    cluster: u32,
    /// Within its cluster.
    triangle: u32,
    barycentrics: [f32; 2],
}

impl Pixel {
    fn is_hit(&self) -> bool {
        self.distance >= 0.0
    }

    /// A colour for each cluster ID, darker with distance. A miss is black.
    fn colour(&self) -> [u8; 3] {
        if !self.is_hit() {
            return [0; 3];
        }
        let [_, red, green, blue] =
            self.cluster.wrapping_add(1).wrapping_mul(0x9e37_79b1).to_le_bytes();
        let light = (0.75 + 0.25 * (RAY_START - self.distance)).clamp(0.4, 1.0);
        [red, green, blue].map(|channel| (f32::from(channel / 4 * 3 + 64) * light) as u8)
    }
}

/// The mesh at rest, as the host split it. A cluster's ID is its place here.
pub struct ClusteredMesh {
    pub positions: Vec<[f32; 3]>,
    pub clusters: Vec<Cluster>,
    pub indices: Vec<u32>,
}

impl ClusteredMesh {
    /// Where a pixel says that its hit is, with the mesh twisted as in animate.comp.
    fn point(&self, pixel: &Pixel, twist: f32) -> Option<Vec3> {
        let cluster = self.clusters.get(pixel.cluster as usize)?;
        if pixel.triangle >= cluster.triangle_count {
            return None;
        }
        let corners = &self.indices[(cluster.first_index + 3 * pixel.triangle) as usize..][..3];
        let [second, third] = pixel.barycentrics;
        let weighted = |(&index, weight): (&u32, f32)| {
            let [x, y, z] = self.positions[index as usize];
            let turned = Vec2::from_angle(twist * y).rotate(Vec2::new(x, z));
            Vec3::new(turned.x, y, turned.y) * weight
        };
        Some(corners.iter().zip([1.0 - second - third, second, third]).map(weighted).sum())
    }
}

/// What the rays of one frame hit.
pub struct Picture {
    /// Row by row, from the bottom.
    pixels: Vec<Pixel>,
    misplaced_hits: usize,
}

impl Picture {
    pub(crate) fn new(pixels: Vec<Pixel>, mesh: &ClusteredMesh, twist: f32) -> Self {
        let is_misplaced = |&(number, pixel): &(u32, &Pixel)| {
            let [x, y] = [number % SIDE, number / SIDE]
                .map(|it| (it as f32 + 0.5) / SIDE as f32 * 2.0 - 1.0);
            let on_ray = Vec3::new(x, y, RAY_START - pixel.distance);
            let is_on_ray = |point: Vec3| point.distance(on_ray) <= TOLERANCE;
            pixel.is_hit() && !mesh.point(pixel, twist).is_some_and(is_on_ray)
        };
        let misplaced_hits = (0..).zip(&pixels).filter(is_misplaced).count();
        Self { pixels, misplaced_hits }
    }

    /// Each ray's distance to its hit.
    pub fn distances(&self) -> Vec<Option<f32>> {
        self.pixels.iter().map(|pixel| pixel.is_hit().then_some(pixel.distance)).collect()
    }

    /// How many different cluster IDs the rays returned.
    pub fn clusters_hit(&self) -> usize {
        let hits = self.pixels.iter().filter(|pixel| pixel.is_hit());
        hits.map(|pixel| pixel.cluster).collect::<HashSet<_>>().len()
    }

    /// How many hits are not on the triangle of the mesh that their cluster ID and primitive index name.
    pub fn misplaced_hits(&self) -> usize {
        self.misplaced_hits
    }

    /// The picture for a terminal with 24-bit colour. Each character shows two pixels.
    pub fn to_ansi(&self) -> String {
        let rows: Vec<_> = self.pixels.chunks(SIDE as usize).rev().collect();
        let mut text = String::new();
        for [upper, lower] in rows.as_chunks().0 {
            for (upper, lower) in upper.iter().zip(*lower) {
                for (plane, [red, green, blue]) in [(38, upper.colour()), (48, lower.colour())] {
                    let _ = write!(text, "\x1b[{plane};2;{red};{green};{blue}m");
                }
                text.push('▀');
            }
            text.push_str("\x1b[0m\n");
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_cluster_has_its_own_colour_and_the_top_row_comes_first() {
        let miss = Pixel { distance: -1.0, ..Pixel::zeroed() };
        let mut pixels = vec![miss; (SIDE * SIDE) as usize];
        let top_row = ((SIDE - 1) * SIDE) as usize;
        for (pixel, cluster) in pixels[top_row..].iter_mut().zip([0, 1, 0]) {
            *pixel = Pixel { distance: RAY_START, cluster, ..miss };
        }
        let text = Picture { pixels, misplaced_hits: 0 }.to_ansi();
        let cells: Vec<_> = text.split('▀').collect();
        assert_eq!(text.lines().count(), SIDE as usize / 2);
        assert_eq!(cells[0], cells[2]);
        assert_eq!(HashSet::from([cells[0], cells[1], cells[3]]).len(), 3);
        assert_eq!(cells[3], "\x1b[38;2;0;0;0m\x1b[48;2;0;0;0m");
    }
}
