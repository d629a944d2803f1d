//! Splits a mesh into clusters with the Rust port of meshoptimizer, which needs no C++.

use bytemuck::{Pod, Zeroable};
use meshoptimizer_rs::{Limits, MeshletSettings, Positions, Workspace, build_meshlets};

use crate::mesh::Mesh;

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
    let settings = MeshletSettings {
        max_vertices: MAX_VERTICES as usize,
        max_triangles: MAX_TRIANGLES as usize,
    };
    let positions = Positions::from_packed(&mesh.positions);
    let mut workspace = Workspace::new(Limits { max_bytes: usize::MAX, max_work: u64::MAX });
    let built =
        build_meshlets(mesh.triangles.as_flattened(), positions, settings, 0.0, &mut workspace)
            .expect("a mesh has finite positions, and indices that are in range");

    let mut clusters = Vec::new();
    let mut indices = Vec::new();
    for meshlet in &built.meshlets {
        clusters.push(Cluster {
            first_index: indices.len() as u32,
            triangle_count: meshlet.triangle_count,
            vertex_count: meshlet.vertex_count,
        });
        let vertices = &built.vertices[meshlet.vertex_offset as usize..];
        let corners = &built.triangles[meshlet.triangle_offset as usize..];
        let corners = &corners[..3 * meshlet.triangle_count as usize];
        indices.extend(corners.iter().map(|&local| vertices[usize::from(local)]));
    }
    (clusters, indices)
}
