//! `VK_LAYER_CLASTRACE_capture`: records cluster commands with the data behind their addresses.
//!
//! Compute passes around each command ([`passes`]) copy what it reads and writes into host memory.
//! Submits are noted in a [`ledger`], a [`collector`] pairs them with what the passes wrote, and the
//! process's one [`session`] writes the result from a thread of its own.

mod block;
mod collector;
mod commands;
mod device;
mod frames;
mod ledger;
mod passes;
mod queue;
mod readback;
mod scene;
mod session;
pub mod settings;
mod words;

use std::ffi::c_void;

use ash::vk;
use gpu::layer::{Manifest, Provided};
pub use session::{RunFolder, Triggers};

const FRAME_BOUNDARY: Provided = Provided {
    name: ash::ext::frame_boundary::NAME,
    revision: ash::ext::frame_boundary::SPEC_VERSION,
    features: Some((vk::StructureType::PHYSICAL_DEVICE_FRAME_BOUNDARY_FEATURES_EXT, &[vk::TRUE])),
    properties: None,
    functions: &[],
};

pub const MANIFEST: Manifest = Manifest {
    name: c"VK_LAYER_CLASTRACE_capture",
    description: c"Records cluster acceleration structure builds",
    library: "clastrace_capture_layer",
    negotiate: "clastrace_capture_negotiate",
    purposes: vk::ToolPurposeFlags::TRACING,
    extensions: &[FRAME_BOUNDARY],
    settings: settings::ALL,
};

/// # Safety
/// Only the Vulkan loader calls this.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn clastrace_capture_negotiate(negotiation: *mut c_void) -> vk::Result {
    // SAFETY: the loader passes its negotiation struct.
    unsafe { gpu::layer::negotiate::<device::Capture>(negotiation) }
}
