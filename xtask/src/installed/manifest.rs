//! The JSON files by which the Vulkan loader finds a driver or a layer.

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::Result;
use serde_json::Value;

/// A version of Vulkan, such as 1.4.305.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(pub [u32; 3]);

impl Version {
    pub fn parse(text: &str) -> Option<Self> {
        let numbers: Option<Vec<_>> = text.split('.').map(|it| it.parse().ok()).collect();
        Some(Self(numbers?.try_into().ok()?))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [major, minor, patch] = self.0;
        write!(f, "{major}.{minor}.{patch}")
    }
}

pub struct Manifest {
    pub path: PathBuf,
    pub version: Version,
    json: Value,
}

impl Manifest {
    /// `member` is `ICD` or `layer`. The library's path is made absolute, so that a copy of the
    /// manifest works anywhere; a bare name is looked for in `libraries`.
    pub fn read(path: &Path, member: &str, libraries: &Path) -> Option<Self> {
        let mut json: Value = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
        let version = Version::parse(json[member]["api_version"].as_str()?)?;
        let name = json[member]["library_path"].as_str()?;
        let folder = if name.contains('/') { path.parent()? } else { libraries };
        let library = folder.join(name);
        if !library.is_file() {
            return None;
        }
        json[member]["library_path"] = library.to_str()?.into();
        Some(Self { path: path.to_owned(), version, json })
    }

    pub fn copy_to(&self, path: &Path) -> Result<()> {
        write_if_different(path, &self.json.to_string())
    }
}

/// Other test processes may be reading the file.
pub fn write_if_different(path: &Path, text: &str) -> Result<()> {
    if !fs::read_to_string(path).is_ok_and(|stored| stored == text) {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        fs::write(path, text)?;
    }
    Ok(())
}
