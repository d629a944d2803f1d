//! Finds the installed tools, and says which are missing or too old.

use std::env::consts::ARCH;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::manifest::{Manifest, Version, write_if_different};
use super::packages::{FILES, File, LAVAPIPE, LOADER, Package, PackageManager, VALIDATION};
use crate::test_tools::VALIDATION_VERSION_FILE;

/// What Mesa 25.0 reports, the oldest that the tests have run on.
const OLDEST_LAVAPIPE: Version = Version([1, 4, 305]);
/// The headers that the C programs are written against, with revision 4 of the extension. A
/// validation layer reports structs and values that are newer than itself as errors.
const OLDEST_HEADERS: Version = Version([1, 4, 325]);
/// The tests need a loader that orders layers as it is told to. None older is known to.
const OLDEST_LOADER: Version = Version([1, 3, 297]);

pub struct Installation {
    root: PathBuf,
    /// A Vulkan SDK's validation layer, loader and headers come before the distribution's.
    sdk: Option<PathBuf>,
    /// The text of `/etc/os-release`.
    release: String,
}

/// Something that is missing or too old.
struct Problem {
    text: String,
    package: &'static Package,
}

impl Installation {
    pub fn new(root: &Path, sdk: Option<PathBuf>) -> Self {
        let release = fs::read_to_string(root.join("etc/os-release")).unwrap_or_default();
        Self { root: root.to_owned(), sdk, release }
    }

    /// Distributions that are built on it count too.
    pub fn is_debian_12(&self) -> bool {
        self.release.lines().any(|line| line.ends_with("_CODENAME=bookworm"))
    }

    pub fn usr(&self) -> PathBuf {
        self.root.join("usr")
    }

    /// The first of Ubuntu's, Fedora's and Arch's places that exists. On Fedora, `lib` is 32-bit.
    pub fn library_folder(&self) -> PathBuf {
        let folders = [format!("lib/{ARCH}-linux-gnu"), "lib64".to_owned()];
        let found = folders.iter().map(|it| self.usr().join(it)).find(|it| it.is_dir());
        found.unwrap_or(self.usr().join("lib"))
    }

    fn lavapipe(&self) -> Option<Manifest> {
        let folder = self.usr().join("share/vulkan/icd.d");
        let names = [format!("lvp_icd.{ARCH}.json"), "lvp_icd.json".to_owned()];
        names.iter().find_map(|it| Manifest::read(&folder.join(it), "ICD", &self.library_folder()))
    }

    fn validation(&self) -> Option<Manifest> {
        let read = |prefix: &Path, libraries: &Path| {
            let name = "share/vulkan/explicit_layer.d/VkLayer_khronos_validation.json";
            Manifest::read(&prefix.join(name), "layer", libraries)
        };
        let of_sdk = self.sdk.as_ref().and_then(|sdk| read(sdk, &sdk.join("lib")));
        of_sdk.or_else(|| read(&self.usr(), &self.library_folder()))
    }

    pub fn loader_folder(&self) -> Result<PathBuf> {
        let of_sdk = self.sdk.iter().map(|sdk| sdk.join("lib"));
        let mut folders = of_sdk.chain([self.library_folder()]);
        folders.find(|it| it.join("libvulkan.so.1").is_file()).context("there is no Vulkan loader")
    }

    /// `libvulkan.so.1` is a link to a file with the whole version in its name.
    fn loader_version(folder: &Path) -> Option<Version> {
        let file = folder.join("libvulkan.so.1").canonicalize().ok()?;
        Version::parse(file.file_name()?.to_str()?.strip_prefix("libvulkan.so.")?)
    }

