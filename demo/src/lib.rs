//! An ordinary Vulkan program that animates a mesh with cluster acceleration structures. It knows
//! nothing of capture or emulation.

#![forbid(unsafe_code)]

mod batch;
mod clusters;
mod mesh;
mod scene;

pub use mesh::{Mesh, MeshError};
pub use scene::{RAYS, Scene};
