//! TLAS builds.

use std::sync::Arc;

use cluster::layout::Struct;
use cluster::model::LinkedRecord;
use cluster::scene::structs::InstanceInfo;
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
    object_use: ObjectUse::Instances,
    structs,
    tables,
    packed_stride: |_, _| None,
};

fn structs(record: Record<'_>) -> Vec<StructView<'_>> {
    let mut all = StructView::host_structs(record, "geometry");
    all.push(StructView::packed(InstanceInfo::LAYOUT, "instance", record.pieces()()));
    all
}

fn tables(tables: &mut DataTables, loaded_frame: &Arc<LoadedFrame>, linked: &LinkedRecord) {
    let record = linked.record();
    let loaded_frame = Arc::clone(loaded_frame);
    let instances = record.instances().zip(linked.named.iter().cloned());
    let headings = &[
        "Instance",
        "Reference",
        "BLAS",
        "Custom index",
        "Mask",
        "Hit group",
        "Flags",
        "Transform",
    ];
    tables.add("Instances", Source::Contents, headings, instances, move |(instance, named)| {
        let InstanceInfo { custom_index, mask, hit_group, flags, reference } = instance.info();
        let numbers = [
            custom_index.to_string(),
            format!("{mask:#x}"),
            hit_group.to_string(),
            format!("{flags:#x}"),
            format!("{:?}", instance.transform()),
        ];
        cells::named_object(&loaded_frame, reference, named.as_deref())
            .into_iter()
            .chain(numbers.map(Cell::code))
            .collect()
    });
    tables.or_problem(record.check_instances());
}
