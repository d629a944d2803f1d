//! Builds a BLAS, which stores the addresses of its CLAS.

use cluster::records::BottomLevelInfo;
use cluster::{Address, ObjectKind, Problem, Record, Source};

use crate::builds::clusters::handler::Handler;
use crate::builds::clusters::object_builder::{BuiltObject, ObjectBuilder, with_arrays};
use crate::driver::failure::Failure;
use crate::fault::Cause;
use crate::objects::Object;
use crate::settings::FAIL_ABOVE_REFERENCES;

pub const HANDLER: Handler = Handler { size, build: Some(build), packs_tightly: false };

fn size(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<u64, Cause> {
    let info: BottomLevelInfo = record.info();
    Ok(builder.driver.profile.size_of_bottom_level(info.reference_count.into()))
}

fn build(builder: &mut ObjectBuilder<'_>, record: Record<'_>) -> Result<BuiltObject, Cause> {
    let arrays = builder.read_arrays(record, None)?;
    let record = with_arrays(record, &arrays);
    let info: BottomLevelInfo = record.info();
    let too_many =
        builder.driver.fails_above_references.is_some_and(|limit| info.reference_count > limit);
    let failure = builder.injected_failure(FAIL_ABOVE_REFERENCES.key, too_many)?;
    let mut references: Vec<_> = record.references().collect();
    if references.len() < info.reference_count as usize {
        return Err(Problem::Null { field: Source::References.name() }.into());
    }
    for address in references.iter().filter_map(|address| address.non_null()) {
        Object::load(&mut builder.memory, address, ObjectKind::Cluster)?;
    }
    if failure == Some(Failure::Drop)
        && let Some(last) = references.last_mut()
    {
        *last = Address::NULL;
    }
    Ok(BuiltObject {
        object: Object::of_bottom_level(&builder.driver.profile, &references),
        failure,
    })
}
