//! Triangle meshes, from a file or generated.

mod gltf_file;
mod obj_file;

use std::f32::consts::TAU;
use std::path::Path;
use std::{fs, io};

use glam::Vec3;

/// Each message reads as a sentence after the file's name.
#[derive(Debug, thiserror::Error)]
pub enum MeshError {
    #[error("cannot be read ({0}); check the path")]
    Io(#[from] io::Error),
    #[error("is not a valid OBJ file: {0}")]
    Obj(String),
    #[error("is not a glTF file that the demo can read ({0})")]
    Gltf(String),
    #[error("has no triangles; give an OBJ, glTF or GLB mesh")]
    Empty,
    #[error("has a face that names vertex {0}, which it does not have")]
    MissingVertex(u32),
    #[error("has a vertex that is not a finite number")]
    NotFinite,
}

#[derive(Debug, Default)]
pub struct Mesh {
    pub positions: Vec<[f32; 3]>,
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// Reads an OBJ, glTF or GLB file, which is told by its contents, and fits it into the view.
    pub fn load(path: &Path) -> Result<Self, MeshError> {
        let bytes = fs::read(path)?;
        let folder = path.parent().unwrap_or(path);
        let mesh = if bytes.starts_with(b"glTF") {
            gltf_file::read(&bytes, folder)?
        } else {
            match cluster::decode_text(&bytes) {
                text if text.trim_start().starts_with('{') => {
                    gltf_file::read(text.as_bytes(), folder)?
                }
                text => obj_file::read(&text)?,
            }
        };
        if mesh.triangles.is_empty() {
            return Err(MeshError::Empty);
        }
        if !mesh.positions.as_flattened().iter().all(|coordinate| coordinate.is_finite()) {
            return Err(MeshError::NotFinite);
        }
        Ok(mesh.fitted())
    }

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
            let (along, around) =
                (TAU * ring as f32 / RINGS as f32, TAU * side as f32 / SIDES as f32);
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
        mesh.fitted()
    }

    /// Adds triangles whose indices count from the first of these positions.
    fn append(&mut self, positions: Vec<[f32; 3]>, indices: &[u32]) -> Result<(), MeshError> {
        if let Some(&missing) = indices.iter().find(|&&index| index as usize >= positions.len()) {
            return Err(MeshError::MissingVertex(missing));
        }
        let first = self.positions.len() as u32;
        self.positions.extend(positions);
        self.triangles.extend(
            indices.as_chunks().0.iter().map(|triangle| triangle.map(|index| first + index)),
        );
        Ok(())
    }

    /// Centres the mesh and scales it to reach from -1 to 1 along its longest side.
    fn fitted(mut self) -> Self {
        let points = || self.positions.iter().map(|&position| Vec3::from(position));
        let (low, high) =
            (points().fold(Vec3::MAX, Vec3::min) / 2.0, points().fold(Vec3::MIN, Vec3::max) / 2.0);
        let radius = (high - low).max_element().max(f32::MIN_POSITIVE);
        self.positions = points().map(|point| ((point - (low + high)) / radius).into()).collect();
        self
    }
}
