//! Makes the Vulkan loader put our layers under a program.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use gpu::layer::Manifest;
use tempfile::TempDir;

use crate::launch;
use crate::outcome::{Failure, Status};

pub const CAPTURE: &Manifest = &capture_layer::MANIFEST;
pub const EMULATION: &Manifest = &emulation_layer::MANIFEST;

const ENABLED: &str = "VK_INSTANCE_LAYERS";
const EMULATED: &str = "CLASTRACE_EMULATED";

fn enabled() -> Vec<String> {
    let names = env::var_os(ENABLED).unwrap_or_default();
    env::split_paths(&names)
        .map(|name| name.to_string_lossy().into_owned())
        .filter(|name| !name.is_empty())
        .collect()
}

/// Whether a `clastrace` above this process has put the emulation layer under it.
pub fn is_emulated() -> bool {
    env::var_os(EMULATED).is_some()
}

/// Cargo keeps `deps` up to date even when it was only asked for the command.
fn library(layer: &Manifest) -> Result<PathBuf, Failure> {
    let name = format!("{DLL_PREFIX}{}{DLL_SUFFIX}", layer.library);
    let folder = env::current_exe()
        .ok()
        .and_then(|path| Some(path.parent()?.to_owned()))
        .unwrap_or_default();
    let found = [folder.join("deps").join(&name), folder.join(&name)]
        .into_iter()
        .find(|path| path.is_file());
    found.ok_or_else(|| {
        Failure::of_file(&folder.join(name), "is missing; keep the layers beside clastrace")
    })
}

/// Writes a layer's manifest into a folder of its own, since old loaders order layers by folder.
fn write_manifest(layer: &Manifest, library: &Path, root: &Path) -> io::Result<PathBuf> {
    let json = layer
        .to_json(library.to_str().ok_or(io::Error::other("the library's path is not Unicode"))?);
    let folder = root.join(format!(
        "{}-{:016x}",
        layer.library,
        xxhash_rust::xxh3::xxh3_64(json.as_bytes())
    ));
    fs::create_dir_all(&folder)?;
    let mut file = tempfile::NamedTempFile::new_in(&folder)?;
    file.write_all(json.as_bytes())?;
    file.persist(folder.join(format!("{}.json", layer.library)))?;
    Ok(folder)
}

/// Manifests outlive the command there, for a launcher that exits before its game has started.
fn cache_folder() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = variable("XDG_CACHE_HOME")
        .or_else(|| variable("LOCALAPPDATA"))
        .or_else(|| Some(variable("HOME")?.join(".cache")));
    Some(cache?.join("clastrace"))
}

/// A private folder that lasts for one run.
pub fn run_folder() -> Result<TempDir, Failure> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.prefix("clastrace-").tempdir().map_err(|error| {
        Failure::new(
            Status::BAD_INPUT,
            format!("no temporary folder can be made ({error}); set TMPDIR to a writable one"),
        )
    })
}

/// Turns layers on for a command. Layers that the user has turned on end up below ours, unless
/// their list names ours too; capture always goes above emulation.
pub fn enable(
    command: &mut Command,
    wanted: &[&Manifest],
    run_folder: &TempDir,
) -> Result<(), Failure> {
    enable_among(enabled(), command, wanted, run_folder)
}

fn enable_among(
    mut names: Vec<String>,
    command: &mut Command,
    wanted: &[&Manifest],
    run_folder: &TempDir,
) -> Result<(), Failure> {
    let position = |names: &[String], layer: &Manifest| {
        names.iter().position(|name| name == layer.layer_name())
    };
    let mut folders = Vec::new();
    for layer in [CAPTURE, EMULATION] {
        if position(&names, layer).is_none() {
            if !wanted.iter().any(|it| it.name == layer.name) {
                continue;
            }
            let place = position(&names, CAPTURE)
                .map(|capture| capture + 1)
                .or(position(&names, EMULATION));
            names.insert(place.unwrap_or(0), layer.layer_name().to_owned());
        }
        let library = library(layer)?;
        let cached = cache_folder().and_then(|cache| write_manifest(layer, &library, &cache).ok());
        let folder = cached.map_or_else(|| write_manifest(layer, &library, run_folder.path()), Ok);
        folders.push(folder.map_err(|error| {
            Failure::of_file(&library, format!("cannot be given a manifest: {error}"))
        })?);
    }
    // The loader ignores additions to its search path once the whole path is given.
    let search =
        if env::var_os("VK_LAYER_PATH").is_some() { "VK_LAYER_PATH" } else { "VK_ADD_LAYER_PATH" };
    command.env(search, launch::prepended(search, folders)?);
    command.envs(position(&names, EMULATION).map(|_| (EMULATED, "1")));
    command.env(ENABLED, env::join_paths(names).unwrap_or_default());
    Ok(())
}

/// Puts the emulation layer under a command, and with `validate` the validation layer over that. The
/// folder has to last while the command runs.
pub fn emulate(command: &mut Command, validate: bool) -> Result<TempDir, Failure> {
    let (folder, mut names) = (run_folder()?, enabled());
    if validate {
        let ours =
            [gpu::VALIDATION_LAYER, EMULATION.name].map(|name| name.to_string_lossy().into_owned());
        names.retain(|name| !ours.contains(name));
        let place = names
            .iter()
            .position(|name| name == CAPTURE.layer_name())
            .map_or(0, |capture| capture + 1);
        names.splice(place..place, ours);
    }
    enable_among(names, command, &[EMULATION], &folder)?;
    Ok(folder)
}

/// Runs a command over the emulation layer.
pub fn run_emulated(mut command: Command) -> crate::outcome::Outcome {
    let _folder = emulate(&mut command, false)?;
    launch::run(command)
}
