//! `cargo xtask bench`

use std::ffi::OsString;

use anyhow::Result;

use super::commands::{cargo, execute};

pub fn run(arguments: &[OsString]) -> Result<()> {
    let (window, groups): (Vec<_>, Vec<_>) = arguments.iter().partition(|it| *it == "inspector");
    if arguments.is_empty() || !groups.is_empty() {
        let figures = [
            "bench",
            "--locked",
            "-p",
            "clastrace",
            "--no-default-features",
            "--bench",
            "figures",
            "--",
        ];
        execute(cargo(&figures).args(groups))?;
    }
    if arguments.is_empty() || !window.is_empty() {
        execute(&mut cargo(&[
            "bench",
            "--locked",
            "-p",
            "clastrace-inspector",
            "--bench",
            "frame_time",
        ]))?;
    }
    Ok(())
}
