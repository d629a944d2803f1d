//! How tasks read their flags and run other programs.

use std::ffi::OsString;
use std::fmt;
use std::path::Path;
use std::process::{Command, ExitStatus};

use anyhow::{Context, Result, bail};

/// The exit status of a program that has already said what went wrong.
#[derive(Debug)]
pub struct Failed(pub u8);

impl fmt::Display for Failed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "exit status {}", self.0)
    }
}

pub fn checkout() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

pub fn cargo(arguments: &[&str]) -> Command {
    let mut command = xtask::cargo();
    command.args(arguments);
    command
}

fn succeeded(status: ExitStatus) -> Result<()> {
    if !status.success() {
        bail!(Failed(status.code().and_then(|code| code.try_into().ok()).unwrap_or(1)));
    }
    Ok(())
}

pub fn execute(command: &mut Command) -> Result<()> {
    let status = command.status();
    succeeded(status.with_context(|| format!("{:?} could not be started", command.get_program()))?)
}

/// Which of these flags were given. Any other argument is an error.
pub fn flags<const N: usize>(arguments: &[OsString], known: [&str; N]) -> Result<[bool; N]> {
    if let Some(other) = arguments.iter().find(|given| !known.iter().any(|flag| given == flag)) {
        bail!("{other:?} is not a flag of this task, which takes {}", known.join(" and "));
    }
    Ok(known.map(|flag| arguments.iter().any(|given| given == flag)))
}

/// Every task builds the tests this way, so that each finds what another has built.
pub fn workspace_tests() -> Command {
    cargo(&["test", "--workspace", "--locked"])
}

/// Loader tests that an ordinary run ignores, since they need what a task makes.
pub fn ignored_tests(filter: &str) -> Command {
    let mut command = workspace_tests();
    command.args(["--test", "loader", "--", "--ignored", filter]);
    command
}
