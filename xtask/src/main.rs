//! `cargo xtask demo [ARGUMENTS]` and `cargo xtask test [ARGUMENTS]`, each with its own set-up.

use std::env;
use std::ffi::OsString;
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, Result, bail};
use xtask::System;

/// What `clastrace` exits with when no GPU can do the job.
const NO_CAPABLE_DEVICE: u8 = 3;

fn cargo(arguments: &[&str]) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.args(arguments);
    command
}

fn run(command: &mut Command) -> Result<u8> {
    Ok(command.status()?.code().and_then(|code| code.try_into().ok()).unwrap_or(1))
}

fn task() -> Result<u8> {
    let executable = env::current_exe()?;
    let target = executable.ancestors().nth(2).context("xtask is not in a target folder")?;
    let arguments: Vec<OsString> = env::args_os().skip(2).collect();
    match env::args().nth(1).as_deref() {
        Some("demo") => {
            let built = run(&mut cargo(&["build", "--release", "--locked"]))?;
            if built != 0 {
                return Ok(built);
            }
            let clastrace = || Command::new(target.join("release/clastrace"));
            if run(clastrace().arg("devices").stdout(Stdio::null()).stderr(Stdio::null()))?
                == NO_CAPABLE_DEVICE
            {
                System::new(target)?.driver()?;
            }
            run(clastrace().arg("demo").args(arguments))
        }
        Some("test") => {
            System::new(target)?.test_tools()?;
            run(cargo(&["test", "--workspace", "--locked"]).args(arguments))
        }
        _ => bail!("usage: cargo xtask demo [ARGUMENTS] | test [ARGUMENTS]"),
    }
}

fn main() -> ExitCode {
    task().map(ExitCode::from).unwrap_or_else(|error| {
        eprintln!("xtask: {error:#}");
        ExitCode::from(2)
    })
}
