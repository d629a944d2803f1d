//! Where the data of one geometry of an ordinary BLAS is, whichever extension builds it.

use crate::identities::Address;
use crate::record::{Selection, Strided, distinct, integers, push_piece};
use crate::vk::VertexFormat;
use crate::vk::scene_structs::{RangeInfo, TrianglesInfo};

/// A `VkGeometryTypeKHR`.
pub const TRIANGLES: u32 = 0;
/// A `VkIndexType`.
pub const NO_INDICES: u32 = 1_000_165_000;

/// The piece that follows the geometries of a BLAS when each has only the vertices that its indices reach.
pub(super) const REACHED_VERTICES_ONLY: &[u8] = &1_u32.to_le_bytes();

/// Ends the contents of a BLAS whose geometries each have their
/// [`reached_vertices`](MeshInput::reached_vertices) and no others.
pub fn end_reached_meshes(contents: &mut Vec<u8>) {
    push_piece(contents, REACHED_VERTICES_ONLY);
}

/// Where one geometry's data is.
#[derive(Clone, Debug)]
pub struct MeshInput {
    /// The indices, the vertices and the transform. One that is not read has no elements.
    pub arrays: [Strided; 3],
    pub triangle_count: u32,
    pub flags: u32,
    pub(crate) vertex_format: u32,
    pub(crate) index_type: u32,
    pub(crate) is_whole: bool,
    /// How many vertices its indices may name, from `firstVertex` on.
    pub(crate) vertex_count: u32,
    /// How many a trace has that does not go by the indices: `maxVertex` + 1, from `firstVertex` on.
    unselected_vertex_count: u32,
}

/// The bytes of an index of this `VkIndexType`: 0 without indices.
pub(crate) fn index_size(index_type: u32) -> Option<u32> {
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
        let offset = if index_size == 0 { range.offset } else { 0 };
        let vertices_from = |first: u32| match index_size {
            0 => corners,
            size => info.max_vertex.checked_sub(first).map_or(0, |highest_index| {
                highest_index.min(u32::MAX >> (32 - 8 * size)).saturating_add(1)
            }),
        };
        // maxVertex includes firstVertex (VUID-VkAccelerationStructureBuildRangeInfoKHR-maxVertex-10774).
        let vertex_count = vertices_from(range.first_vertex);
        let first = info.vertex_stride.wrapping_mul(range.first_vertex.into());
        let position_size =
            VertexFormat::from_vulkan(info.vertex_format).map_or(0, VertexFormat::position_size);
        let reads_vertices = triangle_count > 0 && position_size > 0;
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
            vertex_count: if reads_vertices { vertex_count } else { 0 },
            unselected_vertex_count: if reads_vertices { vertices_from(0) } else { 0 },
        }
    }

    /// The vertices that these packed indices name, ascending, without any beyond `maxVertex`.
    pub fn reached_vertices(&self, indices: &[u8]) -> Vec<u32> {
        let size = index_size(self.index_type).unwrap_or(0);
        let named = integers(indices, size).filter(|&index| index < self.vertex_count);
        // Sorting is slower than a table, unless that would be mostly empty.
        if self.vertex_count as usize > 16 * indices.len() {
            return distinct(&named.collect::<Vec<_>>());
        }
        let mut is_named = vec![false; self.vertex_count as usize];
        for index in named {
            is_named[index as usize] = true;
        }
        (0..self.vertex_count).filter(|&index| is_named[index as usize]).collect()
    }

    /// Makes the vertex array say what a trace holds of it: what `indices` reach, or else the whole range.
    pub(super) fn select_vertices(&mut self, indices: Option<&[u8]>) {
        if self.arrays[0].count() == 0 {
            return;
        }
        self.arrays[1].selection = match indices {
            Some(indices) => Selection::Listed(self.reached_vertices(indices).into()),
            None => {
                self.vertex_count = self.unselected_vertex_count;
                Selection::First(self.vertex_count)
            }
        };
    }
}
