//! What is special to each operation. A new one needs a module here, and an arm in [`presentation()`].

mod bottom_level;
mod instantiate;
mod meshes;
mod micromaps;
mod moves;
pub mod presentation;
mod template_indices;
mod top_level;
mod trace_rays;
mod triangles;

use cluster::stats::Figure;
use cluster::{Input, ObjectKind, Operation};

use self::presentation::Presentation;
use crate::content::columns::Column;

pub fn presentation(operation: Operation) -> &'static Presentation {
    match operation {
        Operation::Move => &moves::MOVE,
        Operation::BuildBottomLevel => &bottom_level::PRESENTATION,
        Operation::BuildCluster | Operation::BuildTemplate => &triangles::PRESENTATION,
        Operation::Instantiate => &instantiate::PRESENTATION,
        Operation::GetTemplateIndices => &template_indices::PRESENTATION,
        Operation::BuildTopLevel => &top_level::PRESENTATION,
        Operation::BuildMeshes | Operation::BuildMeshesNv => &meshes::PRESENTATION,
        Operation::BuildMicromaps => &micromaps::PRESENTATION,
        Operation::Copy => &moves::COPY,
        Operation::TraceRays => &trace_rays::PRESENTATION,
    }
}

/// The columns of a table of this operation's records.
pub fn columns(operation: Operation) -> Vec<Column> {
    let mut columns = vec![Column::Record];
    columns.extend(presentation(operation).extra_columns);
    columns.extend(operation.record_layout().fields().map(Column::Field));
    columns.extend([Column::Destination, Column::Size]);
    columns
}

/// The figures that follow from one record and are not among its fields.
const SHAPE_FIGURES: [Figure; 11] = [
    Figure::BoxArea,
    Figure::LongestEdge,
    Figure::TriangleFill,
    Figure::VertexFill,
    Figure::DegenerateTriangles,
    Figure::DuplicateTriangles,
    Figure::InactiveTriangles,
    Figure::TriangleArea,
    Figure::BoxAreaRatio,
    Figure::TruncatedVertices,
    Figure::TruncationDistance,
];

/// What a filter on this operation's records can name.
pub fn filter_columns(operation: Operation) -> Vec<Column> {
    let mut columns = columns(operation);
    if Input::of_scene(operation).object_kind() == Some(ObjectKind::Cluster) {
        columns.extend(SHAPE_FIGURES.map(Column::Figure));
    }
    columns
}
