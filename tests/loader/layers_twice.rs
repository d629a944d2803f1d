//! A layer that is in the chain twice does its work once.

use std::fs;
use std::path::Path;
use std::process::Command;

use gpu::layer::Manifest;

use crate::harness::{
    CAPTURE, Case, EMULATION, Ran, VALIDATION, assert_as_meant, library_of, only_emulated, prepend,
    set_up,
};

/// Puts a library on top of the program's layers, under a name of its own.
fn put_on_top(case: &Case, program: &mut Command, layer: &Manifest, library: &Path, name: &str) {
    let folder = case.home.path().join(name);
    let name = format!("VK_LAYER_TEST_{name}");
    let manifest = layer.to_json(library.to_str().unwrap()).replace(layer.layer_name(), &name);
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("layer.json"), manifest).unwrap();
    prepend(program, "VK_LAYER_PATH", folder.as_ref());
    prepend(program, "VK_INSTANCE_LAYERS", name.as_ref());
}

#[track_caller]
fn assert_one_capture(case: &Case, program: &mut Command) {
    let meant = Ran::of(program.env("VK_CLASTRACE_CAPTURE_OUTPUT", "t.clas")).succeeds().lines();
    assert_eq!(fs::read_dir(case.path("")).unwrap().count(), 1);
    assert_as_meant(&case.run("dump --json t.clas").succeeds().lines(), &meant);
}

#[test]
fn the_same_library_or_a_copy_of_it_lower_down_is_bypassed() {
    only_emulated("it puts the emulation layer in the chain");
    let capture = &capture_layer::MANIFEST;
    let emulation = &emulation_layer::MANIFEST;
    // From the bottom up.
    let orders =
        [[emulation, emulation, capture, capture], [capture, emulation, emulation, capture]];
    for (order, are_copies) in orders.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let case = Case::new();
        let mut program = case.program(&set_up().scenario);
        for (number, layer) in order.into_iter().enumerate() {
            let mut library = library_of(layer);
            if are_copies {
                library = case.home.path().join(format!("{number}.so"));
                fs::copy(library_of(layer), &library).unwrap();
            }
            put_on_top(&case, &mut program, layer, &library, &format!("layer{number}"));
        }
        assert_one_capture(&case, program.arg("devices"));
    }
}

#[test]
fn a_layer_below_a_version_that_does_not_bypass_it_stands_back() {
    only_emulated("it puts the emulation layer in the chain");
    let case = Case::new();
    let mut program = case.program(&set_up().scenario);
    let capture = &capture_layer::MANIFEST;
    let emulation = &emulation_layer::MANIFEST;
    let older = case.home.path().join("older.so");
    let source = Path::new(test_programs::SOURCES).join("older_layer/layer.c");
    set_up().compile(&[source], &older, &["-shared", "-fPIC"]);
    put_on_top(&case, &mut program, emulation, &library_of(emulation), "emulation");
    put_on_top(&case, &mut program, capture, &library_of(capture), "newer");
    put_on_top(&case, &mut program, capture, &older, "older");

    program.env("VK_LOADER_DISABLE_INST_EXT_FILTER", "1").args(["conventions", "t.clas"]);
    let tools = Ran::of(&mut program).succeeds().stdout;
    assert!(tools.contains(EMULATION) && tools.contains(VALIDATION) && !tools.contains(CAPTURE));
    assert_eq!(fs::read_dir(case.path("")).unwrap().count(), 0);
}

#[test]
fn an_installed_layer_that_a_script_turns_on_again_captures_no_second_time() {
    // The launcher keeps the installed layer out of the chain, unless the script undoes that too.
    for variables in ["CLASTRACE_CAPTURE=1", "-u CLASTRACE_CAPTURE_DISABLE CLASTRACE_CAPTURE=1"] {
        let case = Case::new();
        case.run("layer install").succeeds();
        let mut launcher = case.command(&format!("capture --emulate -- env {variables}"));
        assert_one_capture(&case, launcher.arg(&set_up().scenario).arg("secondaries"));
    }
}
