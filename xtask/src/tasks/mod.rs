//! A module for each task.

pub mod archive;
pub mod bench;
pub mod ci;
mod commands;
mod cross;
pub mod demo;
pub mod fuzz;
pub mod installs;
pub mod lint;
pub mod nvidia;
pub mod quick;
pub mod shaders;
mod steps;
pub mod test;
pub mod windows;

pub use commands::Failed;
use commands::{checkout, execute};
pub use steps::Steps;
