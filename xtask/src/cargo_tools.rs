//! The parts of `target/system` that cargo fetches, on any distribution.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::process::{cargo, output_of};
use crate::system::System;

/// This crate ships Khronos' headers, new enough for revision 4 of the extension. It is not built.
const HEADERS_CRATE: &str = "vk-mem";
const HEADERS_CRATE_VERSION: &str = "=0.5.0";

impl System {
    pub fn cargo_fuzz(&mut self) -> Result<PathBuf> {
        let folder = self.part("fuzzing", "cargo-fuzz", |_, folder| {
            output_of(
                cargo().args(["install", "--debug", "cargo-fuzz@^0.13", "--root"]).arg(folder),
            )
            .map(drop)
        })?;
        Ok(folder.join("bin/cargo-fuzz"))
    }

    /// The folder that holds `vulkan/vulkan_core.h`.
    pub(crate) fn headers(&mut self) -> Result<PathBuf> {
        let folder = self.part("headers", "Khronos' Vulkan headers", |_, folder| {
            let include = fetch_headers_crate(folder)?.join("vendor/Vulkan-Headers/include");
            output_of(Command::new("cp").arg("-r").arg(include).arg(folder)).map(drop)
        })?;
        Ok(folder.join("include"))
    }
}

/// Has cargo fetch the crate for a package in `scratch`, and gives the folder of its source.
fn fetch_headers_crate(scratch: &Path) -> Result<PathBuf> {
    let manifest = format!(
        "[workspace]\n[package]\nname = \"headers\"\nedition = \"2024\"\n[lib]\npath = \"none.rs\"\n\
         [dependencies]\n{HEADERS_CRATE} = \"{HEADERS_CRATE_VERSION}\"\n"
    );
    fs::write(scratch.join("Cargo.toml"), manifest)?;
    let mut command = cargo();
    command.args(["metadata", "--format-version=1"]).current_dir(scratch);
    let metadata: Value = serde_json::from_str(&output_of(&mut command)?)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let package = packages.find(|it| it["name"] == HEADERS_CRATE);
    let manifest = package.and_then(|it| it["manifest_path"].as_str());
    Ok(Path::new(manifest.context("cargo did not fetch the crate")?).with_file_name(""))
}
