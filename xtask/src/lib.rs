//! Fetches what the demo and the tests need and the machine may lack, into `target/system`.
//! Nothing outside that folder is changed, and nothing needs root.

mod apt;
mod exporting;
mod system;

pub use exporting::ExportTools;
pub use system::{System, TestTools};

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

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
