//! The loader, the layers and the driver that a test's program gets.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use super::driver::{Driver, driver, is_emulated};
use super::set_up::{library_of, set_up};

pub const VALIDATION: &str = "VK_LAYER_KHRONOS_validation";
pub const CAPTURE: &str = "VK_LAYER_CLASTRACE_capture";
pub const EMULATION: &str = "VK_LAYER_CLASTRACE_emulation";
const DISCRETE: &str = "VK_LAYER_TEST_discrete";
/// The emulation layer under a name that clastrace does not know.
const STAND_IN: &str = "VK_LAYER_TEST_stand_in";

/// Where the validation layer goes.
#[derive(Clone, Copy, Debug)]
pub enum Validation {
    /// Under both our layers, with the distribution's loader: it checks what they inject.
    Below,
    /// Over them, with a current loader: it checks the program's use of the extension.
    Above,
    /// For structs that it does not know, and would report.
    Off,
}

pub fn joined<T: AsRef<OsStr>>(parts: impl IntoIterator<Item = T>) -> OsString {
    env::join_paths(parts).unwrap()
}

fn stand_in_folder() -> &'static PathBuf {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = set_up().discrete.join("stand-in");
        let layer = &emulation_layer::MANIFEST;
        let manifest = layer.to_json(library_of(layer).to_str().unwrap());
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("layer.json"), manifest.replace(EMULATION, STAND_IN)).unwrap();
        folder
    });
    &FOLDER
}

/// Gives a command its loader, its driver and the layers between them.
pub fn select(command: &mut Command, validation: Validation) {
    let tools = &set_up().tools;
    let discrete = &set_up().discrete;
    let is_above = matches!(validation, Validation::Above);
    let (mut layers, mut folders) = match driver() {
        Driver::Lavapipe if is_above => (vec![EMULATION, DISCRETE], vec![discrete]),
        Driver::Lavapipe => (vec![DISCRETE], vec![discrete]),
        Driver::StandIn => (vec![STAND_IN, DISCRETE], vec![stand_in_folder(), discrete]),
        Driver::Own => (Vec::new(), Vec::new()),
    };
    folders.insert(0, &tools.validation);
    if !matches!(validation, Validation::Off) {
        layers.insert(0, VALIDATION);
    }
    command.env("VK_LAYER_PATH", joined(folders)).env("VK_INSTANCE_LAYERS", joined(layers));

    let validates_clusters = is_above || !is_emulated();
    let mut libraries = Vec::new();
    if validates_clusters {
        command.env("TEST_TIDY", "1");
        libraries.push(tools.new_loader.clone());
    }
    if driver() == Driver::Own {
        libraries.extend(env::var_os("LD_LIBRARY_PATH").iter().flat_map(env::split_paths));
        let chosen = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];
        command.envs(chosen.into_iter().filter_map(|name| Some((name, env::var_os(name)?))));
    } else {
        libraries.extend(tools.libraries.iter().cloned());
        command.env("VK_DRIVER_FILES", &tools.driver_manifest);
        // An installed Mesa would put its device selection layer into every program.
        command.env("NODEVICE_SELECT", "1");
    }
    command.env("LD_LIBRARY_PATH", joined(libraries));
}
