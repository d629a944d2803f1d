//! PLY, as text or binary.

use ply_rs_bw::parser::Parser;
use ply_rs_bw::ply::{DefaultElement, Property};

use super::error::MeshError;
use super::triangles::Mesh;

fn invalid(reason: impl std::fmt::Display) -> MeshError {
    MeshError::contents(format!("is not a valid PLY file: {reason}"))
}

fn number(property: &Property) -> Option<f32> {
    Some(match *property {
        Property::Char(value) => value.into(),
        Property::UChar(value) => value.into(),
        Property::Short(value) => value.into(),
        Property::UShort(value) => value.into(),
        Property::Int(value) => value as f32,
        Property::UInt(value) => value as f32,
        Property::Float(value) => value,
        Property::Double(value) => value as f32,
        _ => return None,
    })
}

fn corners(element: &DefaultElement) -> Result<Vec<i64>, MeshError> {
    fn widened<T: Copy + Into<i64>>(list: &[T]) -> Vec<i64> {
        list.iter().map(|&value| value.into()).collect()
    }
    Ok(match element.get("vertex_indices").or(element.get("vertex_index")) {
        Some(Property::ListChar(list)) => widened(list),
        Some(Property::ListUChar(list)) => widened(list),
        Some(Property::ListShort(list)) => widened(list),
        Some(Property::ListUShort(list)) => widened(list),
        Some(Property::ListInt(list)) => widened(list),
        Some(Property::ListUInt(list)) => widened(list),
        _ => return Err(invalid("a face has no list of integers named vertex_indices")),
    })
}

fn unsigned(corners: &[i64]) -> Result<Vec<u32>, MeshError> {
    let one = |&it: &i64| u32::try_from(it).map_err(|_| invalid(format!("a face has vertex {it}")));
    corners.iter().map(one).collect()
}

pub fn read(mut bytes: &[u8]) -> Result<Mesh, MeshError> {
    let file = Parser::<DefaultElement>::new().read_ply(&mut bytes).map_err(invalid)?;
    let elements = |name: &str| file.payload.get(name).into_iter().flatten();
    let position = |vertex: &DefaultElement| {
        let [x, y, z] = ["x", "y", "z"].map(|name| vertex.get(name).and_then(number));
        Some([x?, y?, z?])
    };
    let positions = elements("vertex").map(position).collect::<Option<Vec<_>>>();
    let positions = positions.ok_or_else(|| invalid("its vertices lack x, y or z"))?;

    let mut faces = Vec::new();
    for face in elements("face") {
        faces.push(unsigned(&corners(face)?)?);
    }
    // Stanford's larger scans come as strips, with -1 between them.
    for strips in elements("tristrips") {
        for strip in corners(strips)?.split(|&corner| corner == -1) {
            faces.extend(unsigned(strip)?.windows(3).map(<[u32]>::to_vec));
        }
    }
    if faces.is_empty() && !positions.is_empty() {
        return Err(MeshError::contents("is a PLY point cloud, without faces; give a mesh"));
    }
    let mut mesh = Mesh::default();
    mesh.append_faces(positions, faces.iter().map(Vec::as_slice))?;
    Ok(mesh)
}
