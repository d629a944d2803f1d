//! Builds of CLAS and of templates, whose records describe triangles in the same way.

use std::sync::Arc;

use cluster::layout::Struct;
use cluster::model::LinkedRecord;
use cluster::records::{GeometryWord, TriangleInfo};
use cluster::{Record, Source, Template, names, truncated};

use super::presentation::{ObjectUse, Presentation};
use crate::content::cells;
use crate::content::data_tables::DataTables;
use crate::content::struct_views::StructView;
use crate::document::loaded_frame::LoadedFrame;
use crate::navigation::Element;
use crate::widgets::cell::Cell;

pub const PRESENTATION: Presentation = Presentation {
    has_size_mode: true,
    extra_columns: &[],
    object_use: ObjectUse::Reads(None),
    structs,
    tables,
    packed_stride,
};

fn structs(record: Record<'_>) -> Vec<StructView<'_>> {
    vec![StructView::packed(GeometryWord::LAYOUT, "triangle", record.arrays[Source::GeometryWords])]
}

fn tables(tables: &mut DataTables, _: &Arc<LoadedFrame>, linked: &LinkedRecord) {
    add_tables(tables, linked, linked.record(), 0);
}

fn packed_stride(record: Record<'_>, field: &str) -> Option<u32> {
    let info: TriangleInfo = record.info();
    let index_size = |size: u32| matches!(size, 1 | 2 | 4).then_some(size);
    match field {
        "indexBufferStride" => index_size(info.index_type),
        "opacityMicromapIndexBufferStride" => index_size(info.micromap_index_type),
        "vertexBufferStride" => Some(record.input.vertex_format().ok()?.size()),
        "geometryIndexAndFlagsBufferStride" => Some(4),
        _ => None,
    }
}

/// `topology` is the record with the indices: the one of `linked`, or that of its template.
pub fn add_tables(
    tables: &mut DataTables,
    linked: &LinkedRecord,
    topology: Record<'_>,
    geometry_offset: u32,
) {
    add_indices(tables, topology, geometry_offset);
    add_positions(tables, linked, topology.info::<TriangleInfo>().truncate_bits);
    add_geometry_words(tables, topology);
    add_micromap_indices(tables, topology);
    add_bounds(tables, topology);
    for source in [Source::Indices, Source::GeometryWords, Source::MicromapIndices] {
        tables.set_elements(source, (0..).map(|number| Element::Triangle { mesh: 0, number }));
    }
    tables.set_elements(Source::Vertices, (0..).map(Element::Vertex));
}

fn add_indices(tables: &mut DataTables, record: Record<'_>, geometry_offset: u32) {
    let template = Template::decode(&record).ok();
    let indices = record.indices();
    let geometry =
        |number: usize| Some(template.as_ref()?.geometry.get(number)?.plus(geometry_offset, 0));
    let triangles =
        indices.chunks(3).enumerate().map(|(number, it)| (it.to_vec(), geometry(number)));
    let headings = &["Triangle", "A", "B", "C", "Effective geometry index", "Effective flags"];
    tables.add("Indices", Source::Indices, headings, triangles, |(corners, geometry)| {
        corners
            .iter()
            .map(Cell::code)
            .chain(geometry.iter().flat_map(|it| [Cell::code(it.index), cells::flags(it.flags)]))
            .collect()
    });
}

fn add_positions(tables: &mut DataTables, linked: &LinkedRecord, bits: u32) {
    let own = linked.record();
    if let Ok(Some(array)) = own.array(Source::Vertices, linked.template.as_deref()) {
        let packed = own.arrays[Source::Vertices].chunks(array.element_size as usize);
        let vertices = own
            .positions(&array)
            .zip(packed)
            .enumerate()
            .map(|(at, (it, bytes))| (it, array.element(at).start, bytes.to_vec()));
        let headings = &["Row", "Index", "Position", "After truncation", "Address", "Bytes"];
        tables.add(
            "Positions",
            Source::Vertices,
            headings,
            vertices,
            move |((index, position), address, bytes)| {
                vec![
                    Cell::code(index),
                    cells::point(*position),
                    cells::point(truncated(*position, bits)),
                    cells::address(*address),
                    cells::hex(bytes),
                ]
            },
        );
    }
}

fn add_geometry_words(tables: &mut DataTables, record: Record<'_>) {
    let words = record.arrays[Source::GeometryWords].as_chunks::<4>().0.iter().copied();
    let headings = &["Triangle", "Raw", "geometryIndex", "reserved", "geometryFlags"];
    tables.add("Geometry words", Source::GeometryWords, headings, words, |bytes| {
        let word = GeometryWord::read(bytes);
        vec![
            Cell::code(format!("{:#010x}", u32::from_le_bytes(*bytes))),
            Cell::code(word.index),
            Cell::code(word.reserved),
            cells::flags(word.flags),
        ]
    });
}

fn add_micromap_indices(tables: &mut DataTables, record: Record<'_>) {
    let headings = &["Triangle", "Index", "Meaning"];
    tables.add(
        "Micromap indices",
        Source::MicromapIndices,
        headings,
        record.micromap_indices(),
        |&index| {
            let special =
                usize::try_from(-1 - index).ok().and_then(|it| names::SPECIAL_MICROMAPS.get(it));
            vec![Cell::code(index), Cell::new(special.unwrap_or(&""))]
        },
    );
}

fn add_bounds(tables: &mut DataTables, record: Record<'_>) {
    let corners =
        record.bounds().map(|[a, b, c, x, y, z]| [("minimum", [a, b, c]), ("maximum", [x, y, z])]);
    let headings = &["Row", "Corner", "Position"];
    tables.add(
        "Bounding box limit",
        Source::Bounds,
        headings,
        corners.into_iter().flatten(),
        |it| vec![Cell::new(it.0), cells::point(it.1)],
    );
}
