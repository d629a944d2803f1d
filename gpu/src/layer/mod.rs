//! What both layers need in order to be layers: the loader interface, settings, and a view of the
//! program's buffers. A layer supplies its per-device state and its hooks through [`Layer`].

mod address_space;
pub mod chain;
mod debug_utils;
mod device;
mod instance;
mod loader;
mod manifest;
pub mod memory_hooks;
mod registry;
mod settings;

use std::ffi::CStr;
use std::io::Write;

pub use address_space::{AddressSpace, SparseBind, Ticket};
use ash::vk::{self, Handle};
pub use device::NewDevice;
pub use instance::{Instance, negotiate};
pub(crate) use loader::SetLoaderDataFn;
pub use manifest::{Manifest, Provided};
pub use registry::Registry;
pub use settings::{Setting, SettingKind, Settings};

use crate::Adapter;

/// A layer's state for one device that enabled the cluster extension. Other devices get no hooks.
pub trait Layer: Sized + Send + Sync + 'static {
    const MANIFEST: &'static Manifest;

    fn registry() -> &'static Registry<Self>;

    /// Whether this layer supplies one of its manifest's extensions on the adapter below it.
    fn provides(extension: &Provided, below: &Adapter) -> bool;

    /// What to report, in a layer that provides the cluster extension.
    fn properties(_: &Settings) -> Option<cluster::host::Properties> {
        None
    }

    /// An extension that the layer wants for itself, turned on where the adapter has it.
    const WANTED: Option<Provided> = None;

    /// `Ok(None)` lets the device work without this layer; an error fails its creation.
    fn attach(device: NewDevice<'_>) -> Result<Option<Self>, vk::Result>;

    /// This layer's version of a device function, given what the layer below offers under that name.
    fn hook(&self, name: &CStr, below: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction;

    /// A function of a provided extension, for a device that this layer is not attached to.
    fn hook_without_clusters(_name: &CStr) -> vk::PFN_vkVoidFunction {
        None
    }

    /// The state of the device that a device, queue or command buffer belongs to.
    ///
    /// # Safety
    /// The handle came to one of this layer's hooks, and the result is not kept past that call.
    unsafe fn of<'a>(handle: impl Handle) -> &'a Self {
        // SAFETY: as this function's own.
        let device = unsafe { Self::registry().devices.find(handle) };
        device
            .and_then(|device| device.layer.as_ref())
            .expect("hooks are given only to attached devices")
    }
}

/// Tells the user something. Unlike `eprintln!`, it survives a closed standard error.
pub fn tell(message: impl std::fmt::Display) {
    let _ = std::io::stderr().write_all(format!("clastrace: {message}\n").as_bytes());
}

/// [`tell`], but only the first time that this place in the code is reached.
#[macro_export]
macro_rules! tell_once {
    ($($format:tt)*) => {{
        static TOLD: std::sync::Once = std::sync::Once::new();
        TOLD.call_once(|| $crate::layer::tell(format_args!($($format)*)));
    }};
}

/// Picks a hook by name, and has the compiler check each against its Vulkan signature.
#[macro_export]
macro_rules! hook_by_name {
    ($name:expr; $($($text:literal)|+ => $hook:expr, $signature:ty;)*) => {
        match $name.to_str().unwrap_or_default() {
            $($($text)|+ => {
                let hook: $signature = $hook;
                // SAFETY: Vulkan hands out every function under this type.
                Some(unsafe { std::mem::transmute::<$signature, unsafe extern "system" fn()>(hook) })
            })*
            _ => None,
        }
    };
}

/// A count and a pointer as a slice. Vulkan allows any pointer when the count is 0.
///
/// # Safety
/// A pointer that is not null points at `count` elements that outlive `'a`.
pub unsafe fn array<'a, T>(pointer: *const T, count: u32) -> &'a [T] {
    if count == 0 || pointer.is_null() {
        return &[];
    }
    // SAFETY: as this function's own.
    unsafe { std::slice::from_raw_parts(pointer, count as usize) }
}

/// A C string as text. Null gives the empty string.
///
/// # Safety
/// A pointer that is not null points at a terminated string.
pub unsafe fn text(pointer: *const std::ffi::c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    // SAFETY: as this function's own.
    unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned()
}
