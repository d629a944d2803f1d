//! The rules on records, in a module for each operation that has rules of its own.

mod bottom_levels;
mod cluster_limits;
mod copies;
mod instantiations;
mod mesh_contents;
mod meshes;
mod meshes_nv;
mod micromaps;
mod outliers;
mod table;
mod top_level;
mod trace_rays;
mod triangles;

pub use table::checks_of;
