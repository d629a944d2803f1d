//! `cargo xtask TASK [ARGUMENTS]`. Each task does its own set-up.

mod tasks;

use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};

use crate::tasks::{
    Failed, Steps, archive, bench, ci, demo, fuzz, installs, lint, nvidia, quick, shaders, test,
    windows,
};

const USAGE: &str = "usage: cargo xtask TASK [ARGUMENTS]
  demo       build, and run `clastrace demo` with the arguments
  quick      rustfmt, clippy, and the tests that need no GPU
  test       run the tests on lavapipe; the arguments go to `cargo test`
  shaders    compile the shaders again, into each crate's spirv/
  nvidia     run the loader tests on this machine's own driver, without emulation: [--stand-in] [FILTER]
  bench      print the figures of docs/performance.md: [GROUP...]
  fuzz       fuzz the trace reader: [SECONDS]
  lint       rustfmt, rustdoc, and clippy for Linux and for Windows
  ci         test, then lint
  windows    build for Windows, and run its tests under wine
  archive    build a release archive: [--headless] [--windows]
  installs   try `cargo install` and the archive away from the checkout: [--headless]";

fn task(steps: &mut Steps) -> Result<()> {
    let executable = env::current_exe()?;
    let target = executable.ancestors().nth(2).context("xtask is not in a target folder")?;
    let arguments: Vec<OsString> = env::args_os().skip(2).collect();
    match env::args().nth(1).as_deref() {
        Some("demo") => demo::run(target, &arguments),
        Some("quick") => quick::run(steps),
        Some("test") => test::run(target, &arguments, steps),
        Some("ci") => ci::run(target, steps),
        Some("shaders") => shaders::run(),
        Some("nvidia") => nvidia::run(target, &arguments),
        Some("bench") => bench::run(&arguments),
        Some("fuzz") => fuzz::run(target, &arguments),
        Some("lint") => lint::run(target, steps),
        Some("windows") => windows::run(target, &arguments),
        Some("archive") => archive::run(target, &arguments),
        Some("installs") => installs::run(&arguments),
        _ => bail!(USAGE),
    }
}

fn main() -> ExitCode {
    let mut steps = Steps::default();
    let result = task(&mut steps);
    eprint!("{}", steps.summary());
    let Err(error) = result else { return ExitCode::SUCCESS };
    if let Some(&Failed(status)) = error.downcast_ref() {
        return status.into();
    }
    eprintln!("xtask: {error:#}");
    ExitCode::from(2)
}
