//! What the tests run on. By default that is lavapipe, made stricter by a test layer, and the tests
//! ask for emulation. `cargo xtask nvidia` runs them on a driver that has the extension.

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;
use std::{env, fs};

use xtask::{DRIVER_VARIABLE, LEFT_OUT, System, TestTools};

use super::{DISCRETE, EMULATION, VALIDATION, Validation, joined, library_of, set_up};

/// The emulation layer under a name that clastrace does not know.
const STAND_IN: &str = "VK_LAYER_TEST_stand_in";

/// The scenarios that do nothing on which a GPU may fault or hang. A new one is not run on a real
/// driver until it is listed here.
const HARMLESS: &str = "aliases, bound_state object-push, bound_state pipeline-buffer, \
    bound_state pipeline-push-template, bound_state pipeline-sets, counts, devices, formats, \
    formats abandon, frames, frames heavy, frames marks, graphics_state, late_signal, many, modes, \
    pipelines, queues, rays, rays handles, rays pointers, resubmit, \
    resubmit vanish, reused_address, scene, secondaries, streaming, threads";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Driver {
    Lavapipe,
    Own,
    /// Treated as [`Driver::Own`] is, but made of lavapipe and layers.
    StandIn,
}

fn driver() -> Driver {
    match env::var(DRIVER_VARIABLE).as_deref() {
        Err(_) => Driver::Lavapipe,
        Ok("own") => Driver::Own,
        Ok("stand-in") => Driver::StandIn,
        Ok(other) => panic!("{DRIVER_VARIABLE} is {other:?}, and not own or stand-in"),
    }
}

pub fn is_emulated() -> bool {
    driver() == Driver::Lavapipe
}

/// On any other driver, ends the test in a way that `cargo xtask nvidia` reports as left out.
pub fn only_emulated(reason: &str) {
    assert!(is_emulated(), "{LEFT_OUT}{reason}");
}

pub fn check_scenario(scenario: &str) {
    let without_count = scenario.trim_end_matches(|it: char| it == ' ' || it.is_ascii_digit());
    if !HARMLESS.split(", ").any(|it| it == without_count) {
        only_emulated(&format!("the scenario `{scenario}` could fault or hang a real GPU"));
    }
}

pub fn check_environment(command: &Command) {
    for name in command.get_envs().map(|(name, _)| name.to_string_lossy()) {
        if name.starts_with("VK_CLASTRACE_EMULATION_") {
            only_emulated(&format!("it sets {name}"));
        }
        if name.starts_with("TEST_USES_") || name == "TEST_LACKS" {
            only_emulated("it needs the test layer");
        }
    }
}

pub fn tools(system: &mut System) -> TestTools {
    if driver() == Driver::Own { system.tools_for_own_driver() } else { system.test_tools() }
        .unwrap()
}

fn stand_in_folder() -> &'static PathBuf {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let (folder, layer) = (set_up().discrete.join("stand-in"), &emulation_layer::MANIFEST);
        let manifest = layer.to_json(library_of(layer).to_str().unwrap());
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("layer.json"), manifest.replace(EMULATION, STAND_IN)).unwrap();
        folder
    });
    &FOLDER
}

/// Gives a command its loader, its driver and the layers between them.
pub fn select(command: &mut Command, validation: Validation) {
    let (tools, discrete) = (&set_up().tools, &set_up().discrete);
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
    command.envs(validates_clusters.then_some(("TEST_TIDY", "1")));
    let mut libraries = Vec::from_iter(validates_clusters.then(|| tools.new_loader.clone()));
    if driver() == Driver::Own {
        libraries.extend(env::var_os("LD_LIBRARY_PATH").iter().flat_map(env::split_paths));
        let chosen = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];
        command.envs(chosen.into_iter().filter_map(|name| Some((name, env::var_os(name)?))));
    } else {
        libraries.extend(tools.libraries.iter().cloned());
        command.env("VK_DRIVER_FILES", &tools.driver_manifest);
    }
    command.env("LD_LIBRARY_PATH", joined(libraries));
}
