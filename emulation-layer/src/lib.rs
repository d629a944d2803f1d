//! `VK_LAYER_CLASTRACE_emulation`: the cluster extension on any driver with
//! `VK_KHR_acceleration_structure`.
//!
//! A command buffer is split at each cluster command and TLAS build ([`recording`]). A thread for
//! each queue submits the parts in order ([`queue`]) and does the work between them on the host
//! ([`execute`], [`top_level`]), reaching GPU memory only through a copy shader ([`memory`]).

mod device;
mod execute;
mod fault;
mod maker;
mod memory;
mod micromaps;
mod nv;
mod objects;
mod pipelines;
mod profile;
mod queue;
mod recording;
pub mod settings;
mod top_level;

use std::ffi::c_void;

use ash::vk;
use cluster::host::Features;
use gpu::extension;
use gpu::layer::{Manifest, Provided};

pub const MANIFEST: Manifest = Manifest {
    name: c"VK_LAYER_CLASTRACE_emulation",
    description: c"Emulates VK_NV_cluster_acceleration_structure",
    library: "clastrace_emulation_layer",
    negotiate: "clastrace_emulation_negotiate",
    purposes: vk::ToolPurposeFlags::from_raw(
        vk::ToolPurposeFlags::ADDITIONAL_FEATURES.as_raw()
            | vk::ToolPurposeFlags::MODIFYING_FEATURES.as_raw(),
    ),
    extensions: &[
        Provided {
            name: cluster::EXTENSION,
            revision: cluster::REVISION,
            features: Some((extension::structure_type::<Features>(), &[vk::TRUE])),
            properties: None,
            functions: &[extension::GET_SIZES, extension::BUILD],
        },
        Provided::DEVICE_FAULT,
        micromaps::EXTENSION,
        nv::EXTENSION,
    ],
    settings: settings::ALL,
};

/// # Safety
/// Only the Vulkan loader calls this.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn clastrace_emulation_negotiate(
    negotiation: *mut c_void,
) -> vk::Result {
    // SAFETY: the loader passes its negotiation struct.
    unsafe { gpu::layer::negotiate::<device::Emulation>(negotiation) }
}
