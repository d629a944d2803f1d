//! Describes the commands around clusters. Their objects are known by address, as clusters are, since
//! that is how instances and records name them; a handle is only a way to find it.

pub mod contexts;
mod micromaps;
pub mod nv;
pub mod pipelines;
pub mod structures;
