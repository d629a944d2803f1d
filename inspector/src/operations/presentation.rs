//! What the inspector has to know of an operation.

use std::sync::Arc;

use cluster::Record;
use cluster::model::LinkedRecord;

use crate::content::columns::Column;
use crate::content::data_tables::DataTables;
use crate::content::struct_views::StructView;
use crate::document::loaded_frame::LoadedFrame;

/// What a record does with the objects that it names by address.
#[derive(Clone, Copy)]
pub enum ObjectUse {
    /// It only reads them, if it names any. The text is for their history, in place of "Used by".
    Reads(Option<&'static str>),
    /// It puts each in another place.
    Duplicates,
    /// They become part of the BLAS that it builds.
    Contains,
    /// They become the instances of the TLAS that it builds.
    Instances,
}

pub struct Presentation {
    /// Whether a command that places no objects is marked as one that asks for sizes.
    pub has_size_mode: bool,
    /// Columns that come before those of the record's own fields.
    pub extra_columns: &'static [Column],
    pub object_use: ObjectUse,
    /// For the Record tab: the structs that go with the record's own.
    pub structs: fn(Record<'_>) -> Vec<StructView<'_>>,
    /// For the Data tab: adds a table for each array.
    pub tables: fn(&mut DataTables, &Arc<LoadedFrame>, &LinkedRecord),
    /// The step that a stride of 0 stands for, by the name of its field.
    pub packed_stride: fn(Record<'_>, &str) -> Option<u32>,
}
