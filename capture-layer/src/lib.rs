//! `VK_LAYER_CLASTRACE_capture`: a Vulkan layer that records cluster acceleration structure builds,
//! with the data behind their device addresses.
//!
//! The Vulkan loader uses this crate as a shared library. A launcher, such as `clastrace capture`,
//! uses it as a Rust library: [`MANIFEST`] describes the layer to the loader, [`settings`] lists
//! what the user can set, and a [`RunFolder`] tells the launcher which traces were written.
//!
//! # Example
//!
//! Prepare a game's environment so that F12 saves its last three frames:
//!
//! ```
//! use clastrace_capture_layer::{MANIFEST, Triggers, settings};
//!
//! let triggers: Triggers = "f12".parse()?;
//! let mut game = std::process::Command::new("game");
//! game.env("VK_INSTANCE_LAYERS", MANIFEST.layer_name())
//!     .env(MANIFEST.variable(&settings::LAST), "3")
//!     .env(MANIFEST.variable(&settings::TRIGGER), triggers.to_string());
//!
//! assert_eq!(MANIFEST.variable(&settings::LAST), "VK_CLASTRACE_CAPTURE_LAST");
//! assert_eq!(triggers.keys, [12]);
//! // The loader finds the layer through this JSON, in a folder on `VK_ADD_LAYER_PATH`.
//! assert!(MANIFEST.to_json("./libclastrace_capture_layer.so").contains("VK_LAYER_CLASTRACE_capture"));
//! # Ok::<(), String>(())
//! ```
//!
//! # How a command reaches the trace
//!
//! Each folder of the source uses only those above it in this table.
//!
//! | Folder | Its job |
//! |---|---|
//! | `settings/` | What the user can set |
//! | `shared_memory/` | Memory that the program and the writer process both map |
//! | `copy/` | The compute passes around each command, the memory that they share with the host, and its decoding |
//! | `pending/` | What the program's threads hand to the session: submits, buffer changes, frame numbers |
//! | `protocol/` | The messages between the program and the writer process |
//! | `recorder/` | The flight recorder: raw frames, and which of their records stay needed |
//! | `writer/` | The writer process, which holds the flight recorder and writes the file |
//! | `session/` | The thread in the program that pairs submits with what the passes copied, and chooses frames |
//! | `tracking/` | The work on the program's threads: following its objects, injecting the passes, noting submits |
//! | `hooks/` | Vulkan's entry points, which only translate their arguments and hand them on |

mod copy;
mod failure;
mod hooks;
mod manifest;
mod pending;
mod protocol;
mod recorder;
mod run_folder;
mod session;
pub mod settings;
mod shared_memory;
mod test_panic;
mod tracking;
mod writer;

use std::ffi::c_void;

use ash::vk;
pub use manifest::MANIFEST;
pub use run_folder::RunFolder;
pub use settings::triggers::Triggers;

/// The layer's entry point.
///
/// # Safety
/// Only the Vulkan loader calls this.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn clastrace_capture_negotiate(negotiation: *mut c_void) -> vk::Result {
    // SAFETY: the loader passes its negotiation struct.
    unsafe { gpu::layer::negotiate::<tracking::Capture>(negotiation) }
}
