//! `cargo xtask installs`

use std::ffi::OsString;
use std::fs;
use std::process::Command;

use anyhow::{Context, Result};

use super::archive;
use super::commands::{cargo, checkout, execute, flags, ignored_tests};

/// Installs the last commit with cargo, unpacks an archive of the checkout, and tests both once
/// everything that they were made from is gone.
pub fn run(arguments: &[OsString]) -> Result<()> {
    let [headless] = flags(arguments, ["--headless"])?;
    let outside = tempfile::Builder::new().prefix("clästrace Ω ").tempdir()?;
    let [clone, build, installed, unpacked] =
        ["the clone", "the büild", "by cargo é", "by tar é"].map(|it| outside.path().join(it));

    execute(Command::new("git").args(["clone", "--quiet"]).arg(checkout()).arg(&clone))?;
    let url = format!("file://{}", clone.display());
    let mut install = cargo(&["install", "--locked", "--git", &url, "clastrace"]);
    install.args(archive::features(headless)).current_dir(&outside);
    execute(install.arg("--root").arg(&installed).arg("--target-dir").arg(&build))?;

    let archive = archive::for_linux(&build, headless, outside.path())?;
    fs::create_dir(&unpacked)?;
    execute(Command::new("tar").arg("-xf").arg(archive).current_dir(&unpacked))?;
    let folder = fs::read_dir(&unpacked)?.next().context("the archive is empty")??.path();

    [clone, build].iter().try_for_each(fs::remove_dir_all)?;
    let mut test = ignored_tests("installing::");
    test.env("CLASTRACE_TEST_INSTALLED", installed).env("CLASTRACE_TEST_UNPACKED", folder);
    execute(test.envs(headless.then_some(("CLASTRACE_TEST_HEADLESS", "1"))))
}
