//! Tracing rays through a pipeline.

use super::definition::{Code, Content, Definition, LimitsStruct, NO_ARRAYS, names_no_objects};
use crate::record::Operation;
use crate::vk::layout::Struct;
use crate::vk::scene_structs::TraceInfo;

pub(super) static DEFINITION: Definition = Definition {
    name: "trace_rays",
    title: "Trace rays",
    code: Code::Own(5),
    record: TraceInfo::LAYOUT,
    limits: LimitsStruct::None,
    parts: &[],
    content: Content::Nothing,
    source: None,
    array: NO_ARRAYS,
    set_named_objects: names_no_objects,
    compared_as: Operation::TraceRays,
    // Pipelines are numbered in the order of creation, which changes from run to run.
    is_compared: |field| field.name != "pipeline",
};
