//! The functions that the Vulkan loader calls.

mod debug_utils;
mod device;
mod device_scope;
mod indirect_builds;
mod instance;
mod physical_device;

pub use instance::negotiate;
