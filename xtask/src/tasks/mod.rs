//! A module for each task, and how they run other programs.

pub mod archive;
pub mod bench;
mod cross;
pub mod demo;
pub mod fuzz;
pub mod installs;
pub mod lint;
pub mod nvidia;
pub mod test;
pub mod windows;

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

fn checkout() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

fn cargo(arguments: &[&str]) -> Command {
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

fn execute(command: &mut Command) -> Result<()> {
    let status = command.status();
    succeeded(status.with_context(|| format!("{:?} could not be started", command.get_program()))?)
}

/// Which of these flags were given. Any other argument is an error.
fn flags<const N: usize>(arguments: &[OsString], known: [&str; N]) -> Result<[bool; N]> {
    if let Some(other) = arguments.iter().find(|given| !known.iter().any(|flag| given == flag)) {
        bail!("{other:?} is not a flag of this task, which takes {}", known.join(" and "));
    }
    Ok(known.map(|flag| arguments.iter().any(|given| given == flag)))
}
