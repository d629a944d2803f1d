//! The capture layer without the launcher, and several processes at once.

use std::fs;

use serde_json::Value;

use crate::harness::{
    CAPTURE, Case, EMULATION, Live, Ran, VALIDATION, frames_of, is_emulated, library_of, prepend,
    set_up,
};

/// Runs the `conventions` scenario, which asks for frame 2 in `api.clas`, with nothing but manifests.
fn run_alone(case: &Case) -> Ran {
    let mut program = case.program(&set_up().scenario);
    let layers = [&capture_layer::MANIFEST, &emulation_layer::MANIFEST];
    for layer in layers[..1 + usize::from(is_emulated())].iter().rev() {
        let folder = case.path(layer.library);
        fs::create_dir_all(&folder).unwrap();
        let manifest = layer.to_json(library_of(layer).to_str().unwrap());
        fs::write(folder.join("layer.json"), manifest).unwrap();
        prepend(&mut program, "VK_LAYER_PATH", folder.as_ref());
        prepend(&mut program, "VK_INSTANCE_LAYERS", layer.layer_name().as_ref());
    }
    // Debian 12's loader predates VK_EXT_layer_settings, and would refuse its name.
    program.env("VK_LOADER_DISABLE_INST_EXT_FILTER", "1");
    Ran::of(program.args(["conventions", "api.clas"])).exits(0)
}

#[test]
fn the_program_can_give_settings_and_sees_both_layers_as_tools() {
    let case = Case::new();
    let tools = run_alone(&case).says("capturing to").stdout;
    assert!(
        tools.contains(CAPTURE)
            && (tools.contains(EMULATION) || !is_emulated())
            && tools.contains(VALIDATION),
        "{tools}"
    );
    assert_eq!(frames_of(&case.dump("api.clas")), [2]);

    // Without the launcher, nothing is ever overwritten.
    run_alone(&case.set("VK_CAPTURE_FRAMES", "1")).says("api.2.clas");
}

#[test]
fn the_file_beats_the_program_and_the_environment_beats_both() {
    let case = Case::new();
    let text = "# Capture\r\nkhronos_validation.enables =\r\n CLASTRACE_Capture.Output = \"fichier é.clas\"\r\nclastrace_capture.frames=3 # why\r\n";
    let utf16: Vec<_> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(case.path("vk_layer_settings.txt"), utf16).unwrap();
    run_alone(&case);
    fs::rename(case.path("fichier é.clas"), case.path("file.clas")).unwrap();
    assert_eq!(frames_of(&case.dump("file.clas")), [3]);

    let case = case
        .set("VK_FRAMES", "1")
        .set("VK_CLASTRACE_CAPTURE_FRAMES", "4")
        .set("VK_CAPTURE_OUTPUT", "env.clas");
    run_alone(&case);
    assert_eq!(frames_of(&case.dump("env.clas")), [4]);
}

#[test]
fn a_bad_setting_is_named_with_its_place() {
    let case = Case::new()
        .set("VK_LAYER_SETTINGS_PATH", "mine.txt")
        .set("VK_CLASTRACE_CAPTURE_QUIT", "maybe");
    let lines = b"\xef\xbb\xbfclastrace_capture.buffer_mb = 100\nclastrace_capture.frmaes = 1\nclastrace_capture.output = \xe9.clas\n";
    fs::write(case.path("mine.txt"), lines).unwrap();
    run_alone(&case)
        .says("mine.txt, line 1, sets buffer_mb to \"100\", which is ignored: expected a power of two")
        .says("mine.txt, line 2, sets \"frmaes\", which is ignored")
        .says("mine.txt, line 3, is not UTF-8 or UTF-16")
        .says("VK_CLASTRACE_CAPTURE_QUIT sets quit to \"maybe\"");
    assert_eq!(frames_of(&case.dump("api.clas")), [2]);
}

#[test]
fn the_manifests_and_the_manual_list_every_setting() {
    let manual = include_str!("../../docs/settings.md");
    for layer in [&capture_layer::MANIFEST, &emulation_layer::MANIFEST] {
        let manifest: Value = serde_json::from_str(&layer.to_json("layer.so")).unwrap();
        let listed = manifest["layer"]["features"]["settings"].as_array().unwrap();
        assert!(listed.len() >= 3);
        for setting in listed {
            let [key, description] =
                ["key", "description"].map(|member| setting[member].as_str().unwrap());
            assert!(manual.lines().any(|row| row.starts_with(&format!("| `{key}` ")) && row.contains(description)), "{key}");
        }
    }
}

#[test]
fn processes_started_by_one_launcher_get_a_trace_each() {
    let case = Case::new();
    fs::write(case.path("t.clas"), "an old trace").unwrap();
    let mut launcher = case.command("capture --emulate -o t.clas -- sh -c");
    launcher.arg("echo | \"$0\" frames; cd /; yes '' | head -2 | \"$0\" frames & yes '' | head -2 | \"$0\" frames; wait");
    Ran::of(launcher.arg(&set_up().scenario)).succeeds().says("t.3.clas");
    assert_eq!(
        ["t.clas", "t.2.clas", "t.3.clas"].map(|trace| case.info(trace)["frames"].clone()),
        [1, 2, 2]
    );
}

#[test]
fn a_second_launcher_leaves_a_running_capture_alone() {
    let case = Case::new();
    let mut first = Live::start(case.around("capture --emulate -o t.clas", "frames"));
    first.draw(2);
    crate::harness::eventually(|| case.run("info t.clas").status == Some(0));
    case.capture("", "secondaries").succeeds().says("t.2.clas");
    first.draw(1);
    first.finish().succeeds();
    assert_eq!(frames_of(&case.dump("t.clas")), [1, 2, 3]);
}
