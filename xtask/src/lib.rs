//! Fetches what the demo and the tests need and the machine may lack, into `target/system`.
//! Nothing outside that folder is changed, and nothing needs root.

mod apt;
mod exporting;
mod system;
mod windows_tools;

pub use exporting::ExportTools;
pub use system::{System, TestTools};
pub use windows_tools::{Toolchain, Wine};

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// Chooses the driver of the loader tests: `own`, `stand-in`, or by default lavapipe.
pub const DRIVER_VARIABLE: &str = "CLASTRACE_TEST_DRIVER";
/// A test that is not for that driver ends with this, and then its reason.
pub const LEFT_OUT: &str = "left out, since ";

/// The cargo that has started this program.
pub fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

/// Runs a command and returns what it printed. If it fails, so does this, with its messages.
fn output_of(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command
        .stdin(Stdio::null())
        .output()
        .with_context(|| format!("{program} could not be started"))?;
    ensure!(
        output.status.success(),
        "{program} failed:\n{}",
        String::from_utf8_lossy(&output.stderr).trim_end()
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
