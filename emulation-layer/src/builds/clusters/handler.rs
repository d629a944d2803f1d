//! What the layer has to know of an operation.

use cluster::Record;

use super::object_builder::{BuiltObject, ObjectBuilder};
use crate::fault::Cause;

type RecordFn<T> = fn(&mut ObjectBuilder<'_>, Record<'_>) -> Result<T, Cause>;

pub struct Handler {
    /// The size to report for a record, in a command that places no objects.
    pub size: RecordFn<u64>,
    /// Absent if the operation never makes an object.
    pub build: Option<RecordFn<BuiltObject>>,
    /// Whether implicit placement leaves no gap between objects, whatever the profile.
    pub packs_tightly: bool,
}
