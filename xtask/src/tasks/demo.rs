//! `cargo xtask demo`

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use xtask::System;

use super::commands::{cargo, execute};

/// What `clastrace` exits with when no GPU can do the job.
const NO_CAPABLE_DEVICE: i32 = 3;

pub fn run(target: &Path, arguments: &[OsString]) -> Result<()> {
    execute(&mut cargo(&["build", "--release", "--locked"]))?;
    let clastrace = || Command::new(target.join("release/clastrace"));
    if clastrace().arg("devices").output()?.status.code() == Some(NO_CAPABLE_DEVICE) {
        System::new(target)?.fallback_driver()?;
    }
    execute(clastrace().arg("demo").args(arguments))
}
