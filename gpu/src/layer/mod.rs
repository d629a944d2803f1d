//! What both layers need in order to be layers: the loader interface, settings, and a view of the
//! program's buffers. A layer supplies its per-device state and its hooks through [`Layer`].

mod address_space;
mod entry;
mod home;
mod hook_by_name;
mod host_import;
mod instance;
mod interface;
mod library;
mod loader;
mod manifest;
pub mod memory_hooks;
mod messages;
mod new_device;
mod registry;
mod setting;
mod settings;

pub use address_space::{AddressSpace, BufferRange, SparseBind, SubmitId};
pub use entry::negotiate;
pub use home::expand_home;
pub use instance::Instance;
pub use interface::Layer;
pub use manifest::{Manifest, ProvidedExtension};
pub use messages::tell;
pub use new_device::NewDevice;
pub use registry::Registry;
pub use setting::{Setting, SettingKind};
pub use settings::Settings;

#[doc(hidden)]
pub use self::{ProvidedExtension as Provided, SubmitId as Ticket};
pub use crate::structs::chain;
pub use crate::structs::pointers::{array, text};
