//! Rewrites a program's shaders, so that what they read of a hit comes from the tables in
//! [`hits`](crate::hits).

mod built_ins;
mod error;
mod lookup;
mod module;
mod ray_queries;
mod shader;

pub use error::Unsupported;
pub use shader::{Shader, describe};
