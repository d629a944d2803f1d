//! The emulated device's limits, and the memory that its objects take.

use cluster::host::{BuildSizes, Properties};
use cluster::{Input, Limits, Mode, ObjectKind};

use crate::objects::{HEADER_SIZE, REFERENCE_SIZE, TRIANGLE_SIZE, vertex_size};

/// What NVIDIA's drivers are said to report, which is also the least that the specification allows.
pub const PROPERTIES: Properties = Properties {
    max_vertices: 256,
    max_triangles: 256,
    scratch_alignment: 256,
    cluster_alignment: 128,
    template_alignment: 32,
    bottom_level_alignment: 256,
    bounds_alignment: 32,
    max_geometry_index: (1 << 24) - 1,
};

fn aligned(kind: ObjectKind, size: u64) -> u64 {
    size.next_multiple_of(PROPERTIES.alignment(kind).into())
}

/// The size of a CLAS or template.
pub fn of_triangles(kind: ObjectKind, triangles: u64, vertices: u64) -> u64 {
    aligned(kind, HEADER_SIZE + triangles * TRIANGLE_SIZE + vertices * vertex_size(kind))
}

pub fn of_bottom_level(references: u64) -> u64 {
    aligned(ObjectKind::BottomLevel, HEADER_SIZE + references * REFERENCE_SIZE)
}

/// The layer needs none, but writes over this much so that a program's mistakes show.
pub fn of_scratch(records: u32) -> u64 {
    (u64::from(records.max(1)) * 4).next_multiple_of(PROPERTIES.scratch_alignment.into())
}

/// The answer to `vkGetClusterAccelerationStructureBuildSizesNV`.
pub fn query(input: &Input) -> BuildSizes {
    let kind = input.object_kind().unwrap_or(ObjectKind::Template);
    let count = u64::from(input.max_count);
    // A total of 0 is read as no limit.
    let total =
        |total: u32, each: u32| if total == 0 { count * u64::from(each) } else { total.into() };
    let overhead = count * (HEADER_SIZE + u64::from(PROPERTIES.alignment(kind)));
    let (one, all) = match input.limits {
        Limits::Triangles(limits) => {
            let (triangles, vertices) = (limits.max_triangles, limits.max_vertices);
            let contents = total(limits.max_total_triangles, triangles)
                .saturating_mul(TRIANGLE_SIZE)
                .saturating_add(
                    total(limits.max_total_vertices, vertices).saturating_mul(vertex_size(kind)),
                );
            let one = of_triangles(kind, triangles.into(), vertices.into());
            (one, contents.saturating_add(overhead).min(one.saturating_mul(count)))
        }
        Limits::BottomLevel(limits) => {
            let contents = total(limits.max_total_clusters, limits.max_clusters)
                .saturating_mul(REFERENCE_SIZE);
            let one = of_bottom_level(limits.max_clusters.into());
            (one, contents.saturating_add(overhead).min(one.saturating_mul(count)))
        }
        Limits::Move(limits) => (limits.max_bytes, limits.max_bytes),
    };
    let structure = match input.mode {
        Mode::Implicit => aligned(kind, all.min(u64::MAX / 2)),
        Mode::Explicit => one,
        Mode::ComputeSizes => 0,
    };
    let scratch = of_scratch(input.max_count);
    BuildSizes { structure, update_scratch: scratch, build_scratch: scratch }
}
