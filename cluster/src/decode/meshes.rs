//! Decoding the geometries of an ordinary BLAS.

use crate::operations::{MeshInput, index_size};
use crate::record::{Problem, Record, Selection, integers};
use crate::vk::{Position, VertexFormat, read_transform};

const FIELDS: [&str; 3] = ["indexData", "vertexData", "transformData"];

/// One geometry of an ordinary BLAS.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// After conversion and the transform.
    pub triangles: Vec<[Position; 3]>,
    /// False if it has more to it than these triangles: boxes, micromaps or motion.
    pub is_whole: bool,
}

impl MeshInput {
    /// `packed` has the elements of each of the arrays, as far as they could be read.
    pub fn decode(&self, packed: [&[u8]; 3]) -> Result<Mesh, Problem> {
        let is_whole = self.is_whole;
        if self.triangle_count == 0 {
            return Ok(Mesh { triangles: Vec::new(), is_whole });
        }
        let format = VertexFormat::from_vulkan(self.vertex_format)
            .ok_or(Problem::VertexFormat(self.vertex_format))?;
        let index_size =
            index_size(self.index_type).ok_or(Problem::UnknownIndexType(self.index_type))?;
        let check = |which: usize| self.arrays[which].check_whole(FIELDS[which], packed[which]);
        check(0).and(check(2))?;

        let vertices = &self.arrays[1];
        let transform = read_transform(packed[2]);
        let position = |index: u32| {
            let too_high = |count| Problem::IndexTooHigh { index, count };
            let place = match &vertices.selection {
                Selection::First(count) if index >= *count => return Err(too_high(*count)),
                Selection::First(_) => index as usize,
                Selection::Listed(listed) => {
                    listed.binary_search(&index).map_err(|_| too_high(self.vertex_count))?
                }
            };
            let size = vertices.element_size as usize;
            let Some(bytes) = packed[1].get(place * size..(place + 1) * size) else {
                let address = vertices.element(place).start;
                return Err(Problem::Unreadable { field: FIELDS[1], element: index, address });
            };
            let [x, y, z] = format.decode(bytes);
            Ok(transform
                .map_or([x, y, z], |rows| rows.map(|[a, b, c, d]| a * x + b * y + c * z + d)))
        };
        let corners: Vec<Position> = match index_size {
            0 => (0..vertices.count() as u32).map(position).collect::<Result<_, _>>()?,
            size => integers(packed[0], size).map(position).collect::<Result<_, _>>()?,
        };
        Ok(Mesh { triangles: corners.as_chunks().0.to_vec(), is_whole })
    }
}

impl Record<'_> {
    pub fn meshes(&self) -> Result<Vec<Mesh>, Problem> {
        let mut piece = self.pieces();
        let decode = |(index, input): (usize, &MeshInput)| {
            input
                .decode([piece(), piece(), piece()])
                .map_err(|problem| problem.within("geometry", index))
        };
        self.mesh_inputs().iter().enumerate().map(decode).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::identities::Address;
    use crate::operations::end_reached_meshes;
    use crate::record::{Arrays, Input, Operation, Problem, Record, Source, push_piece};
    use crate::vk::layout::Struct;
    use crate::vk::scene_structs::{RangeInfo, TrianglesInfo};

    /// The x of each corner of a triangle with the indices 4, 1 and 2, which count from vertex 3.
    fn decode(max_vertex: u32, stored: &[f32], reached_only: bool) -> Result<[f32; 3], Problem> {
        let info = TrianglesInfo {
            vertex_format: 106,
            vertices: Address(0x1000),
            vertex_stride: 12,
            max_vertex,
            indices: Address(0x2000),
            ..TrianglesInfo::default()
        };
        let range = RangeInfo { count: 1, first_vertex: 3, ..RangeInfo::default() };
        let structs = [info.to_bytes(), range.to_bytes()].concat();
        let vertices = stored.iter().flat_map(|&x| [x, 0.0, 0.0]).flat_map(f32::to_le_bytes);
        let mut contents = Vec::new();
        for piece in [vec![4, 0, 1, 0, 2, 0], vertices.collect(), Vec::new()] {
            push_piece(&mut contents, &piece);
        }
        if reached_only {
            end_reached_meshes(&mut contents);
        }
        let mut arrays = Arrays::default();
        arrays[Source::Structs] = &structs[..];
        arrays[Source::Contents] = &contents[..];
        let input = Input::of_scene(Operation::BuildMeshes);
        let meshes = Record { input: &input, bytes: &[], arrays }.meshes()?;
        Ok(meshes[0].triangles[0].map(|corner| corner[0]))
    }

    #[test]
    fn a_whole_range_has_max_vertex_plus_one_vertices_after_first_vertex() {
        let stored = [3.0, 4.0, 5.0, 6.0, 7.0];
        assert_eq!(decode(4, &stored, false), Ok([7.0, 4.0, 5.0]));
        let too_high = Problem::IndexTooHigh { index: 4, count: 4 };
        assert_eq!(decode(3, &stored[..4], false), Err(too_high.within("geometry", 0)));
    }

    #[test]
    fn reached_vertices_ascend_and_stop_at_max_vertex() {
        assert_eq!(decode(7, &[4.0, 5.0, 7.0], true), Ok([7.0, 4.0, 5.0]));
        let too_high = Problem::IndexTooHigh { index: 4, count: 4 };
        assert_eq!(decode(6, &[4.0, 5.0], true), Err(too_high.within("geometry", 0)));
        let missing =
            Problem::Unreadable { field: "vertexData", element: 4, address: Address(0x1000 + 84) };
        assert_eq!(decode(7, &[4.0, 5.0], true), Err(missing.within("geometry", 0)));
    }
}
