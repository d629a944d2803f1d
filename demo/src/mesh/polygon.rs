//! Cuts a face into triangles.

use glam::{DVec3, Vec3};

/// Adds three indices for each triangle. Every corner has to be a position.
pub fn triangulate(corners: &[u32], positions: &[[f32; 3]], indices: &mut Vec<u32>) {
    let count = corners.len();
    let point = |at: usize| Vec3::from(positions[corners[at % count] as usize]).as_dvec3();
    // Twice the area of each triangle of a fan from the first corner, as a vector.
    let fan = || (2..count).map(|at| (point(at - 1) - point(0)).cross(point(at) - point(0)));
    let normal: DVec3 = fan().sum();
    // A fan is right unless it folds back over itself.
    if count < 4 || !normal.is_finite() || fan().all(|part| part.dot(normal) >= 0.0) {
        indices.extend((2..count).flat_map(|at| [corners[0], corners[at - 1], corners[at]]));
        return;
    }
    let (across, up) = normal.normalize().any_orthonormal_pair();
    let flat = (0..count).map(|at| [across, up].map(|axis| axis.dot(point(at) - point(0))));
    let mut cut = Vec::<u32>::new();
    earcut::Earcut::new().earcut(flat, &[], &mut cut);
    indices.extend(cut.iter().map(|&at| corners[at as usize]));
}
