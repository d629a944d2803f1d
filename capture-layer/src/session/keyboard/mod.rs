//! Polls the trigger keys.

#[cfg_attr(target_os = "linux", path = "x11.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::Keyboard;
