//! Splits a mesh into clusters with meshoptimizer.

use bytemuck::{Pod, Zeroable};

use crate::Mesh;

pub const MAX_TRIANGLES: u32 = 64;
pub const MAX_VERTICES: u32 = 64;

/// As `Cluster` in animate.comp.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Cluster {
    pub first_index: u32,
    pub triangle_count: u32,
    pub vertex_count: u32,
}

/// The clusters, and their indices into the whole mesh.
pub fn split(mesh: &Mesh) -> (Vec<Cluster>, Vec<u32>) {
    let vertices = meshopt::VertexDataAdapter::new(bytemuck::cast_slice(&mesh.positions), 12, 0)
        .expect("positions are 12 bytes each");
    let meshlets = meshopt::build_meshlets(
        mesh.triangles.as_flattened(),
        &vertices,
        MAX_VERTICES as usize,
        MAX_TRIANGLES as usize,
        0.0,
    );
    let mut indices = Vec::new();
    let cluster = |meshlet: meshopt::Meshlet<'_>| {
        let first_index = indices.len() as u32;
        indices.extend(meshlet.triangles.iter().map(|&local| meshlet.vertices[usize::from(local)]));
        Cluster {
            first_index,
            triangle_count: meshlet.triangles.len() as u32 / 3,
            vertex_count: meshlet.vertices.len() as u32,
        }
    };
    (meshlets.iter().map(cluster).collect(), indices)
}
