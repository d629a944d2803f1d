//! The tables from which a rewritten shader learns what a ray has hit.
//!
//! The driver reports a hit on a proxy BLAS, in an instance that the layer may have added. So the layer
//! gives such an instance a custom index of its own, which leads to what the program should see:
//!
//! ```text
//! directory[custom index / 256] -> page[custom index % 256] -> triangles[geometry][primitive]
//!                                  an InstanceEntry            a Triangle
//! ```
//!
//! Only the directory's address is compiled into shaders.

pub mod directory;
pub mod layout;
