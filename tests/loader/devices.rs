//! `clastrace devices`

use serde_json::{Value, json};

use crate::harness::{Case, Ran, Validation, only_emulated};

fn backends(gpu: &Value) -> Value {
    json!([gpu["native"], gpu["emulated"], gpu["khr"], gpu["cpu"]])
}

/// The scenarios take the first GPU.
#[test]
fn the_first_gpu_has_the_extension() {
    let case = Case::with(Validation::Above);
    let mut devices = case.command("capture --emulate --");
    let gpus = Ran::of(devices.arg(&case.executable).args(["devices", "--json"])).exits(0).lines();
    assert_eq!(backends(&gpus[0]), json!([true, true, true, true]), "{}", gpus[0]["whyNot"]);
}

#[test]
fn each_back_end_works_or_has_its_reason() {
    only_emulated("it needs a driver that lacks the extension");
    let case = Case::new();
    let text = case.run("devices").succeeds().stdout;
    let expected = [
        "  native            no: the driver lacks VK_NV_cluster_acceleration_structure",
        "  native --emulate  works",
        "  khr               works",
        "  cpu               works",
    ];
    assert_eq!(text.lines().skip(2).collect::<Vec<_>>(), expected);

    let mut nowhere = case.command("devices --json");
    let gpu = Ran::of(nowhere.env_remove("HOME").env("TMPDIR", "/no/such/folder")).exits(0).json();
    assert_eq!(backends(&gpu), json!([false, false, true, true]));
    assert!(gpu["whyNot"]["emulated"].as_str().unwrap().contains("set TMPDIR"), "{gpu}");

    let case = case.set("TEST_LACKS", "VK_KHR_acceleration_structure");
    let gpu = case.run("devices --json").exits(3).says("only the cpu back end works").json();
    assert_eq!(backends(&gpu), json!([false, false, false, true]));
    let why = "the driver lacks VK_KHR_acceleration_structure";
    assert_eq!([&gpu["whyNot"]["emulated"], &gpu["whyNot"]["khr"]], [why, why]);
}
