//! `cargo xtask test`

use std::ffi::OsString;
use std::path::Path;
use std::thread;

use anyhow::{Result, anyhow};
use xtask::System;

use super::commands::{execute, workspace_tests};
use super::steps::Steps;

pub fn run(target: &Path, arguments: &[OsString], steps: &mut Steps) -> Result<()> {
    // Arguments may choose a few test binaries, and then the others need not be built.
    if arguments.is_empty() {
        steps.time("set-up and build", || set_up_and_build(target))?;
    } else {
        steps.time("set-up", || System::new(target)?.test_tools().map(drop))?;
    }
    steps.run("tests", workspace_tests().args(arguments))
}

/// Set-up mostly waits for downloads, so the compiler runs meanwhile.
fn set_up_and_build(target: &Path) -> Result<()> {
    thread::scope(|scope| {
        let set_up = scope.spawn(|| {
            let tools = System::new(target)?.test_tools();
            // The build takes minutes, in which the user can install what is missing.
            tools.inspect_err(|error| eprintln!("xtask: {error:#}"))
        });
        let built = execute(workspace_tests().arg("--no-run"));
        set_up.join().map_err(|_| anyhow!("set-up panicked"))??;
        built
    })
}
