//! Which structs a record or a command has.

use cluster::Pipeline;
use cluster::host::{Features, PipelineInfo};
use cluster::layout::Struct;
use cluster::model::LinkedRecord;

use crate::content::struct_views::StructView;
use crate::document::selected::Selected;
use crate::operations;

pub fn of_record(linked: &LinkedRecord) -> Vec<StructView<'_>> {
    let record = linked.record();
    let mut all = (operations::presentation(record.input.operation).structs)(record);
    for structs in &mut all {
        structs.linked = Some(linked);
    }
    all.insert(0, StructView::record(linked));
    if let Some(template) = linked.template_record() {
        all.push(StructView { title: "Its template".to_owned(), ..StructView::record(template) });
    }
    all.retain(|structs| !structs.is_empty());
    all
}

pub fn of_command<'a>(selected: &Selected<'a>) -> Vec<StructView<'a>> {
    let header = &selected.loaded.command.header;
    let summary = selected.document.summary();
    let mut all: Vec<_> = header
        .parameters
        .structs()
        .into_iter()
        .map(|(layout, bytes)| StructView::one(layout, bytes))
        .collect();
    let query = summary
        .size_queries
        .iter()
        .rfind(|it| it.device == header.device && it.input == header.parameters.input);
    if let Some(query) = query {
        all.push(StructView::of(&query.sizes));
    }
    if let Some(device) = summary.devices.iter().find(|it| it.id == header.device) {
        all.extend([
            StructView::of(&device.properties),
            StructView::of(&Features { enabled: device.has_feature }),
        ]);
    }
    let allows = |it: &Pipeline| it.allows_clusters.filter(|_| it.device == header.device);
    let pipelines: Vec<_> = summary.pipelines.iter().filter_map(allows).collect();

    all.push(StructView::many(
        PipelineInfo::LAYOUT,
        "pipeline with this struct",
        pipelines.len(),
        move |at| PipelineInfo { allowed: pipelines[at] }.to_bytes(),
    ));
    all.retain(|structs| !structs.is_empty());
    all
}
