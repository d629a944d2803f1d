//! `cargo xtask test`

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use xtask::System;

use super::{cargo, execute};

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

pub fn run(target: &Path, arguments: &[OsString]) -> Result<()> {
    System::new(target)?.test_tools()?;
    execute(workspace_tests().args(arguments))
}
