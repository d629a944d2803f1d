//! What a C program builds through both layers is what `dump --json` prints, bit for bit.

use serde_json::json;

use crate::harness::{Case, Ran, Validation, assert_as_meant, only_emulated};

#[test]
fn counts_come_from_memory_and_stop_at_the_maximum() {
    let case = Case::new();
    // The smallest buffer there is, against a declared maximum of 2^21 records.
    let meant = case.capture("--buffer-mb 1", "counts").succeeds().lines();
    assert_as_meant(&case.dump("t.clas"), &meant);
    let counts: Vec<_> = case
        .dump("t.clas --parameters")
        .iter()
        .map(|it| json!([it["storedCount"], it["count"]]))
        .collect();
    assert_eq!(json!(counts), json!([[2, 2], [0, 0], [9, 3], [4, 4]]));
}

#[test]
fn templates_are_built_moved_and_instantiated_in_one_submit() {
    let records = Case::new().capture_as_meant("templates_in_one_submit");
    assert_eq!(records.last().unwrap()["source"], json!({"command": 0, "index": 5}));
}

#[test]
fn a_command_buffer_is_captured_each_time_that_it_runs() {
    Case::new().capture_as_meant("resubmit");
}

#[test]
fn what_was_waited_for_survives_an_exit_without_handlers() {
    let case = Case::new();
    let meant =
        case.capture("", "resubmit vanish").exits(0).says("the trace is incomplete").lines();
    assert_as_meant(&case.dump("t.clas"), &meant);
}

#[test]
fn rays_meet_clusters_at_the_right_distances() {
    let case = Case::new();
    let meant = case.capture("", "rays").succeeds().lines();
    let mut records = case.dump("t.clas");
    records.retain(|record| record.get("mode").is_some());
    crate::harness::assert_as_meant(&records, &meant);
    assert_eq!(records[13]["clusters"][0], json!({"command": 0, "index": 7}));
    for variant in ["rays pointers", "rays handles"] {
        Ran::of(&mut case.around("emulate", variant)).succeeds();
    }
}

#[test]
fn tens_of_thousands_of_records_in_one_command() {
    let case = Case::new();
    case.capture("", "many").succeeds();
    let mut records = case.dump("t.clas");
    let bottom_level = records.pop().unwrap();
    assert_eq!(records.len(), 24_000);
    for (id, record) in records.iter().enumerate() {
        let corners = [id, id + 1, id + 2].map(|vertex| [vertex as f64, (vertex % 2) as f64, 0.0]);
        assert_eq!(record["cluster"]["triangles"], json!([corners.as_flattened()]));
        assert_eq!(bottom_level["clusters"][id], json!({"command": 0, "index": id}));
    }
}

#[test]
fn the_trace_describes_the_device_and_the_size_queries() {
    only_emulated("it expects lavapipe's name and the emulation layer's sizes");
    let case = Case::new();
    case.capture("", "threads").succeeds();
    let info = case.info("t.clas");
    let device = &info["devices"][0];
    assert!(device["name"].as_str().unwrap().starts_with("llvmpipe"));
    assert!(device["driverInfo"].as_str().unwrap().starts_with("Mesa"));
    assert_eq!(device["application"], "scenario \x1b[31m\"red\"");
    assert_eq!(device["extensionRevision"], 4);
    assert_eq!(device["properties"]["clusterByteAlignment"], 128);
    // The scenario asks the same 24 times.
    let [query] = &info["sizeQueries"].as_array().unwrap()[..] else { panic!("{info}") };
    assert_eq!(query["input"]["opInput"]["maxTotalTriangleCount"], 4096);
    assert_eq!(query["sizes"]["buildScratchSize"], 256);
    assert_eq!([&info["frames"], &info["commands"], &info["records"]], [1, 24, 24]);
    assert!(!case.run("info t.clas").succeeds().stdout.contains('\x1b'));
}

#[test]
fn a_command_that_does_not_fit_is_a_gap_and_the_buffer_is_reused() {
    let case = Case::new();
    let meant = case
        .capture("--buffer-mb 1", "too_much")
        .exits(0)
        .says("1 command could not be captured")
        .lines();
    let dumped = case
        .run("dump --json t.clas")
        .says("frame 2, command 1 (build_clusters_bottom_level) was not captured");
    let records = dumped.lines();
    assert_as_meant(&records, &meant);
    for record in &records[1..] {
        let references: Vec<_> = (0..50_000)
            .map(|at| format!("{:#x}", record["frame"].as_u64().unwrap() << 32 | at))
            .collect();
        assert!(record["references"] == json!(references), "frame {}", record["frame"]);
    }
    assert!(case.info("t.clas")["gaps"][0]["reason"].as_str().unwrap().contains("--buffer-mb"));
    // Its BLAS have more references than it declares, which is an error.
    assert!(
        case.run("replay --backend cpu t.clas")
            .exits(1)
            .stdout
            .contains("not reproduced: frame 2, command 1")
    );
}

/// Or else "no message" would prove nothing.
#[test]
fn the_validation_layer_reports_from_where_it_is_put() {
    let messages = |validation, scenario| {
        Ran::unchecked(Case::with(validation).around("emulate", scenario).spawn().unwrap()).stdout
    };
    assert!(
        messages(Validation::Below, "unknown_structs")
            .contains("VUID-VkBufferCreateInfo-pNext-pNext")
    );
    // Only from above can it see the extension, and the formats that lavapipe does not offer.
    assert!(
        messages(Validation::Above, "unknown_structs")
            .contains("VUID-VkClusterAccelerationStructureInputInfoNV-opType")
    );
}
