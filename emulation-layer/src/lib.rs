//! `VK_LAYER_CLASTRACE_emulation`: a Vulkan layer that provides `VK_NV_cluster_acceleration_structure`
//! and `VK_NV_partitioned_acceleration_structure` on any driver with `VK_KHR_acceleration_structure`.
//!
//! The loader uses this crate as a shared library. Rust code uses it for [`MANIFEST`] and [`settings`],
//! to start a program under the layer:
//!
//! ```
//! use clastrace_emulation_layer::{MANIFEST, settings};
//!
//! // The emulated GPU will be lost when the game builds the CLAS with ID 7.
//! let variable = MANIFEST.variable(&settings::FAIL_ON_CLUSTER);
//! assert_eq!(variable, "VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER");
//!
//! let mut game = std::process::Command::new("game");
//! game.env("VK_INSTANCE_LAYERS", MANIFEST.layer_name()).env(variable, "7");
//! ```
//!
//! The loader also has to find the layer's JSON manifest. The `clastrace` command sees to both.
//!
//! # How it works
//!
//! The layer splits a command buffer at each cluster command and TLAS build. A thread for each queue
//! submits the parts in order, and does the builds between them on the host. An emulated CLAS,
//! template or BLAS is a block of bytes in the program's own buffer. When a TLAS names such a BLAS,
//! the layer builds ordinary BLAS with the same triangles, its *proxy*, for the driver to trace. It
//! rewrites the program's shaders, so that they see the clusters' indices and not the proxy's.
//!
//! # Source layout
//!
//! Each module uses only those above it.
//!
//! | Module | What it holds |
//! |---|---|
//! | `settings`, `driver` | The settings, and the limits, sizes and injected failures that they choose |
//! | `fault` | Why the emulated GPU stopped |
//! | `memory` | Reading and writing device addresses, by copies from and to the buffers that have them |
//! | `objects` | The bytes of an emulated object |
//! | `hits` | The tables that say which cluster and triangle a hit is on |
//! | `rewriting` | Rewriting shaders to read those tables |
//! | `builds` | The host's work. `builds/clusters/operations` has a module for each `opType` |
//! | `recording` | Splitting command buffers |
//! | `queue` | The backlog of submits, and the threads that run it |
//! | `pipelines`, `device` | The state of one device |
//! | `hooks` | Vulkan's entry points |
//! | `manifest`, `layer` | What the loader sees |

mod builds;
mod device;
mod driver;
mod fault;
mod hits;
mod hooks;
mod layer;
mod manifest;
mod memory;
mod objects;
mod pipelines;
mod queue;
mod recording;
mod rewriting;
pub mod settings;

use std::ffi::c_void;

use ash::vk;

pub use manifest::MANIFEST;

/// The layer's entry point.
///
/// # Safety
/// Only the Vulkan loader calls this.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn clastrace_emulation_negotiate(
    negotiation: *mut c_void,
) -> vk::Result {
    // SAFETY: the loader passes its negotiation struct.
    unsafe { gpu::layer::negotiate::<device::Emulation>(negotiation) }
}
