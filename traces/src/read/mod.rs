//! Reading a trace of any version.

mod bodies;
pub mod condition;
pub mod hang;
mod opening;
pub mod outline;
mod plan;
pub mod summary;
pub mod trace;
