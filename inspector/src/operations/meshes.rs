//! Builds of an ordinary BLAS, KHR or NV.

use std::sync::Arc;

use cluster::Source;
use cluster::model::LinkedRecord;
use cluster::scene::Mesh;

use super::presentation::{ObjectUse, Presentation};
use crate::content::cells;
use crate::content::data_tables::DataTables;
use crate::content::struct_views::StructView;
use crate::document::loaded_frame::LoadedFrame;
use crate::navigation::Element;
use crate::widgets::cell::Cell;

pub const PRESENTATION: Presentation = Presentation {
    has_size_mode: false,
    extra_columns: &[],
    object_use: ObjectUse::Reads(None),
    structs: |record| StructView::host_structs(record, "geometry"),
    tables,
    packed_stride: |_, _| None,
};

fn tables(tables: &mut DataTables, _: &Arc<LoadedFrame>, linked: &LinkedRecord) {
    let meshes = tables.or_problem(linked.record().meshes());
    let of_mesh = |(mesh, it): (u32, &Mesh)| {
        (0..it.triangles.len() as u32).map(move |number| Element::Triangle { mesh, number })
    };
    let elements: Vec<_> = (0..).zip(&meshes).flat_map(of_mesh).collect();
    let triangles = meshes
        .into_iter()
        .enumerate()
        .flat_map(|(number, it)| it.triangles.into_iter().map(move |it| (number, it)));
    tables.add(
        "Triangles",
        Source::Contents,
        &["Row", "Geometry", "A", "B", "C"],
        triangles,
        |(geometry, corners)| {
            [Cell::code(geometry)].into_iter().chain(corners.map(cells::point)).collect()
        },
    );
    tables.set_elements(Source::Contents, elements.into_iter());
}
