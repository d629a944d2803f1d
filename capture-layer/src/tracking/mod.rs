//! The layer's work on the program's threads. [`Capture`] is its state for one device. [`inject`] puts
//! the passes around commands as they are recorded, [`submit`] hands them to the writer, and [`scene`]
//! describes the commands around clusters.

pub mod address_commands;
mod command_buffers;
mod device;
pub mod extensions;
mod inject;
mod labels;
mod messenger;
mod objects;
pub mod order;
mod queue_locks;
pub mod scene;
mod submit;
mod trigger_label;

pub use command_buffers::{ComputeBinding, Condition};
pub use device::Capture;
pub use inject::CommandToCapture;
pub use objects::{Build, Range, Storage, Structure};
pub use submit::SubmitBatch;
pub use trigger_label::is_trigger;
