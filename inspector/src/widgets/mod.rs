//! Controls and styles that several panes share.

pub mod cell;
pub mod keys;
pub mod path_dialog;
pub mod style;
pub mod table;
