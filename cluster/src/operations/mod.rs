//! What is special to each operation: its names, its record, its arrays and the objects that it names.
//!
//! Each operation has a module with one [`Definition`](definition::Definition), and `table.rs` lists them.
//! The rest of the crate asks the definition, and does not name operations.

mod build_bottom_level;
mod build_bottom_level_nv;
mod build_clusters_bottom_level;
mod build_micromaps;
mod build_top_level;
mod build_triangle_cluster;
mod build_triangle_cluster_template;
mod copy;
mod definition;
mod get_cluster_template_indices;
mod inputs;
mod instantiate_triangle_cluster;
mod mesh_input;
mod move_objects;
mod records;
mod table;
mod trace_rays;

pub use build_micromaps::micromap_descriptions;
pub use build_top_level::{INSTANCE_SIZE, Instance, instance_array};
pub(crate) use definition::Content;
pub(crate) use mesh_input::index_size;
pub use mesh_input::{MeshInput, NO_INDICES, TRIANGLES, end_reached_meshes};
