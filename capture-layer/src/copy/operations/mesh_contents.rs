//! Makes the pieces of an ordinary BLAS from the spans that the passes copied.

use cluster::scene::{MeshInput, end_reached_meshes, push_piece};
use serde::{Deserialize, Serialize};

use super::spans::{Copied, SpanRange};

/// How the vertices of a geometry were copied.
#[derive(Clone, Serialize, Deserialize)]
pub enum VertexSpans {
    /// It has no indices, so it reads all of these.
    All(SpanRange),
    /// They start at this element of a range that other geometries may share.
    Shared { spans: SpanRange, first: u32 },
    /// One for each index.
    Gathered(SpanRange),
}

#[derive(Serialize, Deserialize)]
pub struct GeometrySpans {
    pub indices: SpanRange,
    pub vertices: VertexSpans,
    pub transform: SpanRange,
}

/// The contents of one BLAS.
pub fn mesh_contents(
    meshes: &[MeshInput],
    geometries: &[GeometrySpans],
    copied: &[Copied<'_>],
) -> Vec<u8> {
    let mut contents = Vec::new();
    for (mesh, spans) in meshes.iter().zip(geometries) {
        let [index_size, vertex_size, transform_size] =
            mesh.arrays.each_ref().map(|array| array.element_size);
        let indices = spans.indices.joined(copied, index_size);
        let vertices = match &spans.vertices {
            VertexSpans::All(spans) => spans.joined(copied, vertex_size),
            VertexSpans::Shared { spans, first } => {
                from_range(mesh, &indices, spans.of(copied), spans.step, *first)
            }
            VertexSpans::Gathered(spans) => {
                from_gathered(mesh, &indices, spans.of(copied), spans.step)
            }
        };
        push_piece(&mut contents, &indices);
        push_piece(&mut contents, &vertices);
        push_piece(&mut contents, &spans.transform.joined(copied, transform_size));
    }
    end_reached_meshes(&mut contents);
    contents
}

/// The vertices that the indices reach, up to the first that could not be read.
fn from_range(
    mesh: &MeshInput,
    indices: &[u8],
    spans: &[Copied<'_>],
    step: u32,
    first: u32,
) -> Vec<u8> {
    let size = mesh.arrays[1].element_size as usize;
    let vertex = |index: u32| {
        let element = first.checked_add(index)?;
        let span = spans.get((element / step) as usize)?;
        span.array.get((element % step) as usize * size..)?.get(..size)
    };
    mesh.reached_vertices(indices).into_iter().map_while(vertex).collect::<Vec<_>>().concat()
}

/// The same, from a vertex for each index.
fn from_gathered(mesh: &MeshInput, indices: &[u8], spans: &[Copied<'_>], step: u32) -> Vec<u8> {
    let index_size = mesh.arrays[0].element_size as usize;
    let size = mesh.arrays[1].element_size as usize;
    let reached = mesh.reached_vertices(indices);
    let mut found = vec![None; reached.len()];
    for (span, indices) in spans.iter().zip(indices.chunks(step as usize * index_size)) {
        for (vertex, index) in span.array.chunks_exact(size).zip(indices.chunks_exact(index_size)) {
            let index = index.iter().rfold(0, |high, &byte| high << 8 | u32::from(byte));
            if index < span.readable
                && let Ok(place) = reached.binary_search(&index)
            {
                found[place] = Some(vertex);
            }
        }
    }
    found.into_iter().map_while(|vertex| vertex).collect::<Vec<_>>().concat()
}
