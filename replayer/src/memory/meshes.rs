//! Lays out an ordinary BLAS as the program gave it: its formats, strides, indices, offsets and transforms.

use cluster::layout::Struct;
use cluster::scene::structs::{RangeInfo, TrianglesInfo, TrianglesNv};
use cluster::scene::{Mesh, MeshInput, NO_INDICES};
use cluster::{Address, AddressRange, Record, VertexFormat};

use super::relocated::arena::{ArenaImage, ArenaPlan, RangeMap};
use crate::error::Error;
use crate::reference::MeshFacts;

/// 8-bit indices need another extension.
const INDEX_TYPES: [u32; 3] = [0, 1, NO_INDICES];

/// `VK_GEOMETRY_OPAQUE_BIT_KHR`.
const OPAQUE: u32 = 1;

/// Programs also declare a `maxVertex` far above any buffer's end.
const MOST_DECLARED_BYTES: u64 = 64 << 20;

struct Geometry<'a> {
    info: TrianglesInfo,
    range: RangeInfo,
    input: MeshInput,
    /// The elements of each of the input's arrays.
    packed: [&'a [u8]; 3],
}

impl Geometry<'_> {
    /// In the order of the input's arrays.
    fn addresses(&self) -> [Address; 3] {
        [self.info.indices, self.info.vertices, self.info.transform]
    }

    fn add_spans(&self, spans: &mut Vec<AddressRange>) {
        // A trace may hold only the vertices that indices name, but a driver may read all that are declared.
        let TrianglesInfo { vertices, vertex_stride, max_vertex, .. } = self.info;
        if self.input.triangle_count > 0 {
            let declared = vertex_stride.saturating_mul(u64::from(max_vertex) + 1);
            spans.push(vertices.range(declared.min(MOST_DECLARED_BYTES)));
        }
        for ((array, packed), given) in
            self.input.arrays.iter().zip(self.packed).zip(self.addresses())
        {
            // The address before the offsets has to be in the buffer too.
            spans.extend(array.span(packed).map(|span| span.hull(given.range(1))));
        }
    }

    fn place(&self, range_map: &RangeMap, image: &mut ArenaImage) -> (TrianglesInfo, RangeInfo) {
        let Self { info, range, input, packed } = self;
        if input.triangle_count == 0 {
            let empty = TrianglesInfo {
                vertex_format: VertexFormat::FLOAT3.to_vulkan(),
                vertices: image.address,
                vertex_stride: 12,
                index_type: NO_INDICES,
                flags: input.flags,
                ..TrianglesInfo::default()
            };
            return (empty, RangeInfo::default());
        }
        let [indices, vertices, transform] = [0, 1, 2].map(|at| {
            let array = &input.arrays[at];
            let offset = self.addresses()[at].bytes_after(array.base);
            let now = image.scatter(range_map, array, packed[at]).map(|base| base.offset(offset));
            now.unwrap_or_default()
        });
        (TrianglesInfo { indices, vertices, transform, flags: input.flags, ..*info }, *range)
    }
}

/// The geometries of one record.
pub struct Geometries<'a>(Vec<Geometry<'a>>);

/// A geometry of `VK_NV_ray_tracing`, in KHR's terms.
fn of_nv(info: &TrianglesNv, input: &MeshInput) -> (TrianglesInfo, RangeInfo) {
    let [indices, vertices, transform] = input.arrays.each_ref().map(|array| array.base);
    let info = TrianglesInfo {
        vertex_format: info.vertex_format,
        vertices,
        vertex_stride: info.vertex_stride,
        max_vertex: info.vertex_count.saturating_sub(1),
        index_type: info.index_type,
        indices,
        transform,
        ..TrianglesInfo::default()
    };
    (info, RangeInfo { count: input.triangle_count, ..RangeInfo::default() })
}

impl<'a> Geometries<'a> {
    pub fn new(record: &Record<'a>) -> Self {
        let mut piece = record.pieces();
        let mut all = Vec::new();
        for (structs, input) in record.parts().zip(record.mesh_inputs()) {
            let (layout, first) = structs[0];
            let (info, range) = if layout.name == TrianglesNv::LAYOUT.name {
                of_nv(&TrianglesNv::read(first), &input)
            } else {
                (TrianglesInfo::read(first), RangeInfo::read(structs[1].1))
            };
            all.push(Geometry { info, range, input, packed: [piece(), piece(), piece()] });
        }
        Self(all)
    }

    pub fn facts(&self) -> Vec<MeshFacts> {
        let facts = |geometry: &Geometry<'_>| {
            // A device rounds at the size of the largest number that the transform adds.
            let cells = geometry.packed[2].as_chunks().0.iter().map(|&it| f32::from_le_bytes(it));
            let magnitude =
                cells.skip(3).step_by(4).map(|it| f64::from(it.abs())).fold(0.0, f64::max);
            MeshFacts { is_opaque: geometry.input.flags & OPAQUE != 0, magnitude }
        };
        self.0.iter().map(facts).collect()
    }

    fn with_triangles(&self) -> impl Iterator<Item = &Geometry<'a>> {
        self.0.iter().filter(|it| it.input.triangle_count > 0)
    }

    /// Whether a device that has these vertex formats can build them as they are.
    pub fn suit(&self, vertex_formats: &[u32]) -> bool {
        let is_supported = |it: &Geometry<'_>| {
            vertex_formats.contains(&it.info.vertex_format)
                && INDEX_TYPES.contains(&it.info.index_type)
        };
        self.with_triangles().next().is_some() && self.with_triangles().all(is_supported)
    }

    /// On lavapipe 25.0, rays find other triangles than they should in what it builds from such a range.
    pub fn have_offsets(&self) -> bool {
        self.0.iter().any(|it| has_offsets(&it.range))
    }

    /// Puts their data into the image, and gives each with its new addresses.
    pub fn place(
        &self,
        range_map: &RangeMap,
        image: &mut ArenaImage,
    ) -> Vec<(TrianglesInfo, RangeInfo)> {
        self.0.iter().map(|geometry| geometry.place(range_map, image)).collect()
    }
}

fn has_offsets(range: &RangeInfo) -> bool {
    [range.offset, range.first_vertex, range.transform_offset] != [0; 3]
}

/// Whether a geometry never has to be converted.
pub fn suits_every_device(info: &TrianglesInfo, range: &RangeInfo) -> bool {
    info.vertex_format == VertexFormat::FLOAT3.to_vulkan()
        && INDEX_TYPES.contains(&info.index_type)
        && !has_offsets(range)
}

/// On lavapipe 25.0, one triangle that is not finite spoils a whole BLAS.
pub fn are_finite(meshes: &[Mesh]) -> bool {
    meshes.iter().flat_map(|it| it.triangles.as_flattened().as_flattened()).all(|it| it.is_finite())
}

/// Finds room in one arena for the data of these records. Gives its size, and where the data goes.
pub fn lay_out<'a>(
    records: impl Iterator<Item = &'a Geometries<'a>>,
) -> Result<(usize, RangeMap), Error> {
    let mut spans = Vec::new();
    records.flat_map(|record| &record.0).for_each(|geometry| geometry.add_spans(&mut spans));
    let mut plan = ArenaPlan::default();
    let range_map = plan.ranges(spans, None)?;
    Ok((plan.size() as usize, range_map))
}
