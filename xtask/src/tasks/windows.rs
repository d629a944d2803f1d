//! `cargo xtask windows`

use std::ffi::OsString;
use std::path::Path;

use anyhow::Result;
use xtask::System;

use super::commands::{execute, ignored_tests};
use super::cross;

pub fn run(target: &Path, arguments: &[OsString]) -> Result<()> {
    System::new(target)?.wine()?;
    execute(&mut cross::build(target)?)?;
    let executable = cross::executable(target, "debug");
    let filter = arguments.first().map(|it| it.to_string_lossy()).unwrap_or_default();
    execute(ignored_tests(&format!("windows::{filter}")).env("CLASTRACE_TEST_WINDOWS", executable))
}
