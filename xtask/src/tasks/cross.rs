//! Cargo for Windows, from Linux.

use std::env;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use serde_json::Value;
use xtask::{System, Toolchain};

use super::succeeded;

const TARGET: &str = "x86_64-pc-windows-gnu";

/// Cargo settings that link the shader compiler which another build has made. It is C++, so it does
/// not care which Rust it is linked with, and it takes minutes to compile.
pub struct Glslang(Vec<String>);

impl Glslang {
    /// Runs a cargo command for this machine, and takes what its glslang build script said.
    pub fn built_by(cargo: &mut Command) -> Result<Self> {
        cargo.arg("--message-format=json-render-diagnostics").stdout(Stdio::piped());
        let mut child = cargo.spawn()?;
        let lines = child.stdout.take().into_iter().flat_map(|it| BufReader::new(it).lines());
        let is_glslang = |message: &Value| {
            message["reason"] == "build-script-executed"
                && message["package_id"].as_str().is_some_and(|id| id.contains("#glslang-sys@"))
        };
        let messages = lines.map_while(Result::ok).filter_map(|it| serde_json::from_str(&it).ok());
        let said = messages.filter(is_glslang).last();
        succeeded(child.wait()?)?;
        let said = said.context("cargo did not build glslang")?;
        let setting = |(key, member)| {
            let host = format!("{}-unknown-linux-gnu", env::consts::ARCH);
            format!("--config=target.{host}.glslang.rustc-link-{key}={}", said[member])
        };
        Ok(Self([("lib", "linked_libs"), ("search", "linked_paths")].map(setting).into()))
    }
}

/// It has a compiler of its own, and so a target folder of its own.
fn folder(target: &Path) -> PathBuf {
    target.join("windows")
}

pub fn executable(target: &Path, profile: &str) -> PathBuf {
    folder(target).join(TARGET).join(profile).join("clastrace.exe")
}

fn cargo(verb: &str, target: &Path, glslang: &Glslang, mingw: Toolchain) -> Result<Command> {
    let rust = System::new(target)?.rust_with_source()?;
    let mut command = Command::new(rust.programs.join("cargo"));
    command.args([verb, "--locked", "--target", TARGET, "-Zbuild-std=std,panic_unwind"]);
    command.args(&glslang.0).env("RUSTC_BOOTSTRAP", "1").env("CARGO_TARGET_DIR", folder(target));

    let tools = [rust, mingw];
    let mut path: Vec<_> = tools.iter().map(|it| it.programs.clone()).collect();
    path.extend(env::var_os("PATH").iter().flat_map(env::split_paths));
    // Unless it is on the path, cargo looks in its home first, and finds the other Rust's clippy.
    path.extend(env::var_os("CARGO_HOME").map(|home| Path::new(&home).join("bin")));
    command.env("PATH", env::join_paths(path)?);
    command.env("LD_LIBRARY_PATH", env::join_paths(tools.iter().map(|it| &it.libraries))?);
    Ok(command)
}

pub fn build(target: &Path, glslang: &Glslang) -> Result<Command> {
    let mingw = System::new(target)?.mingw()?;
    cargo("build", target, glslang, mingw)
}

/// Nothing is linked, so the C code of dependencies is not compiled. The standard library is, and needs dlltool.
pub fn clippy(target: &Path, glslang: &Glslang) -> Result<Command> {
    let binutils = System::new(target)?.mingw_binutils()?;
    let mut command = cargo("clippy", target, glslang, binutils)?;
    command.envs(["CC", "CXX", "AR"].map(|tool| (format!("{tool}_{TARGET}"), "true")));
    Ok(command)
}
