//! The shared libraries of a layer. A process can have several, from different versions of clastrace.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::ffi::{CString, c_void};

#[cfg(unix)]
use self::unix as system;
#[cfg(windows)]
use self::windows as system;
use super::manifest::Manifest;

/// The entry point of one loaded library of a layer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct EntryPoint(*const c_void);

const OWN_CODE: *const c_void = keep_loaded as *const c_void;

/// The library of this layer that some code is in, if it is in one. Every version exports the same name.
pub fn layer_at(code: *const c_void, layer: &Manifest) -> Option<EntryPoint> {
    system::export_of_library_at(code, &CString::new(layer.negotiate).ok()?).map(EntryPoint)
}

/// Whether this call has come down through another library of the same layer. That is version 0.1.0,
/// which does not bypass the copies below it, and leaves no sign of itself in a call's arguments.
pub fn is_called_by_copy(layer: &Manifest) -> bool {
    let own = layer_at(OWN_CODE, layer);
    system::is_called_from(|code| layer_at(code, layer).is_some_and(|it| Some(it) != own))
}

/// Keeps this library in memory after the loader has let go of it.
pub fn keep_loaded() {
    system::keep_library_at(OWN_CODE);
}
