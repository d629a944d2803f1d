//! `cargo xtask quick`

use std::collections::BTreeSet;
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::commands::{cargo, workspace_tests};
use super::lint;
use super::steps::Steps;

/// The one test binary that needs a Vulkan driver. Every other is part of this task.
const NEEDS_GPU: &str = "loader";

pub fn run(steps: &mut Steps) -> Result<()> {
    lint::format_and_clippy(steps)?;

    let mut tests = workspace_tests();
    tests.args(["--quiet", "--lib", "--bins"]);
    for name in tests_without_gpu(&workspace_metadata()?) {
        tests.args(["--test", name]);
    }
    steps.run("tests that need no GPU", &mut tests)?;
    steps.run("examples in rustdoc", workspace_tests().args(["--quiet", "--doc"]))
}

fn workspace_metadata() -> Result<Value> {
    let mut command = cargo(&["metadata", "--format-version=1", "--no-deps"]);
    let output = command.stderr(Stdio::inherit()).output().context("cargo could not be started")?;
    ensure!(output.status.success(), "cargo could not list the workspace's tests");
    Ok(serde_json::from_slice(&output.stdout)?)
}

fn tests_without_gpu(metadata: &Value) -> BTreeSet<&str> {
    let packages = metadata["packages"].as_array().into_iter().flatten();
    let targets = packages.filter_map(|package| package["targets"].as_array()).flatten();
    let tests = targets.filter(|target| target["kind"][0] == "test");
    tests.filter_map(|test| test["name"].as_str()).filter(|&name| name != NEEDS_GPU).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn test_binaries_of_every_crate_are_found_and_the_loader_tests_left_out() -> Result<()> {
        let metadata = workspace_metadata()?;
        let found = tests_without_gpu(&metadata);
        assert!(found.contains("shaders") && found.contains("window"), "{found:?}");
        assert!(!found.contains("loader") && !found.contains("figures"), "{found:?}");
        Ok(())
    }
}
