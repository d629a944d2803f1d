//! Native replay keeps the program's memory layout, and with it the program's mistakes.

use std::collections::HashMap;
use std::fs;

use cluster::Event;
use serde_json::{Value, json};

use crate::harness::{Case, LOST, Ran, Validation};

const PROFILE: &str = "VK_CLASTRACE_EMULATION_PROFILE";

fn captured(variant: &str, status: i32) -> Case {
    let case = Case::new();
    case.capture("", &format!("placement {variant}")).exits(status);
    case
}

fn replay(case: &Case, flags: &str, status: i32) -> Value {
    case.run(&format!("replay --emulate --json {flags} t.clas")).exits(status).json()
}

/// Captures a native replay of `t.clas` to `replayed.clas`.
pub fn capture_replay(case: &Case, flags: &str, status: i32) {
    let mut capture = case.command("capture --emulate -o replayed.clas --");
    capture.arg(&case.executable).args(["replay", "--backend", "native", "t.clas"]);
    Ran::of(capture.args(flags.split_whitespace())).exits(status);
}

fn address(value: &Value) -> i64 {
    i64::from_str_radix(value.as_str().unwrap().trim_start_matches("0x"), 16).unwrap()
}

/// The destinations of the first command, as distances from its first one, and how that is aligned.
fn offsets(case: &Case, trace: &str) -> (Vec<i64>, i64) {
    let records = case.dump(&format!("{trace} --command 0"));
    let first = address(&records[0]["address"]);
    (records.iter().map(|it| address(&it["address"]) - first).collect(), first % 256)
}

#[test]
fn a_mistake_that_lost_the_device_loses_it_again_in_the_same_way() {
    for variant in [
        "wild-destination",
        "wild-scratch",
        "short-implicit",
        "short-scratch",
        "in-hole",
        "wild-sizes",
        "short-records",
        "short-vertices",
        "short-references",
        "overwritten-clas",
        "freed-clas",
    ] {
        let case = Case::new();
        let program = case.capture("", &format!("placement {variant}")).exits(LOST);
        let replayed = case.run("replay --emulate --json t.clas");
        assert_eq!(replayed.cause_of_loss(), program.cause_of_loss(), "{variant}");
        let report = replayed.exits(4).json();
        assert_eq!(
            json!([report["result"], report["fault"], report["layout"]["kept"]]),
            json!(["device lost", "program", true]),
            "{variant}"
        );
    }
}

#[test]
fn a_wild_count_stays_wild() {
    let case = Case::new();
    let program = case.capture("", "fault wild-count").exits(LOST);
    assert_eq!(
        case.run("replay --emulate t.clas").exits(4).cause_of_loss(),
        program.cause_of_loss()
    );
}

#[test]
fn a_wild_destination_is_reduced_to_its_record() {
    let case = captured("wild-destination", LOST);
    case.run("reduce --emulate t.clas -o small.clas").exits(0);
    let records = case.dump("small.clas");
    assert_eq!(records.iter().map(|it| &it["index"]).collect::<Vec<_>>(), [5]);
}

#[test]
fn a_fault_address_is_named_as_the_buffer_or_object_there() {
    for (variant, kind, name) in [
        ("short-implicit", "invalid write", "0 bytes past the end of buffer \"small\""),
        ("in-hole", "invalid write", "record 5, at offset 65536 in a hole of buffer"),
        ("overwritten-clas", "invalid read", "at offset 0 in the template of command 2, record 0"),
    ] {
        let report = replay(&captured(variant, LOST), "", 4);
        let named = &report["deviceFault"]["addresses"][0];
        assert!(
            named["kind"] == kind && named["name"].as_str().unwrap().contains(name),
            "{report}"
        );
    }
}

#[test]
fn overlapping_and_misaligned_destinations_stay_so() {
    for variant in ["same-destination", "misaligned"] {
        let case = captured(variant, 0);
        capture_replay(&case, "", 1);
        assert_eq!(offsets(&case, "replayed.clas"), offsets(&case, "t.clas"));
        let report = replay(&case, "--verify", 1);
        assert_eq!(
            json!([report["errors"], report["mismatches"], report["fault"]]),
            json!([1, 0, "program"])
        );
        assert!(report["rays"].as_u64() >= Some(6 * 14), "{report}");
    }
}

