//! Reading and writing Vulkan's C structs.

pub mod address_commands;
pub mod chain;
pub mod extension;
pub mod khr_micromaps;
pub mod pointers;
pub mod scene_structs;
