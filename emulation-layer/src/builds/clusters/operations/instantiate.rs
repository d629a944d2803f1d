//! Builds a CLAS from a template and positions.

use std::borrow::Cow;

use cluster::Record;
use cluster::records::InstantiateInfo;

use crate::builds::clusters::clas;
use crate::builds::clusters::handler::Handler;
use crate::builds::clusters::object_builder::{BuiltObject, ObjectBuilder, with_arrays};
use crate::fault::Cause;

pub const HANDLER: Handler = Handler { size, build: Some(build), packs_tightly: false };

fn size(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<u64, Cause> {
    let info: InstantiateInfo = record.info();
    let template = builder.template(info.template)?;
    let id = template.instance_id(&info);
    let triangles = template.corners.len() as u64;
    let vertices = template.vertex_indices.len() as u64;
    Ok(clas::size(builder, id, triangles, vertices))
}

fn build(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<BuiltObject, Cause> {
    let info: InstantiateInfo = record.info();
    let template = builder.template(info.template)?;
    let arrays = builder.read_arrays(record, Some(&template))?;
    let record = with_arrays(record, &arrays);
    let id = template.instance_id(&info);
    clas::build(builder, id, Cow::Borrowed(&template), 0, |template| template.instantiate(&record))
}
