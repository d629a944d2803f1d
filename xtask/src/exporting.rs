//! The tools that exports are tested with.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::{System, output_of};

const VALIDATOR: &str = "gltf-validator@2.0.0-dev.3.10";

pub struct ExportTools {
    /// Stands for `/usr`, and has CMake and Make.
    pub building: PathBuf,
    /// Node.js finds Khronos' glTF validator here.
    pub node_modules: PathBuf,
}

impl System {
    pub fn export_tools(&mut self) -> Result<ExportTools> {
        let building = self.part("building", "CMake and Make", |system, folder| {
            let (apt, own) = (system.apt()?, ["cmake", "cmake-data", "make"]);
            let mut packages = apt.missing(None, &own, |_| false)?;
            packages
                .retain(|package| !own.iter().any(|name| package.starts_with(&format!("{name}="))));
            packages.extend(own.map(str::to_owned));
            apt.unpack(&packages, folder)
        })?;
        let validator = self.part("gltf", "Khronos' glTF validator", |_, folder| {
            fs::write(folder.join("package.json"), "{}")?;
            let install = [
                "install",
                "--no-audit",
                "--no-fund",
                "--no-package-lock",
                "--ignore-scripts",
                VALIDATOR,
            ];
            output_of(Command::new("npm").args(install).current_dir(folder))
                .context("`./dev test` installs npm")
                .map(drop)
        })?;
        Ok(ExportTools {
            building: building.join("usr"),
            node_modules: validator.join("node_modules"),
        })
    }
}
