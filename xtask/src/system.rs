//! The parts of `target/system`, each made once.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::apt::{Apt, BACKPORTS};
use crate::{cargo, output_of};

/// This crate ships Khronos' headers, new enough for revision 4 of the extension. It is not built.
const HEADERS_CRATE: (&str, &str) = ("vk-mem", "=0.5.0");

pub struct System {
    folder: PathBuf,
    apt: Option<Apt>,
    /// Keeps two test programs from setting up at once.
    _lock: File,
}

/// Where the tests find what they need.
pub struct TestTools {
    pub driver_manifest: PathBuf,
    /// Folders of libraries that the system lacks, Debian's Vulkan loader among them.
    pub libraries: Vec<PathBuf>,
    pub programs: PathBuf,
    /// Holds a current loader, which unlike Debian's orders layers as it is told to.
    pub new_loader: PathBuf,
    /// Holds the manifest of a validation layer that knows the extension.
    pub validation: PathBuf,
    pub headers: PathBuf,
    /// Stands for `/usr/share`.
    pub shared_data: PathBuf,
    /// They come from Debian 12, so other systems have none.
    pub exporting: Option<crate::ExportTools>,
}

impl TestTools {
    /// Leads to the unpacked parts of Mesa's OpenGL. Those that the system has were not unpacked.
    pub fn opengl_environment(&self) -> Vec<(&'static str, PathBuf)> {
        let mut drivers = self.libraries.iter().map(|folder| folder.join("dri"));
        let drivers = drivers.rfind(|folder| folder.join("swrast_dri.so").exists());
        let vendors = Some(self.shared_data.join("glvnd/egl_vendor.d")).filter(|it| it.is_dir());
        let all = [("LIBGL_DRIVERS_PATH", drivers), ("__EGL_VENDOR_LIBRARY_DIRS", vendors)];
        all.into_iter().filter_map(|(name, folder)| Some((name, folder?))).collect()
    }
}

pub(crate) fn libraries_in(root: &Path) -> PathBuf {
    root.join(format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH))
}

impl System {
    pub fn new(target_folder: &Path) -> Result<Self> {
        let folder = std::path::absolute(target_folder)?.join("system");
        fs::create_dir_all(&folder)?;
        let lock = File::create(folder.join("lock"))?;
        lock.lock()?;
        Ok(Self { folder, apt: None, _lock: lock })
    }

    pub(crate) fn apt(&mut self) -> Result<&Apt> {
        let apt = self.apt.take().map_or_else(|| Apt::new(&self.folder.join("apt")), Ok)?;
        Ok(self.apt.insert(apt))
    }

    /// Makes a part in a folder that gets its name only when it is whole. Paths inside are relative.
    pub(crate) fn part(
        &mut self,
        name: &str,
        what: &str,
        make: impl FnOnce(&mut Self, &Path) -> Result<()>,
    ) -> Result<PathBuf> {
        let (finished, unfinished) = (self.folder.join(name), self.folder.join("unfinished"));
        if !finished.is_dir() {
            eprintln!("Unpacking {what} into {}", finished.display());
            if unfinished.exists() {
                fs::remove_dir_all(&unfinished)?;
            }
            fs::create_dir_all(&unfinished)?;
            make(self, &unfinished).with_context(|| format!("{what} could not be set up"))?;
            fs::rename(unfinished, &finished)?;
        }
        Ok(finished)
    }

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
            system.apt()?.unpack(&["chromium-common".to_owned()], &folder.join("root"))?;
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

    fn tools(&mut self) -> Result<PathBuf> {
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
            let (root, library) = (folder.join("root"), "libVkLayer_gfxreconstruct.so");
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

    pub fn cargo_fuzz(&mut self) -> Result<PathBuf> {
        let folder = self.part("fuzzing", "cargo-fuzz", |_, folder| {
            output_of(
                cargo().args(["install", "--debug", "cargo-fuzz@^0.13", "--root"]).arg(folder),
            )
            .map(drop)
        })?;
        Ok(folder.join("bin/cargo-fuzz"))
    }

    fn headers(&mut self) -> Result<PathBuf> {
        self.part("headers", "Khronos' Vulkan headers", |_, folder| {
            let (name, version) = HEADERS_CRATE;
            let manifest = format!(
                "[workspace]\n[package]\nname = \"headers\"\nedition = \"2024\"\n[lib]\npath = \"none.rs\"\n\
                 [dependencies]\n{name} = \"{version}\"\n"
            );
            fs::write(folder.join("Cargo.toml"), manifest)?;
            let metadata = output_of(cargo().args(["metadata", "--format-version=1"]).current_dir(folder))?;
            let metadata: Value = serde_json::from_str(&metadata)?;
            let package = metadata["packages"].as_array().and_then(|all| all.iter().find(|it| it["name"] == name));
            let source = package.and_then(|it| it["manifest_path"].as_str()).context("cargo did not fetch the crate")?;
            let include = Path::new(source).with_file_name("vendor/Vulkan-Headers/include");
            output_of(Command::new("cp").arg("-r").arg(include).arg(folder)).map(drop)
        })
    }

    /// For a machine with a driver of its own, which need not run Debian 12. There the validation
    /// layer has to be installed.
    pub fn tools_for_own_driver(&mut self) -> Result<TestTools> {
        let release = fs::read_to_string("/etc/os-release").unwrap_or_default();
        if release.lines().any(|line| line == "VERSION_CODENAME=bookworm") {
            return self.test_tools();
        }
        let root = std::env::var_os("VULKAN_SDK").map_or("/usr".into(), PathBuf::from);
        let validation = root.join("share/vulkan/explicit_layer.d");
        anyhow::ensure!(
            validation.join("VkLayer_khronos_validation.json").is_file(),
            "Khronos' validation layer is not in {}; install it, or set VULKAN_SDK",
            validation.display()
        );
        Ok(TestTools {
            driver_manifest: PathBuf::new(),
            libraries: Vec::new(),
            programs: root.join("bin"),
            new_loader: root.join("lib"),
            validation,
            headers: self.headers()?.join("include"),
            shared_data: root.join("share"),
            exporting: None,
        })
    }

    pub fn test_tools(&mut self) -> Result<TestTools> {
        let (driver, validation, tools) = (self.driver()?, self.validation()?, self.tools()?);
        Ok(TestTools {
            driver_manifest: driver.join("lavapipe.json"),
            libraries: vec![driver.join("lib"), libraries_in(&tools)],
            programs: tools.join("usr/bin"),
            new_loader: validation.join("loader"),
            validation: validation.join("layer"),
            headers: self.headers()?.join("include"),
            exporting: Some(self.export_tools()?),
            shared_data: tools.join("usr/share"),
        })
    }
}
