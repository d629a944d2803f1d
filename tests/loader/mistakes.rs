//! Programs that make one mistake each, of the kinds that bug reports have, and their twins without it.

use serde_json::{Value, json};

use crate::harness::{Case, HARMLESS, LOST, Validation};

/// The end of the rule's ID, the command and the record of each finding.
fn findings(case: &Case) -> Value {
    let findings = case.run("check --json t.clas").lines();
    let brief = |finding: &Value| {
        let rule: cluster::check::Rule = finding["rule"].as_str().unwrap().parse().unwrap();
        json!([rule.short_id(), finding["command"], finding["index"]])
    };
    findings.iter().map(brief).collect()
}

#[track_caller]
fn assert_found(mistakes: &[(&str, Value)]) {
    let case = Case::with(Validation::Off);
    for (name, expected) in mistakes {
        case.capture("", &format!("mistake {name}")).succeeds();
        assert_eq!(findings(&case), json!([expected]), "{name}");
        case.capture("", &format!("mistake {name}-fixed")).succeeds();
        assert_eq!(findings(&case), json!([]), "{name}-fixed");
    }
}

#[test]
fn bad_values_flags_and_updates_are_found_at_their_records() {
    assert_found(&[
        ("shared-scratch", json!(["03704", 0, 1])),
        ("update-count", json!(["03769", 2, 0])),
        ("nan-transform", json!(["not-finite", 1, 0])),
        ("nan-vertex", json!(["not-finite", 0, 0])),
        ("first-vertex", json!(["10774", 0, 0])),
        ("both-preferences", json!(["conflicting-flags", 0, null])),
    ]);
}

#[test]
fn missing_barriers_and_small_structures_are_found_from_the_context() {
    assert_found(&[
        ("compute-barrier", json!(["unordered-dispatch", 0, null])),
        ("no-barrier", json!(["missing-barrier", 1, null])),
        ("one-call", json!(["03407", 1, 0])),
        ("small-structure", json!(["10126", 0, 0])),
        ("nv-scratch", json!(["02491", 0, 0])),
    ]);
}

#[test]
fn the_stages_of_a_signal_and_the_dependencies_of_a_render_pass_count() {
    let race = json!(["missing-barrier", 1, null]);
    assert_found(
        &["narrow-signal", "older-render-pass", "newer-render-pass"].map(|it| (it, race.clone())),
    );
}

#[test]
fn after_a_loss_the_cause_comes_first_though_no_size_was_written() {
    let case = Case::with(Validation::Off).set("VK_CLASTRACE_EMULATION_PROFILE", "roomy");
    case.capture("", "mistake destination-at-end").exits(LOST);
    assert_eq!(findings(&case), json!([["12314", 0, 1]]));
    let ran =
        case.run("check t.clas").says("not judged: the exact room for the objects of 1 command");
    let start = "The device was lost during frame 1, command 0 (build_triangle_cluster).\n";
    assert!(ran.stdout.starts_with(start), "{}", ran.stdout);
    assert!(
        ran.stdout.contains("The likeliest cause comes first:\n\nwarning[VUID-"),
        "{}",
        ran.stdout
    );

    case.capture("", "mistake destination-at-end-fixed").succeeds();
    assert_eq!(findings(&case), json!([]));
}

#[test]
fn arrays_that_start_at_any_byte_are_captured_as_meant_and_found() {
    let case = Case::with(Validation::Off);
    case.capture_as_meant("formats misaligned");
    assert!(findings(&case).as_array().unwrap().iter().any(|it| it[0] == "misaligned-array"));
}

#[test]
fn the_scenarios_that_run_on_real_gpus_do_nothing_that_can_fault_one() {
    // `formats` has infinite and distant positions on purpose, which can only spoil a picture.
    const OF_VALUES: [&str; 2] = ["not-finite", "outside-bounds"];
    const HAZARDS: [&str; 4] =
        ["misaligned-array", "reference-stride", "null-reference", "move-stride"];
    let mut errors = Vec::new();
    // It needs shaders of its own, and builds what `hits glslang` does.
    for scenario in HARMLESS.split(", ").filter(|&it| it != "hits slang") {
        // Validation is slow, and other tests have it. A real driver always gets the tidy form.
        let case = Case::with(Validation::Off).set("TEST_TIDY", "1");
        let captured = case.capture("", scenario);
        if scenario == "resubmit vanish" {
            // It ends without running its exit handlers.
            captured.exits(0).says("the trace is incomplete");
        } else {
            captured.succeeds();
        }
        let mut findings = case.run("check --json t.clas").lines();
        findings.retain(|it| {
            it["severity"] == "error" || HAZARDS.iter().any(|rule| it["rule"] == *rule)
        });
        findings.retain(|it| {
            !(scenario.starts_with("formats") && OF_VALUES.iter().any(|rule| it["rule"] == *rule))
        });
        errors.extend(findings.iter().take(3).map(|it| format!("{scenario}: {}", it["message"])));
    }
    assert!(errors.is_empty(), "{errors:#?}");
}
