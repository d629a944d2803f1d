//! Builds a template: the topology of a cluster, without positions.

use cluster::records::TriangleInfo;
use cluster::{ObjectKind, Record, Template};

use crate::builds::clusters::handler::Handler;
use crate::builds::clusters::object_builder::{BuiltObject, ObjectBuilder, with_arrays};
use crate::fault::Cause;
use crate::objects::Object;

pub const HANDLER: Handler = Handler { size, build: Some(build), packs_tightly: false };

fn size(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<u64, Cause> {
    let info: TriangleInfo = record.info();
    let triangles = info.triangle_count.into();
    let vertices = info.vertex_count.into();
    Ok(builder.driver.profile.size_of_triangles(ObjectKind::Template, triangles, vertices))
}

fn build(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<BuiltObject, Cause> {
    let arrays = builder.read_arrays(record, None)?;
    let record = with_arrays(record, &arrays);
    let info: TriangleInfo = record.info();
    let template = Template::decode(&record)?;
    Ok(Object::of_template(&builder.driver.profile, &template, info.vertex_count).into())
}
