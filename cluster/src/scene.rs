//! The commands around clusters: TLAS, ordinary BLAS and micromap builds, copies, and ray tracing.
//!
//! Each structure is one record, whose bytes are a host struct. [`Source::Structs`](crate::Source::Structs)
//! has the host structs that it points at, and [`Source::Contents`](crate::Source::Contents) the device
//! memory that it reads, in pieces.

pub use crate::decode::{Mesh, Micromaps};
pub use crate::operations::{
    INSTANCE_SIZE, Instance, MeshInput, NO_INDICES, TRIANGLES, end_reached_meshes, instance_array,
    micromap_descriptions,
};
pub use crate::record::push_piece;
pub use crate::vk::{IDENTITY, Transform, columns, scene_structs as structs};
