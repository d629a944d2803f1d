//! The Vulkan instance and its GPUs.

pub mod adapter;
pub mod validation;
