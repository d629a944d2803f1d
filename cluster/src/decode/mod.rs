//! From a record's bytes to what it builds: triangles, instances or micromaps.

mod arrays;
mod clusters;
mod instances;
mod meshes;
mod micromaps;
mod shapes;

pub use clusters::truncated;
pub use meshes::Mesh;
pub use micromaps::Micromaps;
pub use shapes::{Cluster, Geometry, Template};
