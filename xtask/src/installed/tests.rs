//! Trees of empty files, laid out as each distribution lays out its packages.

#![allow(clippy::unwrap_used)]

use std::env::consts::ARCH;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::installation::Installation;
use super::packages::{FILES, File};

fn write(path: PathBuf, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

/// A loader, a validation layer and headers of one version.
fn install_vulkan(prefix: &Path, libraries: &str, patch: u32) {
    let libraries = prefix.join(libraries);
    write(libraries.join(format!("libvulkan.so.1.3.{patch}")), "");
    symlink(format!("libvulkan.so.1.3.{patch}"), libraries.join("libvulkan.so.1")).unwrap();
    write(libraries.join("libValidation.so"), "");
    let layer = json!({"library_path": "libValidation.so", "api_version": format!("1.4.{patch}")});
    let manifest = prefix.join("share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json");
    write(manifest, &json!({"layer": layer}).to_string());
    let header = format!("#define VK_HEADER_VERSION {patch}\n");
    write(prefix.join("include/vulkan/vulkan_core.h"), &header);
}

fn tree(release: &str, libraries: &str, driver_manifest: &str, patch: u32) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    let usr = root.path().join("usr");
    write(root.path().join("etc/os-release"), release);
    install_vulkan(&usr, libraries, patch);
    let lavapipe = usr.join(libraries).join("libvulkan_lvp.so");
    let driver = json!({"ICD": {"library_path": lavapipe, "api_version": format!("1.4.{patch}")}});
    write(lavapipe, "");
    write(usr.join("share/vulkan/icd.d").join(driver_manifest), &driver.to_string());
    for (file, _) in FILES {
        let path = match *file {
            File::Program(name) => usr.join("bin").join(name),
            File::Library(name) => usr.join(libraries).join(name),
            File::Data(name) => usr.join("share").join(name),
        };
        write(path, "");
    }
    root
}

fn library_named_in(manifest: &Path, member: &str) -> PathBuf {
    let json: Value = serde_json::from_slice(&fs::read(manifest).unwrap()).unwrap();
    json[member]["library_path"].as_str().unwrap().into()
}

#[test]
fn each_distribution_has_its_own_places_and_package_names() {
    let multiarch = format!("lib/{ARCH}-linux-gnu");
    let per_processor = format!("lvp_icd.{ARCH}.json");
    for (release, libraries, manifest, advice) in [
        ("ID=pop\nID_LIKE=\"ubuntu debian\"", &*multiarch, "lvp_icd.json", "apt install xvfb\n"),
        ("ID=fedora", "lib64", &per_processor, "dnf install xorg-x11-server-Xvfb\n"),
        ("ID=arch", "lib", "lvp_icd.json", "pacman -S xorg-server-xvfb\n"),
        ("ID=other", "lib", &per_processor, "apt install xvfb, or sudo dnf"),
    ] {
        let root = tree(release, libraries, manifest, 328);
        let libraries = root.path().join("usr").join(libraries);
        let installation = Installation::new(root.path(), None);
        installation.check_for_lavapipe().unwrap();
        assert_eq!(installation.loader_folder().unwrap(), libraries);
        assert_eq!(installation.headers(), Some(root.path().join("usr/include")));
        let driver = installation.copy_driver_manifest(root.path()).unwrap();
        assert_eq!(library_named_in(&driver, "ICD"), libraries.join("libvulkan_lvp.so"));

        fs::remove_file(root.path().join("usr/bin/Xvfb")).unwrap();
        let error = installation.check_for_lavapipe().unwrap_err().to_string();
        assert!(error.contains("usr/bin/Xvfb is missing") && error.contains(advice), "{error}");
        installation.check_for_own_driver().unwrap();
    }
}

#[test]
fn all_that_is_too_old_is_named_at_once_and_an_sdk_can_replace_it() {
    let root = tree("ID=ubuntu", "lib", "lvp_icd.json", 275);
    let installation = Installation::new(root.path(), None);
    let error = installation.check_for_lavapipe().unwrap_err().to_string();
    for expected in [
        "validation layer is too old: it is for Vulkan 1.4.275, and the tests need 1.4.325",
        "loader is too old: it is for Vulkan 1.3.275",
        "lavapipe is too old",
        "sudo apt install libvulkan1 mesa-vulkan-drivers vulkan-validationlayers\n",
    ] {
        assert!(error.contains(expected), "{error}");
    }
    assert_eq!(installation.headers(), None);

    let sdk = root.path().join("sdk");
    install_vulkan(&sdk, "lib", 335);
    let installation = Installation::new(root.path(), Some(sdk.clone()));
    installation.check_for_own_driver().unwrap();
    let copy = installation.copy_validation_manifest(root.path()).unwrap().join("validation.json");
    assert_eq!(library_named_in(&copy, "layer"), sdk.join("lib/libValidation.so"));
    assert_eq!(installation.headers(), Some(sdk.join("include")));
}

#[test]
fn a_manifest_without_its_library_counts_as_missing() {
    let root = tree("ID=arch", "lib", "lvp_icd.json", 328);
    fs::remove_file(root.path().join("usr/lib/libvulkan_lvp.so")).unwrap();
    let error = Installation::new(root.path(), None).check_for_lavapipe().unwrap_err().to_string();
    assert!(error.contains("lavapipe is missing") && error.contains("vulkan-swrast"), "{error}");
}
