//! The rules on the parameters of a cluster command, as opposed to those on its records.

mod destinations;
mod estimates;
mod host;
mod scratch;
