//! Moves objects: each is written again, unchanged, at its destination.

use cluster::{ObjectKind, Record};

use crate::builds::clusters::clas;
use crate::builds::clusters::handler::Handler;
use crate::builds::clusters::object_builder::{BuiltObject, ObjectBuilder};
use crate::driver::failure::FailingMoves;
use crate::fault::Cause;
use crate::objects::Object;
use crate::settings::FAIL_ON_MOVE;

pub const HANDLER: Handler = Handler { size, build: Some(build), packs_tightly: true };

fn source(
    builder: &mut ObjectBuilder<'_>,
    record: Record<'_>,
) -> Result<(Object, ObjectKind), Cause> {
    let unknown_type = Cause::Other("the type of the objects to move is unknown");
    let (address, kind) = record.source_object().ok_or(unknown_type)?;
    Ok((Object::load(&mut builder.memory, address, kind)?.into_owned(), kind))
}

fn size(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<u64, Cause> {
    Ok(source(builder, record)?.0.size())
}

fn build(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<BuiltObject, Cause> {
    let (mut object, kind) = source(builder, record)?;
    let fires = builder.driver.fails_on_move.is_some_and(|moves| match moves {
        FailingMoves::Any => true,
        FailingMoves::Of(id) => kind != ObjectKind::BottomLevel && object.cluster_id() == id,
    });
    let failure = builder.injected_failure(FAIL_ON_MOVE.key, fires)?;
    if failure.is_some() && kind == ObjectKind::Cluster {
        let mut cluster = object.cluster();
        clas::spoil(&mut cluster, failure);
        object = Object::of_cluster(&builder.driver.profile, &cluster, 0);
    }
    Ok(BuiltObject { object, failure })
}
