//! What is special to each operation. [`table`] says what the passes do for it. Each command around
//! clusters also has a module that makes its [`Plan`](plan::Plan).

pub mod assembly;
pub mod copies;
mod mesh_contents;
pub mod meshes;
pub mod micromaps;
pub mod plan;
mod spans;
pub mod table;
pub mod top_level;
pub mod trace_rays;
