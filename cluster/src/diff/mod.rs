//! Compares two traces by content. Addresses and the order of records change from run to run, so
//! neither counts.
//!
//! Two records that are paired count as one object from then on, even if they differ. So a vertex that
//! moved is reported once, and not again for each BLAS and TLAS above it.

mod comparison;
mod content;
mod details;
mod pairing;
mod visitors;

pub use comparison::{Comparison, Difference};
pub use details::Change;
