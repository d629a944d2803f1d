//! `cargo xtask lint`

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::commands::{cargo, execute};
use super::cross;
use super::steps::Steps;

const DENY_WARNINGS: [&str; 3] = ["--", "-D", "warnings"];

pub fn run(target: &Path, steps: &mut Steps) -> Result<()> {
    format_and_clippy(steps)?;

    // If glslang dropped out, `cc` would lose a feature and all C code would be compiled again.
    let headless = ["--no-default-features", "--features=clastrace-shader-build/compiler"];
    steps.run("clippy without the inspector", clippy().args(headless).args(DENY_WARNINGS))?;

    // `--examples` gives the dependencies the features that clippy has checked them with.
    let mut doc = cargo(&["doc", "--workspace", "--locked", "--no-deps", "--keep-going"]);
    doc.args(["--lib", "--bin", "clastrace", "--examples"]);
    steps.run("rustdoc", doc.env("RUSTDOCFLAGS", "-D warnings"))?;

    steps.time("clippy for Windows", || {
        execute(cross::clippy(target)?.arg("--keep-going").args(DENY_WARNINGS))
    })
}

pub fn format_and_clippy(steps: &mut Steps) -> Result<()> {
    steps.run("rustfmt", &mut cargo(&["fmt", "--all", "--check"]))?;
    steps.run("clippy", clippy().args(DENY_WARNINGS))
}

fn clippy() -> Command {
    cargo(&["clippy", "--workspace", "--all-targets", "--locked"])
}
