//! The rules on the data of an ordinary BLAS, whichever extension builds it.

use xxhash_rust::xxh3::xxh3_64;

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::common::ALLOW_UPDATE;
use crate::check::state::{BuildShape, GeometryShape};
use crate::check::synchronisation::Use;
use crate::check::unjudged::Unjudged;
use crate::operations::{MeshInput, index_size};
use crate::record::{Record, integers};
use crate::vk::{Position, VertexFormat, read_transform};

/// What a [`MeshInput`] does not keep of a geometry's structs: its type, its `maxVertex`, and its
/// `primitiveCount` where it has one.
pub type Declared = (u32, u32, Option<u32>);

/// The vertices with a coordinate that is not finite, before any transform, by ascending index.
fn odd_vertices(mesh: &MeshInput, packed: &[u8]) -> Vec<(u32, Position)> {
    let Some(format) = VertexFormat::from_vulkan(mesh.vertex_format) else { return Vec::new() };
    let array = &mesh.arrays[1];
    let vertices = packed.chunks_exact(array.element_size as usize).take(array.count());
    let positions = vertices.map(|bytes| format.decode(bytes)).enumerate();
    let odd = positions.filter(|(_, position)| !position.iter().all(|value| value.is_finite()));
    odd.map(|(place, position)| (array.index(place), position)).collect()
}

impl CommandCheck<'_> {
    pub fn mesh_contents(
        &mut self,
        record: &Record<'_>,
        flags: u32,
        declared: Vec<Declared>,
    ) -> BuildShape {
        let mut piece = record.pieces();
        let mut geometries = Vec::new();
        for (index, (mesh, (kind, max_vertex, count))) in
            record.mesh_inputs().iter().zip(declared).enumerate()
        {
            let packed = [piece(), piece(), piece()];
            if !mesh.is_whole {
                self.cannot_judge(Unjudged::OtherGeometry);
            }
            let spans = mesh.arrays.iter().zip(packed).filter_map(|(array, it)| array.span(it));
            self.footprint.extend(Use::Inputs, spans);
            let inactive = self.in_part(("geometry", index), |check| {
                if let Some(transform) = read_transform(packed[2]) {
                    check.finite_transform("transformData", &transform);
                }
                check.mesh_positions(mesh, packed)
            });
            let is_whole = |which: usize| {
                mesh.arrays[which].count_in(packed[which]) == mesh.arrays[which].count()
            };
            let needs_hash = flags & ALLOW_UPDATE != 0 && is_whole(0);
            geometries.push(GeometryShape {
                kind,
                flags: mesh.flags,
                vertex_format: mesh.vertex_format,
                max_vertex,
                index_type: mesh.index_type,
                has_transform: !mesh.arrays[2].base.is_null(),
                primitive_count: count.unwrap_or(mesh.triangle_count),
                hash_of_indices: needs_hash.then(|| xxh3_64(packed[0])),
                inactive: (is_whole(0) && is_whole(1)).then_some(inactive),
            });
        }
        BuildShape { flags, geometries }
    }

    /// Flags a position that is not finite, and gives the triangles that NaN in x makes inactive.
    fn mesh_positions(&mut self, mesh: &MeshInput, [indices, vertices, _]: [&[u8]; 3]) -> Vec<u32> {
        let odd = odd_vertices(mesh, vertices);
        if odd.is_empty() {
            return Vec::new();
        }
        // A trace may hold vertices that no index reaches.
        let corners: Vec<u32> = match index_size(mesh.index_type) {
            Some(0) => (0..mesh.arrays[1].count_in(vertices) as u32).collect(),
            size => integers(indices, size.unwrap_or(0)).collect(),
        };
        let find = |index: &u32| odd.binary_search_by_key(index, |it| it.0).ok().map(|it| odd[it]);
        let has_nan = |position: &Position| position.iter().any(|value| value.is_nan());
        let mut inactive = Vec::new();
        let mut worst: Option<(u32, Position)> = None;
        for (number, triangle) in (0..).zip(corners.chunks_exact(3)) {
            let odd_corners = triangle.iter().filter_map(find);
            if odd_corners.clone().any(|(_, [x, ..])| x.is_nan()) {
                inactive.push(number);
            } else {
                worst = worst.into_iter().chain(odd_corners).min_by_key(|it| !has_nan(&it.1));
            }
        }
        if let Some((index, position)) = worst {
            // The specification leaves NaN undefined, and says nothing of infinity.
            self.flag(
                Rule::NotFinite,
                "vertexData",
                format!("{position:?}"),
                "finite, or NaN in x",
            )
            .about(format!("vertex {index}"))
            .warning_if(!has_nan(&position));
        }
        inactive
    }
}
