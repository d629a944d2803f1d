//! Builds of a BLAS from CLAS.

use super::presentation::{ObjectUse, Presentation};
use crate::content::data_tables::DataTables;

pub const PRESENTATION: Presentation = Presentation {
    has_size_mode: true,
    extra_columns: &[],
    object_use: ObjectUse::Contains,
    structs: |_| Vec::new(),
    tables: DataTables::add_references,
    packed_stride: |_, field| (field == "clusterReferencesStride").then_some(8),
};
