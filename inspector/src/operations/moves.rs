//! Moves of cluster objects, and copies of other objects.

use super::presentation::{ObjectUse, Presentation};
use crate::content::data_tables::DataTables;

pub const MOVE: Presentation = Presentation {
    has_size_mode: true,
    extra_columns: &[],
    object_use: ObjectUse::Duplicates,
    structs: |_| Vec::new(),
    tables: DataTables::add_references,
    packed_stride: |_, _| None,
};

pub const COPY: Presentation = Presentation { has_size_mode: false, ..MOVE };
