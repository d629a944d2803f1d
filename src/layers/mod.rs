//! Makes the Vulkan loader put our layers under a program.

mod enable;
pub mod installed;
mod loader_path;
mod manifests;
mod private_folder;
mod unpack;
mod user_folder;

pub use enable::{emulate, enable, is_emulated, run_emulated, run_folder};
pub use manifests::{CAPTURE, EMULATION};
