//! How many dispatches and barriers the capture layer records around each call.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::machine::Machine;

/// Builds the scenarios, and the test layer that prints what is recorded in each of their labels.
fn compile(machine: &Machine) {
    let sources = Path::new(test_programs::SOURCES);
    let cc = |output: &str| {
        let mut cc = machine.program("cc");
        cc.args(test_programs::C_FLAGS).args(["-o", output, "-I"]).arg(machine.headers());
        cc
    };
    let files = fs::read_dir(sources).unwrap().map(|entry| entry.unwrap().path());
    let scenarios = files.filter(|path| path.extension().is_some_and(|end| end == "c"));
    machine.run(cc("scenario").args(scenarios).args(["-lm", "-ldl", "-pthread"]));
    let layer = sources.join("watching");
    fs::create_dir_all(machine.path("watching")).unwrap();
    fs::copy(layer.join("layer.json"), machine.path("watching/layer.json")).unwrap();
    machine.run(cc("watching/watching.so").arg(layer.join("layer.c")).args(["-shared", "-fPIC"]));
}

pub fn counts(machine: &Machine) {
    compile(machine);
    let mut command = machine.command("capture --emulate -o t.clas -- sh");
    command.arg(Path::new(test_programs::SOURCES).join("watching/insert.sh"));
    command.arg(machine.path("watching")).args(["./scenario", "labelled_calls"]);
    // With this set, clastrace adds its folders to it.
    machine.run(command.env("VK_LAYER_PATH", machine.path("")));
    for line in fs::read_to_string(machine.path("stdout")).unwrap().lines() {
        let call: Value = serde_json::from_str(line).unwrap();
        let [label, steps] = ["label", "steps"].map(|key| call[key].as_str().unwrap());
        let count = |letters: &str| steps.chars().filter(|&it| letters.contains(it)).count();
        let counts = ["d", "bBhH", "m"].map(|letters| count(letters).to_string()).join(", ");
        println!("| Dispatches, barriers and marks around {label} | {counts} | | | |");
    }
}
