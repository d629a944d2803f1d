//! STL, as text or binary.

use std::io::Cursor;

use super::error::MeshError;
use super::triangles::Mesh;

const HEADER_SIZE: usize = 80;
const TRIANGLE_SIZE: u64 = 50;

/// A binary file has no signature, and may even start with "solid". Its count has to fit its size.
pub fn is_binary(bytes: &[u8]) -> bool {
    let Some((count, rest)) = bytes.get(HEADER_SIZE..).and_then(<[u8]>::split_first_chunk) else {
        return false;
    };
    rest.len() as u64 / TRIANGLE_SIZE == u64::from(u32::from_le_bytes(*count))
}

pub fn is_text(text: &str) -> bool {
    text.trim_start().get(..5).is_some_and(|word| word.eq_ignore_ascii_case("solid"))
}

pub fn read_binary(mut bytes: Vec<u8>) -> Result<Mesh, MeshError> {
    // The crate would take "solid" there for text.
    bytes[..HEADER_SIZE].fill(0);
    read(&bytes)
}

/// The crate reads one named solid in lower case, whose normals are numbers. Exporters write much else.
pub fn read_text(text: &str) -> Result<Mesh, MeshError> {
    let mut plain = "solid all\n".to_owned();
    for line in text.to_ascii_lowercase().split(['\r', '\n']) {
        match line.split_whitespace().next() {
            Some("solid" | "endsolid" | "color") | None => {}
            Some("facet") => plain += "facet normal 0 0 0\n",
            Some(_) => plain.extend([line, "\n"]),
        }
    }
    read((plain + "endsolid\n").as_bytes())
}

fn read(bytes: &[u8]) -> Result<Mesh, MeshError> {
    let file = stl_io::read_stl(&mut Cursor::new(bytes))
        .map_err(|error| MeshError::contents(format!("is not a valid STL file: {error}")))?;
    let corners = file.faces.iter().flat_map(|face| face.vertices);
    let indices: Vec<_> = corners.map(|corner| corner as u32).collect();
    let mut mesh = Mesh::default();
    mesh.append(file.vertices.iter().map(|vertex| vertex.0).collect(), &indices)?;
    Ok(mesh)
}
