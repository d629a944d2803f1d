//! What the tests run on. By default that is lavapipe, made stricter by a test layer, and the tests
//! ask for emulation. `cargo xtask nvidia` runs them on a driver that has the extension.

use std::env;
use std::process::Command;

use xtask::{DRIVER_VARIABLE, LEFT_OUT, System, TestTools};

/// The scenarios that do nothing on which a GPU may fault or hang. A new one is not run on a real
/// driver until it is listed here.
pub const HARMLESS: &str = "aliases, bound_state object-push, bound_state pipeline-buffer, \
    bound_state pipeline-push-template, bound_state pipeline-sets, counts, devices, formats, \
    formats abandon, frames, frames heavy, frames marks, graphics_state, hits glslang, \
    hits slang, late_signal, many, \
    memory_model core, memory_model separate, modes, \
    pipelines, queues, rays, rays handles, rays pointers, resubmit, \
    resubmit vanish, reused_address, scene, secondaries, streaming, threads";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Driver {
    Lavapipe,
    Own,
    /// Treated as [`Driver::Own`] is, but made of lavapipe and layers.
    StandIn,
}

pub fn driver() -> Driver {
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
    let is_sound_script = scenario.starts_with("script") && !scenario.contains('x');
    if !is_sound_script && !HARMLESS.split(", ").any(|it| it == without_count) {
        only_emulated(&format!("the scenario `{scenario}` could fault or hang a real GPU"));
    }
}

pub fn check_environment(command: &Command) {
    for name in command.get_envs().map(|(name, _)| name.to_string_lossy()) {
        if name.starts_with("VK_CLASTRACE_EMULATION_") {
            only_emulated(&format!("it sets {name}"));
        }
        if name.starts_with("TEST_USES_") || name == "TEST_LACKS" || name == "TEST_REFUSES_IMPORT" {
            only_emulated("it needs the test layer");
        }
    }
}

pub fn tools(system: &mut System) -> TestTools {
    let tools = match driver() {
        Driver::Own => system.tools_for_own_driver(),
        Driver::Lavapipe | Driver::StandIn => system.test_tools(),
    };
    tools.unwrap_or_else(|error| panic!("{error:#}"))
}
