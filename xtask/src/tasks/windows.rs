//! `cargo xtask windows`

use std::ffi::OsString;
use std::path::Path;

use anyhow::Result;
use xtask::System;

use super::cross::{self, Glslang};
use super::execute;
use super::test::{ignored_tests, workspace_tests};

pub fn run(target: &Path, arguments: &[OsString]) -> Result<()> {
    System::new(target)?.wine()?;
    let glslang = Glslang::built_by(workspace_tests().arg("--no-run"))?;
    execute(&mut cross::build(target, &glslang)?)?;
    let executable = cross::executable(target, "debug");
    let filter = arguments.first().map(|it| it.to_string_lossy()).unwrap_or_default();
    execute(ignored_tests(&format!("windows::{filter}")).env("CLASTRACE_TEST_WINDOWS", executable))
}
