//! Commands that trace rays.

use cluster::Record;
use cluster::host::PipelineInfo;
use cluster::scene::structs::TraceInfo;

use super::presentation::{ObjectUse, Presentation};
use crate::content::struct_views::StructView;

pub const PRESENTATION: Presentation = Presentation {
    has_size_mode: false,
    extra_columns: &[],
    object_use: ObjectUse::Reads(None),
    structs,
    tables: |_, _, _| {},
    packed_stride: |_, _| None,
};

fn structs(record: Record<'_>) -> Vec<StructView<'_>> {
    let allowed = record.info::<TraceInfo>().allows_clusters;
    vec![StructView::of(&PipelineInfo { allowed })]
}
