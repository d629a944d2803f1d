//! Holds a trace against the rules of the extension, and against mistakes that no rule names.
//!
//! What a gap may have changed is never a finding, and one mistake is reported once: an object from a
//! bad record is not held against the records that use it.

mod checker;
mod command_check;
mod common;
mod diagnosis;
mod finding;
mod operations;
mod ordinary;
mod parameters;
mod races;
mod risk;
mod rule_table;
mod rules;
mod severity;
mod state;
mod synchronisation;
mod unjudged;

pub use crate::trace::Place;
pub use checker::Checker;
pub use diagnosis::Diagnosis;
pub use finding::Finding;
pub use risk::Risk;
pub use rule_table::{UNCHECKED, table};
pub use rules::Rule;
pub use severity::Severity;
