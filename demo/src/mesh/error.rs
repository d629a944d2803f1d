//! Why a mesh file cannot be used.

use std::io;

/// Why a mesh file cannot be used. Each message reads as a sentence after the file's name.
#[derive(Debug, thiserror::Error)]
pub enum MeshError {
    /// With [`io::ErrorKind::InvalidData`], the contents are at fault: a bad PLY or STL file, or another format.
    #[error("{}", describe(.0))]
    Io(#[from] io::Error),
    #[error("is not a valid OBJ file: {0}")]
    Obj(String),
    #[error("is not a glTF file that the demo can read ({0})")]
    Gltf(String),
    #[error("has no triangles; give an OBJ, glTF, GLB, PLY or STL mesh")]
    Empty,
    #[error("has a face that names vertex {0}, which it does not have")]
    MissingVertex(u32),
    #[error("has a vertex that is not a finite number")]
    NotFinite,
}

impl MeshError {
    /// The released variants have none for more formats, so those share [`Io`](Self::Io).
    pub(super) fn contents(sentence: impl AsRef<str>) -> Self {
        let sentence = cluster::printable(sentence.as_ref());
        Self::Io(io::Error::new(io::ErrorKind::InvalidData, sentence))
    }
}

fn describe(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::InvalidData => error.to_string(),
        _ => format!("cannot be read ({error}); check the path"),
    }
}
