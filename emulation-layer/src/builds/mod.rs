//! The work that the host does between the parts of a command buffer.

pub mod clusters;
pub mod indirect;
pub mod micromaps;
pub mod nv;
pub mod partitioned;
mod scratch;
pub mod top_level;
