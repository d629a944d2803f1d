//! Positions, and the triangles between them.

use glam::Vec3;

use super::error::MeshError;
use super::polygon::triangulate;

/// An indexed triangle mesh.
#[derive(Debug, Default)]
pub struct Mesh {
    pub positions: Vec<[f32; 3]>,
    pub triangles: Vec<[u32; 3]>,
}

fn check_indices(indices: &[u32], positions: &[[f32; 3]]) -> Result<(), MeshError> {
    match indices.iter().find(|&&index| index as usize >= positions.len()) {
        Some(&missing) => Err(MeshError::MissingVertex(missing)),
        None => Ok(()),
    }
}

impl Mesh {
    /// Adds triangles whose indices count from the first of these positions.
    pub(super) fn append(
        &mut self,
        positions: Vec<[f32; 3]>,
        indices: &[u32],
    ) -> Result<(), MeshError> {
        check_indices(indices, &positions)?;
        let first = self.positions.len() as u32;
        self.positions.extend(positions);
        self.triangles.extend(
            indices.as_chunks().0.iter().map(|triangle| triangle.map(|index| first + index)),
        );
        Ok(())
    }

    /// As [`append`](Self::append), for faces with any number of corners.
    pub(super) fn append_faces<'a>(
        &mut self,
        positions: Vec<[f32; 3]>,
        faces: impl Iterator<Item = &'a [u32]>,
    ) -> Result<(), MeshError> {
        let mut indices = Vec::new();
        for corners in faces {
            check_indices(corners, &positions)?;
            triangulate(corners, &positions, &mut indices);
        }
        self.append(positions, &indices)
    }

    /// Centres the mesh and scales it to reach from -1 to 1 along its longest side.
    pub(super) fn normalised(mut self) -> Self {
        let points = || self.positions.iter().map(|&position| Vec3::from(position));
        let low = points().fold(Vec3::MAX, Vec3::min) / 2.0;
        let high = points().fold(Vec3::MIN, Vec3::max) / 2.0;
        let radius = (high - low).max_element().max(f32::MIN_POSITIVE);
        self.positions = points().map(|point| ((point - (low + high)) / radius).into()).collect();
        self
    }
}
