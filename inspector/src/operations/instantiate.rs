//! Instantiations, which are shown together with their templates.

use std::sync::Arc;

use cluster::model::LinkedRecord;
use cluster::records::InstantiateInfo;
use cluster::{Record, Template};

use super::presentation::{ObjectUse, Presentation};
use super::triangles;
use crate::content::cells;
use crate::content::columns::Column;
use crate::content::data_tables::DataTables;
use crate::document::loaded_frame::LoadedFrame;
use crate::widgets::cell::Cell;

pub const PRESENTATION: Presentation = Presentation {
    has_size_mode: true,
    extra_columns: &[Column::ClusterId, Column::Triangles, Column::Vertices],
    object_use: ObjectUse::Reads(Some("Instantiated")),
    structs: |_| Vec::new(),
    tables,
    packed_stride,
};

fn tables(tables: &mut DataTables, loaded_frame: &Arc<LoadedFrame>, linked: &LinkedRecord) {
    let Some((template, template_record)) =
        linked.template.as_deref().zip(linked.template_record())
    else {
        tables.problems.push("No valid template is known at clusterTemplateAddress.".to_owned());
        return;
    };
    add_comparison(tables, loaded_frame, linked, template);
    let info: InstantiateInfo = linked.record().info();
    triangles::add_tables(tables, linked, template_record.record(), info.geometry_index_offset);
}

fn packed_stride(record: Record<'_>, field: &str) -> Option<u32> {
    let format = record.input.vertex_format().ok()?;
    (field == "vertexBuffer.strideInBytes").then_some(format.size())
}

fn add_comparison(
    tables: &mut DataTables,
    loaded_frame: &LoadedFrame,
    linked: &LinkedRecord,
    template: &Template,
) {
    let info: InstantiateInfo = linked.record().info();
    let range = |offset: u32| {
        let indices = template.geometry.iter().map(|it| it.plus(offset, 0).index);
        match indices.clone().min().zip(indices.max()) {
            Some((low, high)) if low < high => format!("{low} to {high}"),
            both => both.map_or(String::new(), |it| it.0.to_string()),
        }
    };
    let format = |it: &LinkedRecord| {
        it.record().input.vertex_format().map_or("unknown", |it| it.name()).to_owned()
    };
    let vertices = |it: &LinkedRecord| {
        it.record().vertex_buffer().map_or("null".to_owned(), |it| it.to_string())
    };
    let inherited = |name, value: String| (name, [value.clone(), String::new(), value]);
    let replaced = |name, of: &dyn Fn(&LinkedRecord) -> String| {
        (name, [linked.template_record().map_or(String::new(), of), of(linked), of(linked)])
    };
    let limit = linked
        .bounds_limit()
        .map_or("none".to_owned(), |it| format!("{:?} to {:?}", &it[..3], &it[3..]));
    let rows = [
        (
            "Cluster ID",
            [
                template.id.to_string(),
                format!("+ {}", info.cluster_id_offset),
                template.instance_id(&info).to_string(),
            ],
        ),
        (
            "Geometry index",
            [
                range(0),
                format!("+ {}", info.geometry_index_offset),
                range(info.geometry_index_offset),
            ],
        ),
        inherited("Triangles", template.corners.len().to_string()),
        inherited("Vertices", template.vertex_indices.len().to_string()),
        inherited("Truncated bits", template.truncate_bits.to_string()),
        replaced("Vertex format", &format),
        replaced("Vertex buffer", &vertices),
        inherited("Bounding box limit", limit),
    ];
    let link = vec![
        Cell::new("Record"),
        cells::object(loaded_frame, linked.template_record()),
        Cell::new(linked.id()),
    ];
    let cell = |text: String| match text.parse() {
        Ok(address) if text.starts_with("0x") => cells::address(address),
        _ => Cell::code(text),
    };
    let row = |(name, values): (&str, [String; 3])| {
        [Cell::new(name)].into_iter().chain(values.map(cell)).collect()
    };
    let headings = &["Value", "Template", "Instantiation", "Effective"];
    tables.add(
        "Beside its template",
        None,
        headings,
        [link].into_iter().chain(rows.map(row)),
        Vec::clone,
    );
}
