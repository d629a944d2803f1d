//! `cargo xtask archive`

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::Result;
use xtask::System;

use super::commands::{cargo, checkout, execute, flags};
use super::cross;

const DOCUMENTS: [&str; 4] = ["README.md", "LICENSE-APACHE", "LICENSE-MIT", "docs"];

/// What tells cargo to build the command, with or without the inspector.
pub fn features(headless: bool) -> impl Iterator<Item = &'static str> {
    headless.then_some("--no-default-features").into_iter()
}

/// Makes a folder in `into` with the command and its documents, and gives its name.
fn gather(executable: &Path, system: &str, headless: bool, into: &Path) -> Result<String> {
    let version = env!("CARGO_PKG_VERSION");
    let kind = if headless { "-headless" } else { "" };
    let name = format!("clastrace-{version}-{system}{kind}");
    let folder = into.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    fs::create_dir_all(&folder)?;
    let documents = DOCUMENTS.map(|it| checkout().join(it));
    execute(Command::new("cp").arg("-r").arg(executable).args(documents).arg(&folder))?;
    Ok(name)
}

/// Builds in `build`, and gives the path of the archive in `into`.
pub fn for_linux(build: &Path, headless: bool, into: &Path) -> Result<PathBuf> {
    let mut command = cargo(&["build", "--release", "--locked", "--package", "clastrace"]);
    execute(command.args(features(headless)).arg("--target-dir").arg(build))?;
    let system = format!("{}-linux", env::consts::ARCH);
    let name = gather(&build.join("release/clastrace"), &system, headless, into)?;
    let archive = into.join(format!("{name}.tar.gz"));
    let mut tar = Command::new("tar");
    tar.args(["--owner=0", "--group=0", "--mode=go-w", "--remove-files", "-czf"]);
    execute(tar.arg(&archive).arg(name).current_dir(into))?;
    Ok(archive)
}

fn for_windows(target: &Path, headless: bool, into: &Path) -> Result<PathBuf> {
    execute(cross::build(target)?.arg("--release").args(features(headless)))?;
    let name = gather(&cross::executable(target, "release"), "x86_64-windows", headless, into)?;
    let archive = into.join(format!("{name}.zip"));
    if archive.exists() {
        fs::remove_file(&archive)?;
    }
    let mut zip = Command::new(System::new(target)?.zip()?);
    execute(
        zip.args(["--quiet", "--recurse-paths", "--move"])
            .arg(&archive)
            .arg(name)
            .current_dir(into),
    )?;
    Ok(archive)
}

pub fn run(target: &Path, arguments: &[OsString]) -> Result<()> {
    let [headless, windows] = flags(arguments, ["--headless", "--windows"])?;
    let make = if windows { for_windows } else { for_linux };
    println!("{}", make(target, headless, &target.join("archives"))?.display());
    Ok(())
}
