//! The limits and records that the host prepares.

use cluster::host::TriangleLimits;
use cluster::layout::Struct;
use cluster::records::{TemplateInfo, TriangleInfo};
use cluster::{Address, ClusterId, Geometry, Limits, VertexFormat};

use crate::clusters::{Cluster, MAX_TRIANGLES, MAX_VERTICES};

pub fn triangle_limits(clusters: &[Cluster]) -> Limits {
    let limits = TriangleLimits {
        vertex_format: VertexFormat::FLOAT3.to_vulkan(),
        max_unique_geometries: 1,
        max_triangles: MAX_TRIANGLES,
        max_vertices: MAX_VERTICES,
        max_total_triangles: clusters.iter().map(|cluster| cluster.triangle_count).sum(),
        max_total_vertices: clusters.iter().map(|cluster| cluster.vertex_count).sum(),
        ..TriangleLimits::default()
    };
    Limits::Triangles(limits)
}

pub fn template_records(clusters: &[Cluster], indices: Address, rest: Address) -> Vec<u8> {
    let record = |(id, cluster): (u32, &Cluster)| {
        let mut bytes = TemplateInfo::default().to_bytes();
        let info = TriangleInfo {
            cluster_id: ClusterId(id),
            triangle_count: cluster.triangle_count,
            vertex_count: cluster.vertex_count,
            index_type: 4,
            base_geometry_flags: Geometry::OPAQUE,
            index_stride: 4,
            vertex_stride: 12,
            index_buffer: indices.offset(4 * u64::from(cluster.first_index)),
            vertex_buffer: rest,
            ..TriangleInfo::default()
        };
        info.write(&mut bytes);
        bytes
    };
    (0..).zip(clusters).flat_map(record).collect()
}

/// One instance at the origin, with no BLAS yet, and room for the stride that follows its address.
pub fn instance_words() -> [u32; 32] {
    let mut words = [0; 32];
    for diagonal in [0, 5, 10] {
        words[diagonal] = 1.0_f32.to_bits();
    }
    words[12] = 0xff << 24;
    words
}
