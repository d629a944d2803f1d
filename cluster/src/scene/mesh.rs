//! The geometries of ordinary BLAS, from either extension.

use super::read_transform;
use super::structs::{BuffersNv, GeometryNv, RangeInfo, TrianglesInfo, TrianglesNv};
use crate::batch::integers;
use crate::layout::Struct;
use crate::{Address, Operation, Position, Problem, Record, Selection, Strided, VertexFormat};

/// A `VkGeometryTypeKHR`.
pub const TRIANGLES: u32 = 0;
/// A `VkIndexType`.
pub const NO_INDICES: u32 = 1_000_165_000;
const FIELDS: [&str; 3] = ["indexData", "vertexData", "transformData"];

/// Where one geometry's data is.
#[derive(Clone, Debug)]
pub struct MeshInput {
    /// The indices, the vertices and the transform. One that is not read has no elements.
    pub arrays: [Strided; 3],
    pub triangle_count: u32,
    pub flags: u32,
    vertex_format: u32,
    index_type: u32,
    is_whole: bool,
}

/// One geometry of an ordinary BLAS.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// After conversion and the transform.
    pub triangles: Vec<[Position; 3]>,
    /// False if it has more to it than these triangles: boxes, micromaps or motion.
    pub is_whole: bool,
}

fn index_size(index_type: u32) -> Option<u32> {
    match index_type {
        0 => Some(2),
        1 => Some(4),
        1_000_265_000 => Some(1),
        NO_INDICES => Some(0),
        _ => None,
    }
}

impl MeshInput {
    pub fn of_khr(info: &TrianglesInfo, range: &RangeInfo) -> Self {
        let triangle_count = if info.kind == TRIANGLES { range.count } else { 0 };
        let corners = triangle_count.saturating_mul(3);
        let index_size = index_size(info.index_type).unwrap_or(0);
        let (offset, vertex_count) = match index_size {
            0 => (range.offset, corners),
            // Programs disagree on whether maxVertex includes firstVertex, so the larger reading is taken.
            size => (0, info.max_vertex.min(u32::MAX >> (32 - 8 * size)).saturating_add(1)),
        };
        let first = info.vertex_stride.wrapping_mul(range.first_vertex.into());
        let position_size =
            VertexFormat::from_vulkan(info.vertex_format).map_or(0, VertexFormat::position_size);
        let array = |given: Address, offset: u64, stride: u32, size: u32, count: u32| Strided {
            base: given.non_null().map_or(given, |given| given.offset(offset)),
            stride,
            element_size: size.max(1),
            selection: Selection::First(if triangle_count == 0 || size == 0 { 0 } else { count }),
        };
        Self {
            arrays: [
                array(info.indices, range.offset.into(), index_size, index_size, corners),
                array(
                    info.vertices,
                    first.wrapping_add(offset.into()),
                    info.vertex_stride as u32,
                    position_size,
                    vertex_count,
                ),
                array(
                    info.transform,
                    range.transform_offset.into(),
                    48,
                    48,
                    (!info.transform.is_null()).into(),
                ),
            ],
            triangle_count,
            flags: info.flags,
            vertex_format: info.vertex_format,
            index_type: info.index_type,
            is_whole: info.kind == TRIANGLES && !info.is_extended,
        }
    }

    pub fn of_nv(info: &TrianglesNv, buffers: &BuffersNv, geometry: &GeometryNv) -> Self {
        let at = |buffer: Address, offset| buffer.non_null().map_or(buffer, |it| it.offset(offset));
        let corners =
            if info.index_type == NO_INDICES { info.vertex_count } else { info.index_count };
        let as_khr = TrianglesInfo {
            kind: geometry.kind,
            is_extended: false,
            vertex_format: info.vertex_format,
            vertices: at(buffers.vertices, info.vertex_offset),
            vertex_stride: info.vertex_stride,
            max_vertex: info.vertex_count.saturating_sub(1),
            index_type: info.index_type,
            indices: at(buffers.indices, info.index_offset),
            transform: at(buffers.transform, info.transform_offset),
            flags: geometry.flags,
        };
        Self::of_khr(&as_khr, &RangeInfo { count: corners / 3, ..RangeInfo::default() })
    }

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

        let (vertices, transform) = (&self.arrays[1], read_transform(packed[2]));
        let position = |index: u32| {
            if index as usize >= vertices.count() {
                return Err(Problem::IndexTooHigh { index, count: vertices.count() as u32 });
            }
            let size = vertices.element_size as usize;
            let Some(bytes) = packed[1].get(index as usize * size..(index as usize + 1) * size)
            else {
                let address = vertices.element(index as usize).start;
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
    /// One for each geometry of an ordinary BLAS. Each has three pieces of contents, one for each array.
    pub fn mesh_inputs(&self) -> Vec<MeshInput> {
        let input = |part: Vec<(_, &[u8])>| match (self.input.operation, &part[..]) {
            (Operation::BuildMeshes, [info, range]) => {
                Some(MeshInput::of_khr(&Struct::read(info.1), &Struct::read(range.1)))
            }
            (Operation::BuildMeshesNv, [info, buffers, geometry]) => Some(MeshInput::of_nv(
                &Struct::read(info.1),
                &Struct::read(buffers.1),
                &Struct::read(geometry.1),
            )),
            _ => None,
        };
        self.parts().filter_map(input).collect()
    }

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
