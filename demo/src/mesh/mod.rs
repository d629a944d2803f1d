//! Triangle meshes, from a file or generated.

mod error;
mod gltf_file;
mod knot;
mod load;
mod obj_file;
mod ply_file;
mod polygon;
mod stl_file;
mod triangles;

pub use error::MeshError;
pub use triangles::Mesh;
