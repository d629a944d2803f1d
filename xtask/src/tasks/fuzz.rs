//! `cargo xtask fuzz`

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use xtask::System;

use super::{checkout, execute};

/// A part of a trace, and a version of the format. They share the time equally.
const TARGETS: [&str; 8] =
    ["events-1", "events-2", "index-1", "index-2", "body-1", "body-2", "file-1", "file-2"];

pub fn run(target: &Path, arguments: &[OsString]) -> Result<()> {
    let seconds = arguments.first().map_or(Some(600), |it| it.to_str()?.parse::<u32>().ok());
    let seconds = seconds.context("give the time in seconds, such as 600")?;
    // To libFuzzer, 0 means no limit.
    let seconds_each = seconds.div_ceil(TARGETS.len() as u32).max(1);
    let cargo_fuzz = System::new(target)?.cargo_fuzz()?;
    for name in TARGETS {
        eprintln!("Fuzzing with CLASTRACE_FUZZ_TARGET={name}");
        let corpus = target.join("fuzz/corpus").join(name);
        fs::create_dir_all(&corpus)?;
        let mut fuzz = std::process::Command::new(&cargo_fuzz);
        // The readers have no unsafe code, and a sanitiser would need a nightly compiler.
        fuzz.args(["run", "--sanitizer", "none", "--codegen-units", "16"]);
        fuzz.arg("--fuzz-dir").arg(checkout().join("traces/fuzz"));
        fuzz.arg("--target-dir").arg(target.join("fuzz")).arg("part").arg(&corpus);
        fuzz.args(["--", "-timeout=20", "-verbosity=0", "-print_funcs=0", "-print_final_stats=1"]);
        fuzz.arg(format!("-max_total_time={seconds_each}"));
        execute(fuzz.env("CLASTRACE_FUZZ_TARGET", name).env("CLASTRACE_FUZZ_CORPUS", &corpus))?;
    }
    Ok(())
}