    /// The folder that holds `vulkan/vulkan_core.h`, if that is new enough.
    pub fn headers(&self) -> Option<PathBuf> {
        let is_new_enough = |folder: &PathBuf| {
            let text = fs::read_to_string(folder.join("vulkan/vulkan_core.h")).unwrap_or_default();
            let patch = text.lines().find_map(|it| it.strip_prefix("#define VK_HEADER_VERSION "));
            // The patch number goes on rising across minor versions.
            patch.and_then(|it| it.trim().parse().ok()) >= Some(OLDEST_HEADERS.0[2])
        };
        let prefixes = self.sdk.iter().cloned().chain([self.usr()]);
        prefixes.map(|it| it.join("include")).find(is_new_enough)
    }

    /// Gives the copy, which is laid out as the lavapipe that is unpacked on Debian 12.
    pub fn copy_driver_manifest(&self, into: &Path) -> Result<PathBuf> {
        let copy = into.join("driver/lavapipe.json");
        self.lavapipe().context("there is no lavapipe")?.copy_to(&copy)?;
        Ok(copy)
    }

    /// Gives a folder with only that manifest, so that the tests see no other installed layer.
    pub fn copy_validation_manifest(&self, into: &Path) -> Result<PathBuf> {
        let manifest = self.validation().context("there is no validation layer")?;
        let folder = into.join("validation");
        manifest.copy_to(&folder.join("validation.json"))?;
        let version = format!("{} from {}", manifest.version, manifest.path.display());
        write_if_different(&folder.join(VALIDATION_VERSION_FILE), &version)?;
        Ok(folder)
    }

    pub fn check_for_own_driver(&self) -> Result<()> {
        self.report(&self.vulkan_problems())
    }

    pub fn check_for_lavapipe(&self) -> Result<()> {
        let mut problems = self.vulkan_problems();
        let version = self.lavapipe().map(|it| it.version);
        problems.extend(version_problem("Mesa's lavapipe", version, OLDEST_LAVAPIPE, &LAVAPIPE));
        for (file, package) in FILES {
            let path = match *file {
                File::Program(name) => self.usr().join("bin").join(name),
                File::Library(name) => self.library_folder().join(name),
                File::Data(name) => self.usr().join("share").join(name),
            };
            if !path.exists() {
                problems.push(Problem { text: format!("{} is missing", path.display()), package });
            }
        }
        self.report(&problems)
    }

    fn vulkan_problems(&self) -> Vec<Problem> {
        let validation = self.validation().map(|it| it.version);
        // A loader whose file name has no version is given the benefit of the doubt.
        let loader = self.loader_folder().ok();
        let loader = loader.map(|it| Self::loader_version(&it).unwrap_or(OLDEST_LOADER));
        let problems = [
            version_problem("Khronos' validation layer", validation, OLDEST_HEADERS, &VALIDATION),
            version_problem("the Vulkan loader", loader, OLDEST_LOADER, &LOADER),
        ];
        problems.into_iter().flatten().collect()
    }

    fn report(&self, problems: &[Problem]) -> Result<()> {
        if problems.is_empty() {
            return Ok(());
        }
        let list: String = problems.iter().map(|it| format!("  {}\n", it.text)).collect();
        let packages: Vec<_> = problems.iter().map(|it| it.package).collect();
        bail!(
            "the tests cannot run:\n{list}Install or update them: {}\n\
             If your distribution has nothing newer, see \"Other distributions\" in \
             docs/contributing.md.",
            self.install_advice(&packages)
        )
    }

    /// On a distribution that is not known, this gives the command for each that is.
    pub fn install_advice(&self, packages: &[&Package]) -> String {
        match PackageManager::of(&self.release) {
            Some(manager) => manager.install_command(packages),
            None => PackageManager::ALL.map(|it| it.install_command(packages)).join(", or "),
        }
    }
}

fn version_problem(
    what: &str,
    found: Option<Version>,
    oldest: Version,
    package: &'static Package,
) -> Option<Problem> {
    let text = match found {
        None => format!("{what} is missing"),
        Some(found) if found < oldest => {
            format!("{what} is too old: it is for Vulkan {found}, and the tests need {oldest}")
        }
        Some(_) => return None,
    };
    Some(Problem { text, package })
}
