//! Chooses between the packages that are unpacked on Debian 12 and those that are installed.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::exporting::ExportTools;
use crate::installed::{Installation, LAVAPIPE};
use crate::system::System;
use crate::test_tools::TestTools;

/// A folder that stands for `/`. The tests then use the packages installed there, even on Debian 12.
const ROOT_VARIABLE: &str = "CLASTRACE_TEST_ROOT";

/// `None` on Debian 12, where packages are unpacked instead.
fn installation() -> Result<Option<Installation>> {
    let sdk = env::var_os("VULKAN_SDK").map(PathBuf::from);
    if let Some(root) = env::var_os(ROOT_VARIABLE) {
        return Ok(Some(Installation::new(&std::path::absolute(root)?, sdk)));
    }
    let installation = Installation::new(Path::new("/"), sdk);
    Ok((!installation.is_debian_12()).then_some(installation))
}

impl System {
    /// Everything that the tests need. The error lists what is missing or too old.
    pub fn test_tools(&mut self) -> Result<TestTools> {
        let Some(installation) = installation()? else { return self.unpacked_tools() };
        installation.check_for_lavapipe()?;
        let mut tools = self.installed_tools(&installation)?;
        tools.driver_manifest = installation.copy_driver_manifest(&self.manifests())?;
        tools.exporting = Some(ExportTools {
            building: installation.usr(),
            node_modules: self.gltf_validator()?,
        });
        Ok(tools)
    }

    /// What the tests need on a machine with a driver of its own.
    pub fn tools_for_own_driver(&mut self) -> Result<TestTools> {
        let Some(installation) = installation()? else { return self.unpacked_tools() };
        installation.check_for_own_driver()?;
        self.installed_tools(&installation)
    }

    /// Unpacks lavapipe for a machine with no capable driver, or says how to install it.
    pub fn fallback_driver(&mut self) -> Result<()> {
        let Some(installation) = installation()? else { return self.driver().map(drop) };
        bail!(
            "no Vulkan driver here has ray tracing. Mesa's lavapipe has, from version 25.0: {}",
            installation.install_advice(&[&LAVAPIPE])
        )
    }

    fn manifests(&self) -> PathBuf {
        self.folder.join("installed")
    }

    fn installed_tools(&mut self, installation: &Installation) -> Result<TestTools> {
        let headers = match installation.headers() {
            Some(headers) => headers,
            None => self.headers()?,
        };
        let loader_folder = installation.loader_folder()?;
        Ok(TestTools {
            driver_manifest: PathBuf::new(),
            libraries: vec![loader_folder.clone(), installation.library_folder()],
            programs: installation.usr().join("bin"),
            new_loader: loader_folder,
            validation: installation.copy_validation_manifest(&self.manifests())?,
            headers,
            shared_data: installation.usr().join("share"),
            exporting: None,
        })
    }
}
