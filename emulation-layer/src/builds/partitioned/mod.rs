//! Partitioned TLAS builds. The host keeps the state of every instance, and has the driver build an
//! ordinary TLAS of them all at the destination. So shaders can trace it by its address.

mod bounds;
pub mod command;
pub mod placed;
pub mod sizes;
