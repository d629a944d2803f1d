//! Asks for a template's indices. The layer checks that the template is there, and reports a size of 0.

use cluster::records::TemplateIndicesInfo;
use cluster::{ObjectKind, Record};

use crate::builds::clusters::handler::Handler;
use crate::builds::clusters::object_builder::ObjectBuilder;
use crate::fault::Cause;
use crate::objects::Object;

pub const HANDLER: Handler = Handler { size, build: None, packs_tightly: false };

fn size(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<u64, Cause> {
    let info: TemplateIndicesInfo = record.info();
    Object::load(&mut builder.memory, info.template, ObjectKind::Template)?;
    Ok(0)
}
