//! Builds of opacity micromap arrays.

use std::sync::Arc;

use cluster::layout::Struct;
use cluster::model::LinkedRecord;
use cluster::scene::structs::MicromapTriangle;
use cluster::{Record, Source};

use super::presentation::{ObjectUse, Presentation};
use crate::content::cells;
use crate::content::data_tables::DataTables;
use crate::content::struct_views::StructView;
use crate::document::loaded_frame::LoadedFrame;
use crate::widgets::cell::Cell;

pub const PRESENTATION: Presentation = Presentation {
    has_size_mode: false,
    extra_columns: &[],
    object_use: ObjectUse::Reads(None),
    structs,
    tables,
    packed_stride: |_, field| (field == "triangleArrayStride").then_some(8),
};

fn structs(record: Record<'_>) -> Vec<StructView<'_>> {
    let mut all = StructView::host_structs(record, "usage");
    all.push(StructView::packed(MicromapTriangle::LAYOUT, "micromap", record.pieces()()));
    all
}

fn tables(tables: &mut DataTables, _: &Arc<LoadedFrame>, linked: &LinkedRecord) {
    let record = linked.record();
    let micromaps = tables.or_problem(record.micromaps());
    let headings = &["Micromap", "Level", "Format", "Data"];
    tables.add("Micromaps", Source::Contents, headings, micromaps, |(it, bits)| {
        vec![Cell::code(it.level), Cell::code(it.format), cells::hex(bits)]
    });
}
