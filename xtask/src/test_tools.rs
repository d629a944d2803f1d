//! Where the tests find what they need.

use std::fs;
use std::path::PathBuf;

use crate::exporting::ExportTools;

/// The package whose validation layer the tests are known to pass with. After moving to a newer
/// one, run `./dev test`, and change this and docs/contributing.md.
pub const KNOWN_VALIDATION: &str = "chromium-common=156.0.8078.149-1~deb12u1";
/// Lies beside the validation layer's manifest, and says where the layer came from.
pub const VALIDATION_VERSION_FILE: &str = "version.txt";

pub struct TestTools {
    pub driver_manifest: PathBuf,
    /// Folders for `LD_LIBRARY_PATH`. They hold the distribution's Vulkan loader.
    pub libraries: Vec<PathBuf>,
    pub programs: PathBuf,
    /// Holds a current loader, which unlike Debian 12's orders layers as it is told to.
    pub new_loader: PathBuf,
    /// Holds the manifest of a validation layer that knows the extension.
    pub validation: PathBuf,
    pub headers: PathBuf,
    /// Stands for `/usr/share`.
    pub shared_data: PathBuf,
    /// `None` only in `cargo xtask nvidia` on a system other than Debian 12.
    pub exporting: Option<ExportTools>,
}

impl TestTools {
    /// What to say beside a validation message if the layer is not the one that the tests are
    /// known to pass with.
    pub fn validation_caveat(&self) -> Option<String> {
        let version = fs::read_to_string(self.validation.join(VALIDATION_VERSION_FILE));
        validation_caveat(version.as_deref().unwrap_or("an unknown version").trim())
    }

    /// Leads to the unpacked parts of Mesa's OpenGL. Those that the system has were not unpacked.
    pub fn opengl_environment(&self) -> Vec<(&'static str, PathBuf)> {
        let mut drivers = self.libraries.iter().map(|folder| folder.join("dri"));
        let drivers = drivers.rfind(|folder| folder.join("swrast_dri.so").exists());
        let vendors = Some(self.shared_data.join("glvnd/egl_vendor.d")).filter(|it| it.is_dir());
        let all = [("LIBGL_DRIVERS_PATH", drivers), ("__EGL_VENDOR_LIBRARY_DIRS", vendors)];
        all.into_iter().filter_map(|(name, folder)| Some((name, folder?))).collect()
    }
}

fn validation_caveat(version: &str) -> Option<String> {
    (version != KNOWN_VALIDATION).then(|| {
        format!(
            "This validation layer ({version}) is not the one that the tests are known to pass \
             with ({KNOWN_VALIDATION}). Its message may come from a check that is new to \
             clastrace, and not from your change: run the test without your change to find out."
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_another_validation_layer_gets_a_caveat_and_it_names_both() {
        assert_eq!(validation_caveat(KNOWN_VALIDATION), None);
        let caveat = validation_caveat("chromium-common=157.0").unwrap_or_default();
        assert!(caveat.contains("=157.0") && caveat.contains(KNOWN_VALIDATION), "{caveat}");
    }
}
