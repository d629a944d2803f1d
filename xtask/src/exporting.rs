//! The tools that exports are tested with.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::output_of;
use crate::system::System;

const VALIDATOR: &str = "gltf-validator@2.0.0-dev.3.10";

pub struct ExportTools {
    /// Stands for `/usr`, and has CMake and Make.
    pub building: PathBuf,
    /// Node.js finds Khronos' glTF validator here.
    pub node_modules: PathBuf,
}

impl System {
    /// With Debian 12's CMake and Make.
    pub fn export_tools(&mut self) -> Result<ExportTools> {
        let building = self.part("building", "CMake and Make", |system, folder| {
            let apt = system.apt()?;
            apt.unpack(&apt.with_missing(&["cmake", "cmake-data", "make"], &[])?, folder)
        })?;
        Ok(ExportTools { building: building.join("usr"), node_modules: self.gltf_validator()? })
    }

    /// Gives the `node_modules` that holds it.
    pub(crate) fn gltf_validator(&mut self) -> Result<PathBuf> {
        let folder = self.part("gltf", "Khronos' glTF validator", |_, folder| {
            fs::write(folder.join("package.json"), "{}")?;
            let mut npm = Command::new("npm");
            npm.args(["install", "--no-audit", "--no-fund", "--no-package-lock"]);
            npm.args(["--ignore-scripts", VALIDATOR]).current_dir(folder);
            output_of(&mut npm).context("it needs npm").map(drop)
        })?;
        Ok(folder.join("node_modules"))
    }
}
