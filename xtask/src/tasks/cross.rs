//! Cargo for Windows, from Linux.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use xtask::{System, Toolchain};

const TARGET: &str = "x86_64-pc-windows-gnu";

/// It has a compiler of its own, and so a target folder of its own.
fn folder(target: &Path) -> PathBuf {
    target.join("windows")
}

pub fn executable(target: &Path, profile: &str) -> PathBuf {
    folder(target).join(TARGET).join(profile).join("clastrace.exe")
}

fn cargo(verb: &str, target: &Path, mingw: Toolchain) -> Result<Command> {
    let rust = System::new(target)?.rust_with_source()?;
    let mut command = Command::new(rust.programs.join("cargo"));
    command.args([verb, "--locked", "--target", TARGET, "-Zbuild-std=std,panic_unwind"]);
    command.env("RUSTC_BOOTSTRAP", "1").env("CARGO_TARGET_DIR", folder(target));

    let tools = [rust, mingw];
    let mut path: Vec<_> = tools.iter().map(|it| it.programs.clone()).collect();
    path.extend(env::var_os("PATH").iter().flat_map(env::split_paths));
    // Unless it is on the path, cargo looks in its home first, and finds the other Rust's clippy.
    path.extend(env::var_os("CARGO_HOME").map(|home| Path::new(&home).join("bin")));
    command.env("PATH", env::join_paths(path)?);
    command.env("LD_LIBRARY_PATH", env::join_paths(tools.iter().map(|it| &it.libraries))?);
    Ok(command)
}

pub fn build(target: &Path) -> Result<Command> {
    let mingw = System::new(target)?.mingw()?;
    cargo("build", target, mingw)
}

/// Nothing is linked, so the C code of dependencies is not compiled. The standard library is, and needs dlltool.
pub fn clippy(target: &Path) -> Result<Command> {
    let binutils = System::new(target)?.mingw_binutils()?;
    let mut command = cargo("clippy", target, binutils)?;
    command.envs(["CC", "CXX", "AR"].map(|tool| (format!("{tool}_{TARGET}"), "true")));
    Ok(command)
}
