//! Tells the format of a mesh file, and checks what was read.

use std::fs;
use std::path::Path;

use super::error::MeshError;
use super::triangles::Mesh;
use super::{gltf_file, obj_file, ply_file, stl_file};

/// How the files start that people may take for a mesh which the demo reads.
const OTHER_FORMATS: &[(&[u8], &str)] = &[
    (b"DRACO", "is compressed with Draco"),
    (b"Kaydara FBX", "is an FBX file"),
    (b"; FBX", "is an FBX file"),
    (b"BLENDER", "is a Blender file"),
    (b"PXR-USDC", "is a USD file"),
    (b"#usda", "is a USD file"),
    (b"OFF", "is an OFF file"),
    (b"<?xml", "is XML, such as COLLADA or X3D"),
    (b"PK\x03\x04", "is a zip archive, such as 3MF or USDZ"),
    (b"\x1f\x8b", "is compressed with gzip"),
    (b"version https://git-lfs", "is only a Git LFS pointer"),
];

fn read(path: &Path) -> Result<Mesh, MeshError> {
    let bytes = fs::read(path)?;
    let folder = path.parent().unwrap_or(path);
    if bytes.starts_with(b"glTF") {
        return gltf_file::read(&bytes, folder);
    }
    let unmarked = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    if unmarked.starts_with(b"ply") {
        return ply_file::read(unmarked);
    }
    if stl_file::is_binary(&bytes) {
        return stl_file::read_binary(bytes);
    }
    if let Some((_, what)) = OTHER_FORMATS.iter().find(|(start, _)| unmarked.starts_with(start)) {
        return Err(MeshError::contents(format!(
            "{what}; give an OBJ, glTF, GLB, PLY or STL mesh"
        )));
    }
    let is_named_stl = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("stl"));
    match cluster::decode_text(&bytes) {
        text if text.trim_start().starts_with('{') => gltf_file::read(text.as_bytes(), folder),
        text if is_named_stl && text.contains('\0') => Err(MeshError::contents(
            "is not a valid STL file: its size does not fit its count of triangles, so it may be cut short",
        )),
        text if stl_file::is_text(&text) => stl_file::read_text(&text),
        text => obj_file::read(&text),
    }
}

impl Mesh {
    /// Reads an OBJ, glTF, GLB, PLY or STL file, which is told by its contents, and fits it into the view.
    pub fn load(path: &Path) -> Result<Self, MeshError> {
        let mesh = read(path)?;
        if mesh.triangles.is_empty() {
            return Err(MeshError::Empty);
        }
        if !mesh.positions.as_flattened().iter().all(|coordinate| coordinate.is_finite()) {
            return Err(MeshError::NotFinite);
        }
        Ok(mesh.normalised())
    }
}
