//! Builds a CLAS from triangles.

use std::borrow::Cow;

use cluster::records::TriangleInfo;
use cluster::{Record, Template};

use crate::builds::clusters::clas;
use crate::builds::clusters::handler::Handler;
use crate::builds::clusters::object_builder::{BuiltObject, ObjectBuilder, with_arrays};
use crate::fault::Cause;

pub const HANDLER: Handler = Handler { size, build: Some(build), packs_tightly: false };

fn size(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<u64, Cause> {
    let info: TriangleInfo = record.info();
    Ok(clas::size(builder, info.cluster_id, info.triangle_count.into(), info.vertex_count.into()))
}

fn build(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<BuiltObject, Cause> {
    let arrays = builder.read_arrays(record, None)?;
    let record = with_arrays(record, &arrays);
    let info: TriangleInfo = record.info();
    let template = Template::decode(&record)?;
    clas::build(builder, info.cluster_id, Cow::Owned(template), info.vertex_count, |template| {
        template.into_owned().with_positions(&record)
    })
}
