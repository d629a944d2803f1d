//! Sets a program's environment so that the loader finds our layers and turns them on.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use gpu::layer::{Manifest, tell};
use tempfile::TempDir;

use super::manifests::{CAPTURE, EMULATION};
use super::user_folder::user_folder;
use super::{installed, unpack};
use crate::launch;
use crate::outcome::{Failure, Outcome, Status};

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

/// The folders of these layers. In the cache they outlive the command, for a launcher that exits
/// before its game has started.
fn unpacked(layers: &[&Manifest], run_folder: &TempDir) -> Result<Vec<PathBuf>, Failure> {
    let into = |root: PathBuf| -> std::io::Result<Vec<_>> {
        layers.iter().map(|layer| unpack::unpack(layer, &root)).collect()
    };
    if let Some(cache) = user_folder("XDG_CACHE_HOME", ".cache") {
        match into(cache.join("clastrace").join("layers")) {
            Ok(folders) => return Ok(folders),
            Err(error) => tell(format!("the layers go into a temporary folder, since {error}")),
        }
    }
    into(run_folder.path().to_owned()).map_err(|error| {
        let variable = if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_CACHE_HOME" };
        let advice = format!("set {variable} to a folder that is yours alone and has a plain name");
        Failure::new(Status::BAD_INPUT, format!("the layers cannot be unpacked: {error}; {advice}"))
    })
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
    let mut ours = Vec::new();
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
        ours.push(layer);
    }
    let folders = unpacked(&ours, run_folder)?;
    if position(&names, CAPTURE).is_some() {
        // An installed layer, perhaps an older one, would take this one's place. A game's script may
        // set its switch again.
        command.env_remove(installed::SWITCH).env(format!("{}_DISABLE", installed::SWITCH), "1");
    }
    // The loader ignores additions to its search path once the whole path is given.
    let search =
        if env::var_os("VK_LAYER_PATH").is_some() { "VK_LAYER_PATH" } else { "VK_ADD_LAYER_PATH" };
    command.env(search, launch::prepended(search, folders)?);
    if position(&names, EMULATION).is_some() {
        command.env(EMULATED, "1");
    }
    command.env(ENABLED, env::join_paths(names).unwrap_or_default());
    Ok(())
}

/// Puts the emulation layer under a command, and with `validate` the validation layer over that. The
/// folder has to last while the command runs.
pub fn emulate(command: &mut Command, validate: bool) -> Result<TempDir, Failure> {
    let folder = run_folder()?;
    let mut names = enabled();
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
pub fn run_emulated(mut command: Command) -> Outcome {
    let _folder = emulate(&mut command, false)?;
    launch::run(command)
}
