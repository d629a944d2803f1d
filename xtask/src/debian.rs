//! The tests' tools on Debian 12, whose own lavapipe and validation layer are too old.

use std::path::PathBuf;
use std::{fs, slice};

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::apt::BACKPORTS;
use crate::system::{System, libraries_in};
use crate::test_tools::{KNOWN_VALIDATION, TestTools, VALIDATION_VERSION_FILE};

impl System {
    /// A lavapipe with ray tracing, where `clastrace` looks for it.
    pub fn driver(&mut self) -> Result<PathBuf> {
        self.part("driver", "Mesa's lavapipe", |system, folder| {
            let apt = system.apt()?;
            let mut packages = apt.missing(Some(BACKPORTS), &["mesa-vulkan-drivers"], |name| {
                name.starts_with("libdrm")
            })?;
            packages.retain(|package| !package.starts_with("mesa-"));
            packages.push(format!("mesa-vulkan-drivers/{BACKPORTS}"));
            apt.unpack(&packages, &folder.join("root"))?;
            fs::rename(libraries_in(&folder.join("root")), folder.join("lib"))?;
            fs::remove_dir_all(folder.join("root"))?;
            let driver =
                json!({"library_path": "./lib/libvulkan_lvp.so", "api_version": "1.4.305"});
            Ok(fs::write(
                folder.join("lavapipe.json"),
                json!({"file_format_version": "1.0.0", "ICD": driver}).to_string(),
            )?)
        })
    }

    /// Debian's own validation layer is too old, but its Chromium carries a current one.
    fn validation(&mut self) -> Result<PathBuf> {
        self.part("validation", "a current validation layer and loader", |system, folder| {
            // Mirrors drop a version when the next security update comes.
            let apt = system.apt()?;
            let package = apt
                .available_version(KNOWN_VALIDATION)
                .or_else(|_| apt.available_version("chromium-common"))?;
            apt.unpack(slice::from_ref(&package), &folder.join("root"))?;
            for (file, part) in
                [("libVkLayer_khronos_validation.so", "layer"), ("libvulkan.so.1", "loader")]
            {
                fs::create_dir(folder.join(part))?;
                fs::rename(
                    folder.join("root/usr/lib/chromium").join(file),
                    folder.join(part).join(file),
                )?;
            }
            fs::remove_dir_all(folder.join("root"))?;
            fs::write(folder.join("layer").join(VALIDATION_VERSION_FILE), package)?;
            let extensions = ["VK_EXT_debug_utils", "VK_EXT_layer_settings"]
                .map(|name| json!({"name": name, "spec_version": "2"}));
            let layer = json!({
                "name": "VK_LAYER_KHRONOS_validation",
                "type": "GLOBAL",
                "library_path": "./libVkLayer_khronos_validation.so",
                "api_version": "1.4.350",
                "implementation_version": "1",
                "description": "Khronos validation layer",
                "instance_extensions": extensions,
            });
            let manifest = json!({"file_format_version": "1.2.0", "layer": layer});
            Ok(fs::write(folder.join("layer/validation.json"), manifest.to_string())?)
        })
    }

    fn programs_and_data(&mut self) -> Result<PathBuf> {
        self.part("tools", "Xvfb, vulkan-tools and the Stanford bunny", |system, folder| {
            let apt = system.apt()?;
            let always = ["xvfb", "x11-xkb-utils", "xkb-data", "vulkan-tools", "glmark2-data"];
            let libraries = [
                "libgl1-mesa-dri",
                "libegl1",
                "libegl-mesa0",
                "libxkbcommon-x11-0",
                "libxcursor1",
                "libxi6",
            ];
            let packages = apt.with_missing(&always, &libraries)?;
            apt.unpack(&packages, folder)?;

            // Xvfb runs xkbcomp from a fixed folder. With that string emptied it searches PATH.
            let server = folder.join("usr/bin/Xvfb");
            let mut bytes = fs::read(&server)?;
            let fixed = b"\0/usr/bin\0";
            let at = bytes
                .windows(fixed.len())
                .position(|it| it == fixed)
                .context("Xvfb has changed")?;
            bytes[at + 1] = 0;
            Ok(fs::write(server, bytes)?)
        })
    }

    /// A folder with GFXReconstruct's layer and its manifest, which the benchmark compares with.
    pub fn gfxreconstruct(&mut self) -> Result<PathBuf> {
        self.part("gfxreconstruct", "GFXReconstruct", |system, folder| {
            let root = folder.join("root");
            let library = "libVkLayer_gfxreconstruct.so";
            system.apt()?.unpack(&["gfxreconstruct".to_owned()], &root)?;
            fs::rename(libraries_in(&root).join(library), folder.join(library))?;
            let manifest =
                root.join("usr/share/vulkan/explicit_layer.d/VkLayer_gfxreconstruct.json");
            let mut manifest: Value = serde_json::from_slice(&fs::read(manifest)?)?;
            manifest["layer"]["library_path"] = format!("./{library}").into();
            fs::remove_dir_all(root)?;
            Ok(fs::write(folder.join("layer.json"), manifest.to_string())?)
        })
    }

    pub(crate) fn unpacked_tools(&mut self) -> Result<TestTools> {
        let driver = self.driver()?;
        let validation = self.validation()?;
        let tools = self.programs_and_data()?;
        Ok(TestTools {
            driver_manifest: driver.join("lavapipe.json"),
            libraries: vec![driver.join("lib"), libraries_in(&tools)],
            programs: tools.join("usr/bin"),
            new_loader: validation.join("loader"),
            validation: validation.join("layer"),
            headers: self.headers()?,
            exporting: Some(self.export_tools()?),
            shared_data: tools.join("usr/share"),
        })
    }
}
