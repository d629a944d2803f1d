//! A capture is what its program meant, and its replay hands the driver the same again.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value, json};

use crate::harness::{Case, Validation, only_emulated};
use crate::judging::errors_of;
use crate::placement::capture_replay;
use crate::verifying::assert_verified;

/// A record without what a replay may change: its frame, and each address but for being null.
fn without_addresses(value: &Value) -> Value {
    match value {
        Value::String(text) if text.starts_with("0x") => json!(text != "0x0"),
        Value::Array(all) => all.iter().map(without_addresses).collect(),
        Value::Object(members) => {
            let kept = members.iter().filter(|(key, _)| *key != "frame" && *key != "size");
            kept.map(|(key, value)| (key.clone(), without_addresses(value))).collect()
        }
        other => other.clone(),
    }
}

fn assert_replays_alike(case: &Case, records: &[Value]) {
    // Some scenarios have positions that are not finite, or are outside their bounds.
    let errors = errors_of(case, "t.clas").len();
    let status = i32::from(errors > 0);
    capture_replay(case, "", status);
    let replayed = case.dump("replayed.clas");
    for (replayed, captured) in replayed.iter().zip(records) {
        assert_eq!(without_addresses(replayed), without_addresses(captured));
        for array in ["indexBuffer", "vertexBuffer", "geometryIndexAndFlagsBuffer"] {
            let last_digit = |record: &Value| record["info"][array].as_str()?.chars().last();
            assert_eq!(last_digit(replayed), last_digit(captured), "the alignment of {array}");
        }
    }
    assert_eq!(replayed.len(), records.len());

    let clusters: Vec<_> = records.iter().filter_map(|record| record.get("cluster")).collect();
    let triangles: usize =
        clusters.iter().map(|cluster| cluster["triangles"].as_array().unwrap().len()).sum();
    let report = case.run("replay --backend cpu --json --loop 2 t.clas").exits(status).json();
    assert_eq!(
        [&report["clusters"], &report["triangles"], &report["errors"]],
        [2 * clusters.len(), 2 * triangles, 2 * errors]
    );
}

/// The scenario also exits without destroying its device.
#[test]
fn every_format_index_type_stride_and_alignment() {
    let case = Case::new();
    assert_replays_alike(&case, &case.capture_as_meant("formats abandon"));
}

#[test]
fn every_operation_mode_and_indirection() {
    let mut case = Case::new();
    assert_replays_alike(&case, &case.capture_as_meant("modes"));

    let kept = |trace: &str| -> Vec<_> {
        let kept = |command: &Value| {
            let info = &command["info"];
            let strides = ["dstAddressesArray", "dstSizesArray", "srcInfosArray"]
                .map(|array| &info[array]["stride"]);
            json!([
                command["op"],
                command["mode"],
                info["addressResolutionFlags"],
                strides,
                info["input"]
            ])
        };
        case.dump(&format!("{trace} --parameters")).iter().map(kept).collect()
    };
    let captured = kept("t.clas");
    assert_eq!(kept("replayed.clas"), captured);
    let flags: Vec<_> = captured[..8].iter().map(|command| &command[2]).collect();
    assert_eq!(flags, [1, 2, 4, 8, 16, 32, 63, 0]);

    case.validation = Validation::Above;
    case.run("replay --emulate t.clas").succeeds();
}

#[test]
fn a_declared_maximum_far_above_the_count_is_valid_on_replay() {
    let mut case = Case::new();
    case.capture("", "counts").succeeds();
    case.validation = Validation::Above;
    case.run("replay --emulate --verify t.clas").succeeds();
}

#[test]
fn moves_that_overlap_their_own_sources() {
    let case = Case::new();
    assert_replays_alike(&case, &case.capture_as_meant("overlapping_moves"));
    let mut moves = case.dump("replayed.clas");
    moves.retain(|record| record["op"] == "move_objects");
    let is_source =
        |address| moves.iter().any(|it| &it["info"]["srcAccelerationStructure"] == address);
    assert!(moves.iter().any(|record| is_source(&record["address"])), "{moves:?}");
}

const PROFILE: &str = "VK_CLASTRACE_EMULATION_PROFILE";

#[test]
fn a_trace_from_each_driver_profile_verifies_under_each_other() {
    let profiles = ["plain", "tight", "roomy"];
    let mut case = Case::new();
    let mut traces = String::new();
    let mut places = BTreeSet::new();
    for profile in profiles {
        case = case.set(PROFILE, profile);
        for scenario in ["modes", "overlapping_moves", "templates_in_one_submit"] {
            let records = case.capture_as_meant(scenario);
            places.insert(
                records.iter().map(|record| record["size"].to_string()).collect::<String>(),
            );
            let name = format!("{profile}-{scenario}.clas ");
            fs::rename(case.path("t.clas"), case.path(name.trim())).unwrap();
            traces += &name;
        }
    }
    assert_eq!(places.len(), 9, "the profiles have to differ");
    for profile in profiles {
        case = case.set(PROFILE, profile);
        let reports = case.run(&format!("replay --emulate --verify --json {traces}")).lines();
        assert_eq!(reports.len(), 9);
        for report in reports {
            assert_verified(&case, &report);
            let is_own = report["trace"].as_str().unwrap().starts_with(profile);
            assert!(report["layout"]["kept"] == true || !is_own, "{report}");
        }
    }
}

#[test]
fn chosen_frames_replay_with_the_objects_that_they_need() {
    let case = Case::new();
    case.capture("", "streaming 12").succeeds();
    for backend in ["--emulate", "--backend khr", "--backend cpu"] {
        let report = case
            .run(&format!("replay {backend} --verify --frames 9,11 --json t.clas"))
            .succeeds()
            .json();
        assert_eq!([&report["bottomLevels"], &report["omissions"]], [2, 0]);
        assert!(
            report["rays"] != 0
                && report["commands"].as_u64() < case.info("t.clas")["commands"].as_u64()
        );
    }
    case.run("replay --emulate --frames 900 t.clas")
        .exits(2)
        .says("has no command in those frames");
}

#[test]
fn every_command_is_timed_on_every_loop() {
    let case = Case::new();
    case.capture("", "rays").succeeds();
    for (flags, operations) in [
        (
            "--emulate",
            &[
                "build_triangle_cluster",
                "build_bottom_level",
                "build_clusters_bottom_level",
                "build_top_level",
            ][..],
        ),
        (
            "--emulate --sync",
            &[
                "build_triangle_cluster",
                "build_bottom_level",
                "build_clusters_bottom_level",
                "build_top_level",
            ],
        ),
        ("--gpu 0", &["build_bottom_level", "build_clusters_bottom_level", "build_top_level"]),
    ] {
        if flags == "--gpu 0" {
            only_emulated("it needs a GPU without the extension");
        }
        let report = case.run(&format!("replay {flags} --loop 3 --json t.clas")).succeeds().json();
        let timings = report["timings"].as_array().unwrap();
        assert_eq!(timings.iter().map(|timing| &timing["op"]).collect::<Vec<_>>(), operations);
        for timing in timings {
            let [mean, fastest] =
                ["gpuSeconds", "fastestGpuSeconds"].map(|key| timing[key].as_f64().unwrap());
            assert!(timing["runs"] == 3 && 0.0 < fastest && fastest <= mean, "{timing}");
        }
    }
    let table = case.run("replay --emulate --timings t.clas").succeeds().stdout;
    assert_eq!(table.lines().filter(|line| line.contains("  build_")).count(), 4, "{table}");
}
