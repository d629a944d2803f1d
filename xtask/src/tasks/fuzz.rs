//! `cargo xtask fuzz`

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use xtask::System;

use super::{checkout, execute};

pub fn run(target: &Path, arguments: &[OsString]) -> Result<()> {
    let seconds = arguments.first().map_or(Some(600), |it| it.to_str()?.parse::<u32>().ok());
    let seconds = seconds.context("give the time in seconds, such as 600")?;
    let corpus = target.join("fuzz/corpus");
    fs::create_dir_all(&corpus)?;
    let mut fuzz = std::process::Command::new(System::new(target)?.cargo_fuzz()?);
    // The readers have no unsafe code, and a sanitiser would need a nightly compiler.
    fuzz.args(["run", "--sanitizer", "none", "--fuzz-dir"]).arg(checkout().join("traces/fuzz"));
    fuzz.arg("--target-dir").arg(target.join("fuzz")).arg("reader").arg(&corpus);
    fuzz.args(["--", "-timeout=20", &format!("-max_total_time={seconds}")]);
    execute(fuzz.env("CLASTRACE_FUZZ_CORPUS", &corpus))
}
