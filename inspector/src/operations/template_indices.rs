//! Requests for a template's indices.

use super::presentation::{ObjectUse, Presentation};
use crate::content::data_tables::DataTables;

pub const PRESENTATION: Presentation = Presentation {
    has_size_mode: false,
    extra_columns: &[],
    object_use: ObjectUse::Reads(None),
    structs: |_| Vec::new(),
    tables: DataTables::add_references,
    packed_stride: |_, _| None,
};
