//! The capture layer, registered with the loader for programs that clastrace does not start.

use std::io;
use std::path::{Path, PathBuf};

use super::manifests::CAPTURE;
use super::unpack::{self, library_name, manifest_name};
use super::user_folder::user_folder;
use super::{loader_path, private_folder};

/// Set to 1, it turns the installed layer on.
pub const SWITCH: &str = "CLASTRACE_CAPTURE";

#[derive(Clone, Copy)]
enum Kind {
    /// For vkconfig, and for whoever names the layer.
    Explicit,
    /// For whoever sets the switch.
    Implicit,
}

struct Places {
    data: PathBuf,
}

impl Places {
    fn new() -> io::Result<Self> {
        let home = if cfg!(windows) { "LOCALAPPDATA" } else { "HOME" };
        let data = user_folder("XDG_DATA_HOME", ".local/share");
        data.map(|data| Self { data }).ok_or(io::Error::other(format!("{home} is not set")))
    }

    fn libraries(&self) -> PathBuf {
        self.data.join("clastrace").join("installed")
    }

    /// On Linux the loader looks here. On Windows it is told to.
    fn manifests(&self, kind: Kind) -> PathBuf {
        let parent = if cfg!(windows) { self.libraries() } else { self.data.join("vulkan") };
        parent.join(match kind {
            Kind::Explicit => "explicit_layer.d",
            Kind::Implicit => "implicit_layer.d",
        })
    }
}

/// Gives the path of the implicit layer's manifest.
pub fn install() -> io::Result<PathBuf> {
    let places = Places::new()?;
    // Both are checked before anything is written.
    let explicit = private_folder::make(&places.manifests(Kind::Explicit))?;
    let implicit = private_folder::make(&places.manifests(Kind::Implicit))?;
    let folder = unpack::unpack(CAPTURE, &places.libraries())?;
    let library = folder.join(library_name(CAPTURE)).to_string_lossy().into_owned();
    let register = |kind, folder: &Path, json: String| {
        let manifest = loader_path::of(folder)?.join(manifest_name(CAPTURE));
        unpack::put(&manifest, json.as_bytes(), folder)?;
        registry::set(kind, Some(&manifest)).map(|_| manifest)
    };
    register(Kind::Explicit, &explicit, CAPTURE.to_json(&library))?;
    let manifest = register(Kind::Implicit, &implicit, CAPTURE.to_implicit_json(&library, SWITCH))?;
    if let Some(root) = folder.parent() {
        unpack::remove_builds(CAPTURE, root, &folder, 0);
    }
    Ok(manifest)
}

/// Says whether there was anything to remove.
pub fn uninstall() -> io::Result<bool> {
    let places = Places::new()?;
    let mut found = false;
    for kind in [Kind::Implicit, Kind::Explicit] {
        found |= registry::set(kind, None)?;
        found |= unpack::remove(&places.manifests(kind).join(manifest_name(CAPTURE)))?;
    }
    found |= unpack::remove(&places.libraries())?;
    // It stays if it holds anything else.
    let _ = std::fs::remove_dir(places.data.join("clastrace"));
    Ok(found)
}

/// The loader finds a manifest by its folder alone.
#[cfg(unix)]
mod registry {
    pub fn set(_: super::Kind, _: Option<&std::path::Path>) -> std::io::Result<bool> {
        Ok(false)
    }
}

#[cfg(windows)]
mod registry {
    use std::io;
    use std::path::Path;

    use super::{CAPTURE, Kind, manifest_name};

    /// Makes this our only entry among the user's layers, and says whether there was one before.
    pub fn set(kind: Kind, manifest: Option<&Path>) -> io::Result<bool> {
        let key = windows_registry::CURRENT_USER.create(match kind {
            Kind::Explicit => r"Software\Khronos\Vulkan\ExplicitLayers",
            Kind::Implicit => r"Software\Khronos\Vulkan\ImplicitLayers",
        })?;
        let is_ours = |name: &String| Path::new(name).ends_with(manifest_name(CAPTURE));
        let old: Vec<_> = key.values()?.map(|(name, _)| name).filter(is_ours).collect();
        old.iter().try_for_each(|name| key.remove_value(name))?;
        // 0 means that the entry counts.
        if let Some(path) = manifest {
            key.set_u32(path.to_string_lossy(), 0)?;
        }
        Ok(!old.is_empty())
    }
}
