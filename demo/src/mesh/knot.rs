//! The mesh that the demo uses when it is given none.

use std::f32::consts::TAU;

use glam::Vec3;

use super::triangles::Mesh;

impl Mesh {
    /// A tube along a trefoil knot.
    pub fn generated() -> Self {
        const RINGS: u32 = 256;
        const SIDES: u32 = 24;
        let centre = |t: f32| {
            Vec3::new(
                t.sin() + 2.0 * (2.0 * t).sin(),
                t.cos() - 2.0 * (2.0 * t).cos(),
                -(3.0 * t).sin(),
            )
        };
        let mut mesh = Self::default();
        for (ring, side) in (0..RINGS).flat_map(|ring| (0..SIDES).map(move |side| (ring, side))) {
            let along = TAU * ring as f32 / RINGS as f32;
            let around = TAU * side as f32 / SIDES as f32;
            let forward = (centre(along + 0.01) - centre(along)).normalize();
            let right = forward.cross(Vec3::Z).normalize();
            let outward = right * around.cos() + right.cross(forward) * around.sin();
            mesh.positions.push((centre(along) + 0.5 * outward).into());

            let corner =
                |rings: u32, sides: u32| (ring + rings) % RINGS * SIDES + (side + sides) % SIDES;
            mesh.triangles.extend([
                [corner(0, 0), corner(1, 0), corner(1, 1)],
                [corner(0, 0), corner(1, 1), corner(0, 1)],
            ]);
        }
        mesh.normalised()
    }
}
