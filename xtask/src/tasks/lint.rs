//! `cargo xtask lint`

use std::path::Path;

use anyhow::Result;

use super::cross::{self, Glslang};
use super::test::workspace_tests;
use super::{cargo, execute};

const DENY: [&str; 3] = ["--", "-D", "warnings"];

pub fn run(target: &Path) -> Result<()> {
    execute(&mut cargo(&["fmt", "--all", "--check"]))?;
    execute(cargo(&["clippy", "--workspace", "--all-targets", "--locked"]).args(DENY))?;
    execute(
        cargo(&["clippy", "--workspace", "--all-targets", "--no-default-features", "--locked"])
            .args(DENY),
    )?;
    let glslang = Glslang::built_by(workspace_tests().arg("--no-run"))?;
    execute(cross::clippy(target, &glslang)?.arg("--keep-going").args(DENY))
}
