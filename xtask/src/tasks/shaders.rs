//! `cargo xtask shaders`

use std::env;
use std::process::Command;

use anyhow::Result;

use super::commands::{cargo, checkout, execute};

pub fn run() -> Result<()> {
    // Only a build script knows its crate's generated definitions, and it normally refuses to run
    // with old SPIR-V. With this variable it stores them instead. Clippy runs the scripts, and
    // shares the work on dependencies with `./dev quick`.
    let mut clippy = cargo(&["clippy", "--workspace", "--all-targets", "--locked", "--keep-going"]);
    let checked = execute(clippy.env("CLASTRACE_RENEW_SHADERS", "1"));

    // A mistake in the Rust code need not keep the shaders from compiling.
    let mut build = cargo(&["build", "--workspace", "--locked", "--example", "renew-shaders"]);
    execute(&mut build)?;
    let renew = env::current_exe()?.with_file_name("examples").join("renew-shaders");
    execute(Command::new(renew).current_dir(checkout()))?;
    checked
}
