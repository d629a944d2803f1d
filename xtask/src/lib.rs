//! Finds or fetches what the demo and the tests need. Whatever is fetched goes into `target/system`.
//! Nothing outside that folder is changed, and nothing needs root.

mod apt;
mod cargo_tools;
mod debian;
mod exporting;
mod installed;
mod process;
mod set_up;
mod system;
mod test_tools;
mod windows_tools;

pub use exporting::ExportTools;
pub use process::cargo;
pub use system::System;
pub use test_tools::TestTools;
pub use windows_tools::{Toolchain, Wine};

/// Chooses the driver of the loader tests: `own`, `stand-in`, or by default lavapipe.
pub const DRIVER_VARIABLE: &str = "CLASTRACE_TEST_DRIVER";
/// A test that is not for that driver ends with this, and then its reason.
pub const LEFT_OUT: &str = "left out, since ";
