//! The Vulkan specification as data: struct tables, enums, flags and vertex formats.

mod enums;
pub mod host;
pub mod layout;
pub mod names;
pub mod partitioned_structs;
pub mod records;
pub mod scene_structs;
mod sync_flags;
mod transform;
mod vertex_format;

pub(crate) use enums::FIRST_OWN_CODE;
pub use enums::{Mode, ObjectKind};
pub use sync_flags::{Accesses, Stages};
pub(crate) use transform::read_transform;
pub use transform::{IDENTITY, Transform, columns};
pub use vertex_format::{Position, VertexFormat};
