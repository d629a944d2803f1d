//! Writes a trace in forms that need no clastrace.

pub mod c;
pub mod gltf;
