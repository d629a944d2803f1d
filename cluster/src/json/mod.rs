//! The JSON forms of what a trace holds. docs/command.md lists the keys.

mod lines;
mod scene;
mod values;

pub use lines::{command, record};
pub use values::{
    address, device, float, input, members, merged, object, triangles, vulkan_struct,
};
