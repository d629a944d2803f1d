//! An ordinary Vulkan program that animates a mesh with cluster acceleration structures. It knows
//! nothing of capture or emulation; `clastrace demo` runs it under both.
//!
//! A [`Mesh`] is read from an OBJ, glTF or GLB file, or generated. That needs no GPU:
//!
//! ```
//! use clastrace_demo::Mesh;
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("square.obj");
//! std::fs::write(&path, "v 0 0 0\nv 4 0 0\nv 4 4 0\nv 0 4 0\nf 1 2 3 4\n")?;
//!
//! let mesh = Mesh::load(&path)?;
//! assert_eq!(mesh.triangles.len(), 2);
//! // It is centred, and scaled to reach from -1 to 1.
//! assert_eq!(mesh.positions[0], [-1.0, -1.0, 0.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Scene::new`] splits the mesh into clusters, on a device that has the extension. Each
//! [`Scene::render`] then twists it, builds its CLAS, BLAS and TLAS, and casts [`RAYS`] rays at it. They make a
//! [`Picture`].
//!
//! # Source layout
//!
//! Each module uses only those above it.
//!
//! | Module | What it holds |
//! |---|---|
//! | `mesh` | The mesh, with a file for each format |
//! | `clusters` | Splitting it into clusters |
//! | `memory`, `inputs` | Device buffers, and the records that the host writes |
//! | `command` | One cluster command with its memory |
//! | `picture` | What the rays hit, shaded by cluster ID and checked against the mesh |
//! | `scene` | The commands of a frame |

#![forbid(unsafe_code)]

mod clusters;
mod command;
mod inputs;
mod memory;
mod mesh;
mod picture;
mod scene;

pub use mesh::{Mesh, MeshError};
pub use picture::Picture;
pub use scene::{RAYS, Scene};
