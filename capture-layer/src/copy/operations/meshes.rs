//! Builds of ordinary BLAS. The host cuts each array into spans, which are the records that the passes copy.
//!
//! Only the GPU knows which vertices the indices reach. So the passes copy whichever is less: the vertices
//! that the geometries declare, once for all that share them, or the vertex of each index.

use std::sync::Arc;

use cluster::scene::MeshInput;
use cluster::{Address, Input, Selection, Strided};
use gpu::{Buffer, Gpu};

use super::assembly::{Contents, HostRecord};
use super::mesh_contents::{GeometrySpans, VertexSpans};
use super::plan::{GpuRecords, Plan, packed};
use super::spans::{Span, Spans};
use crate::copy::shared_layout::*;

/// Vertices that the declared ranges of some geometries cover without a break.
struct SharedRange {
    vertices: Strided,
    index_count: u64,
    /// The position of each geometry, and the element at which its own vertices start.
    members: Vec<(usize, u32)>,
}

impl SharedRange {
    /// Takes in a geometry whose vertices start among these, and are laid out as they are.
    fn try_add(&mut self, position: usize, mesh: &MeshInput) -> Option<()> {
        let [indices, vertices, _] = &mesh.arrays;
        let own = &mut self.vertices;
        let first = vertices.base.0.checked_sub(own.base.0)? / u64::from(own.stride.max(1));
        let end = u32::try_from(first.checked_add(vertices.count() as u64)?).ok()?;
        let is_inside = first < own.count() as u64
            && own.element(first as usize).start == vertices.base
            && vertex_layout(own) == vertex_layout(vertices);
        is_inside.then(|| {
            own.selection = Selection::First(end.max(own.count() as u32));
            self.index_count += indices.count() as u64;
            self.members.push((position, first as u32));
        })
    }
}

/// Equal for arrays that may have elements in common.
fn vertex_layout(array: &Strided) -> (u32, u32, u64) {
    (array.stride, array.element_size, array.base.0 % u64::from(array.stride.max(1)))
}

/// Each geometry that has indices is in one of these.
fn shared_ranges(meshes: &[MeshInput]) -> Vec<SharedRange> {
    let mut indexed: Vec<_> =
        meshes.iter().enumerate().filter(|(_, mesh)| mesh.arrays[0].count() > 0).collect();
    indexed.sort_by_key(|(_, mesh)| (vertex_layout(&mesh.arrays[1]), mesh.arrays[1].base));
    let mut ranges: Vec<SharedRange> = Vec::new();
    for (position, mesh) in indexed {
        if ranges.last_mut().and_then(|range| range.try_add(position, mesh)).is_none() {
            ranges.push(SharedRange {
                vertices: mesh.arrays[1].clone(),
                index_count: mesh.arrays[0].count() as u64,
                members: vec![(position, 0)],
            });
        }
    }
    ranges
}

fn cut_into_spans(meshes: &[MeshInput], spans: &mut Spans) -> Vec<GeometrySpans> {
    let mut shared = vec![None; meshes.len()];
    for range in shared_ranges(meshes) {
        if range.vertices.count() as u64 <= range.index_count {
            let copied = spans.copy(&range.vertices);
            for (position, first) in range.members {
                shared[position] = Some(VertexSpans::Shared { spans: copied.clone(), first });
            }
        }
    }
    let geometry = |(mesh, shared): (&MeshInput, Option<VertexSpans>)| {
        let [indices, vertices, transform] = &mesh.arrays;
        let vertices = match shared {
            Some(shared) => shared,
            None if indices.count() == 0 => VertexSpans::All(spans.copy(vertices)),
            None => VertexSpans::Gathered(spans.gather(indices, vertices)),
        };
        GeometrySpans { indices: spans.copy(indices), vertices, transform: spans.copy(transform) }
    };
    meshes.iter().zip(shared).map(geometry).collect()
}

pub fn plan(gpu: &Arc<Gpu>, input: Input, host_records: Vec<HostRecord>) -> gpu::Result<Plan> {
    let meshes: Vec<_> = host_records.iter().flat_map(|it| it.mesh_inputs(&input)).collect();
    let mut spans = Spans::default();
    let geometries = cut_into_spans(&meshes, &mut spans);
    let buffer = Buffer::holding(gpu, bytemuck::cast_slice(&spans.all))?;
    let gpu_records = GpuRecords {
        kind: READING_SPANS,
        records: packed(buffer.address(), size_of::<Span>() as u32, spans.all.len() as u32),
        base: Address::NULL,
        array_bytes: spans.bytes,
        _buffer: Some(buffer),
    };
    Ok(Plan::new(input, gpu_records, host_records, Contents::Meshes(geometries)))
}
