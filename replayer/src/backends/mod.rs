//! The three ways to run the commands of the cluster extension, behind one trait.

pub mod cpu;
mod device;
mod interface;
pub mod khr;
mod meshes;
pub mod native;
pub mod ordinary;
mod queue;
mod tracer;

pub use device::ReplayDevice;
pub use interface::{Backend, LiveObject, SceneWork, Step, StructureRequest};
pub use queue::Recording;
