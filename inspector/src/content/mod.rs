//! What the panes show of a record, as values: columns, structs and tables. Nothing here draws.

pub mod cells;
pub mod columns;
pub mod data_tables;
pub mod filter;
pub mod links;
pub mod number;
pub mod order;
pub mod scale;
pub mod struct_views;