#[test]
fn a_move_keeps_its_distance() {
    let case = captured("moved-down", 0);
    capture_replay(&case, "", 0);
    let distance =
        |it: &Value| address(&it["address"]) - address(&it["info"]["srcAccelerationStructure"]);
    assert_eq!(
        case.dump("replayed.clas --command 1").iter().map(distance).collect::<Vec<_>>(),
        [-128; 8]
    );
    assert_eq!(replay(&case, "--verify", 0)["notes"], json!([]));

    let case = case.set("VK_CLASTRACE_EMULATION_FAIL_ON_MOVE", "6");
    case.run("replay --emulate t.clas")
        .exits(4)
        .says("move_objects, record 6: the setting fail_on_move");
    let case = case.set("VK_CLASTRACE_EMULATION_FAILURE", "drop");
    let note = &replay(&case, "--verify", 1)["notes"][0];
    assert_eq!(
        json!([note["severity"], note["command"], note["index"]]),
        json!(["mismatch", 1, 6])
    );
}

#[test]
fn a_sparse_buffer_keeps_its_pages_and_an_excerpt_its_places() {
    let case = captured("around-hole", 0);
    for flags in ["", "--frames 3"] {
        capture_replay(&case, flags, 0);
        assert_eq!(offsets(&case, "replayed.clas"), offsets(&case, "t.clas"));
    }
    assert_eq!(replay(&case, "--verify", 0)["notes"], json!([]));
}

#[test]
fn a_destination_among_objects_that_the_driver_placed_replaces_the_right_one() {
    // That profile places the last record first, and the plain one does not.
    let case = Case::new().set(PROFILE, "roomy");
    case.capture("", "placement among-implicit").succeeds();
    let mut case = case.set(PROFILE, "plain");
    case.validation = Validation::Above;
    let report = replay(&case, "--verify", 0);
    assert_eq!(json!([report["layout"]["kept"], report["notes"]]), json!([true, []]));
}

#[test]
fn a_layout_that_is_not_kept_says_why_and_what_that_hides() {
    let case = captured("wild-scratch", LOST);
    let forced = replay(&case, "--layout relocated", 1);
    assert_eq!(json!([forced["result"], forced["layout"]["kept"]]), json!(["errors", false]));

    let case = captured("sound", 0).set(PROFILE, "roomy");
    let printed = case.run("replay --emulate --verify t.clas").succeeds().stdout;
    let words = "layout was not kept, since this driver needs";
    assert!(printed.contains(words) && printed.contains("That hides: wild, short"), "{printed}");
    let forced = replay(&case, "--layout kept", 4);
    assert_eq!(json!([forced["layout"]["kept"], forced["fault"]]), json!([true, "unknown"]));
}

/// The most bytes that the buffers of a trace have at one time.
fn peak_memory(case: &Case, trace: &str) -> u64 {
    let mut sizes = HashMap::new();
    let mut peak = 0;
    for event in fixtures::read(&mut traces::Trace::open(&case.path(trace)).unwrap()).unwrap() {
        match event {
            Event::Buffer(buffer) => _ = sizes.insert(buffer.id, buffer.range.size),
            Event::BufferDestroyed { buffer, .. } => _ = sizes.remove(&buffer),
            Event::Command(_) => peak = sizes.values().sum::<u64>().max(peak),
            _ => {}
        }
    }
    peak
}

#[test]
fn small_clusters_under_high_limits_take_about_the_programs_memory() {
    let case = Case::with(Validation::Off);
    case.capture("", "placement refill").succeeds();
    let own = peak_memory(&case, "t.clas");
    for layout in ["kept", "relocated"] {
        capture_replay(&case, &format!("--layout {layout}"), 0);
        let replayed = peak_memory(&case, "replayed.clas");
        assert!(
            replayed > 0 && 2 * replayed <= 3 * own,
            "{layout}: {replayed} bytes against {own}"
        );
        fs::remove_file(case.path("replayed.clas")).unwrap();
    }
}

#[test]
fn a_buffer_that_no_memory_can_hold_is_called_that() {
    let case = captured("sound", 0);
    let mut events =
        fixtures::read(&mut traces::Trace::open(&case.path("t.clas")).unwrap()).unwrap();
    for event in &mut events {
        if let Event::Buffer(buffer) = event {
            buffer.range.size = 1 << 44;
        }
    }
    fixtures::write(&case.path("t.clas"), &events);
    let mut case = case;
    case.validation = Validation::Off;
    assert_eq!(replay(&case, "", 3)["result"], "out of memory");
}
