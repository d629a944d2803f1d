//! `replay --verify` passes a sound driver, and pins each fault of an unsound one to its record.

use std::fs;

use serde_json::{Value, json};

use crate::harness::{Case, Ran, Validation};
use crate::judging::errors_of;

const ON_CLUSTER: &str = "VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER";
const ABOVE_REFERENCES: &str = "VK_CLASTRACE_EMULATION_FAIL_ABOVE_REFERENCES";
const FAILURE: &str = "VK_CLASTRACE_EMULATION_FAILURE";

/// The replay cast rays, and found nothing but the errors that `check` finds.
#[track_caller]
pub fn assert_verified(case: &Case, report: &Value) {
    let errors = errors_of(case, report["trace"].as_str().unwrap()).len() as u64;
    assert_eq!(
        json!([
            report["result"],
            report["errors"],
            report["omissions"],
            report["validationMessages"]
        ]),
        json!([if errors == 0 { "passed" } else { "errors" }, errors, 0, 0]),
        "{report}"
    );
    let [rays, clusters, untestable] =
        ["rays", "clusters", "untestableClusters"].map(|key| report[key].as_u64().unwrap());
    assert!(rays > 0 && rays + errors >= clusters - untestable, "{report}");
}

pub fn assert_every_back_end_verifies(case: &Case, traces: &str) {
    for (flags, backend) in [
        ("--emulate --verify", "native"),
        ("--emulate --verify=pipeline", "native"),
        ("--backend khr --verify", "khr"),
        ("--backend cpu --verify", "cpu"),
    ] {
        let reports = case.run(&format!("replay {flags} --json {traces}")).lines();
        assert_eq!(reports.len(), traces.split_whitespace().count());
        for report in reports {
            assert_eq!(report["backend"], backend);
            assert_verified(case, &report);
            assert_eq!(report["notCompared"] == json!([]), backend != "khr");
        }
    }
}

#[test]
fn every_back_end_verifies_the_demo() {
    let case = Case::new();
    let mut demo = case.command("capture --emulate -o t.clas --");
    Ran::of(demo.arg(env!("CARGO_BIN_EXE_clastrace")).args([
        "demo",
        "--no-capture",
        "--frames",
        "1",
    ]))
    .succeeds();
    assert_every_back_end_verifies(&case, "t.clas");
}

#[test]
fn every_back_end_verifies_every_format_and_operation() {
    let case = Case::new();
    let mut traces = String::new();
    for scenario in [
        "formats",
        "modes",
        "counts",
        "rays",
        "resubmit",
        "devices",
        "streaming 5",
        "aliases",
        "reused_address",
    ] {
        let name = format!("{}.clas", scenario.replace(' ', "-"));
        case.capture("", scenario).succeeds();
        fs::rename(case.path("t.clas"), case.path(&name)).unwrap();
        traces += &format!("{name} ");
    }
    assert_every_back_end_verifies(&case, &traces);
}

fn replay_with(case: &Case, faults: [(&str, &str); 2], flags: &str) -> Ran {
    Ran::of(case.command(&format!("replay --emulate {flags}")).envs(faults))
}

/// The notes that are not about errors in the input.
fn other_notes(report: &Value) -> Vec<&Value> {
    report["notes"].as_array().unwrap().iter().filter(|note| note["severity"] != "error").collect()
}

/// The frame, command and record of each such note, all of which have to be mismatches that say `what`.
#[track_caller]
fn mismatches(ran: Ran, what: &str) -> Value {
    let report = ran.exits(1).json();
    let place = |note: &Value| {
        assert!(
            note["severity"] == "mismatch" && note["message"].as_str().unwrap().contains(what),
            "{note}"
        );
        json!([note["frame"], note["command"], note["index"]])
    };
    other_notes(&report).into_iter().map(place).collect()
}

#[test]
fn each_planted_fault_is_pinned_to_its_record() {
    let case = Case::new();
    case.capture("", "modes").succeeds();
    // Cluster 12 is instantiated implicitly by command 6, and explicitly by command 7.
    let implicit = json!([[7, 6, 1]]);
    let both = json!([[7, 6, 1], [8, 7, 1]]);
    for (failure, what, places) in [
        ("drop", "triangle 1 of cluster 12: the ray from", &both),
        ("shift", "triangle 1 of cluster 12: the ray from", &both),
        ("overrun-scratch", "wrote past the end of the scratch memory", &both),
        ("overrun-destination", "wrote past the end of the", &both),
        ("oversize", "that were promised", &both),
        ("undersize", "promised by COMPUTE_SIZES", &both),
        ("misalign", "not aligned to 128 bytes", &implicit),
    ] {
        let ran =
            replay_with(&case, [(ON_CLUSTER, "12"), (FAILURE, failure)], "--verify --json t.clas");
        assert_eq!(&mismatches(ran, what), places, "{failure}");
    }
    let overlapping =
        replay_with(&case, [(ON_CLUSTER, "12"), (FAILURE, "overlap")], "--verify t.clas")
            .exits(1)
            .stdout;
    let blames =
        |line: &str| line.contains("command 6, record 2: the CLAS at") && line.contains("overlaps");
    assert!(overlapping.lines().any(blames), "{overlapping}");
    let through_pipeline =
        replay_with(&case, [(ON_CLUSTER, "12"), (FAILURE, "drop")], "--verify=pipeline t.clas")
            .exits(1)
            .stdout;
    assert!(
        through_pipeline
            .contains("mismatch: frame 7, command 6, record 1: triangle 1 of cluster 12"),
        "{through_pipeline}"
    );
    replay_with(&case, [(ON_CLUSTER, "12"), (FAILURE, "drop")], "t.clas").succeeds();
    replay_with(&case, [(ON_CLUSTER, "12"), (FAILURE, "no-size")], "--verify t.clas").succeeds();
}

#[test]
fn a_budget_of_rays_is_spread_over_the_trace_and_says_what_it_covered() {
    let case = Case::new();
    let commands = (0..4).map(|at| fixtures::builds(at.into(), 2 + 50 * at..52 + 50 * at));
    let events = [fixtures::set_up_events(), commands.map(cluster::Event::Command).collect()];
    fixtures::write(&case.path("t.clas"), &events.concat());
    let report =
        case.run("replay --backend cpu --verify --ray-budget 450 --json t.clas").succeeds().json();
    assert_eq!(report["coverage"], json!({"budget": 450, "wantedRays": 1800, "coveredRays": 450}));
    assert_eq!([&report["rays"], &report["untestableClusters"]], [450, 0]);
    let printed =
        case.run("replay --backend cpu --verify --ray-budget 450 t.clas").succeeds().stdout;
    assert!(printed.contains("covered 25.0% of the 1800 rays"), "{printed}");
}

#[test]
fn a_blas_that_lacks_a_cluster_is_blamed_and_not_the_cluster() {
    let case = Case::new();
    case.capture("", "rays").succeeds();
    let ran =
        replay_with(&case, [(ABOVE_REFERENCES, "6"), (FAILURE, "drop")], "--verify --json t.clas");
    let report = ran.exits(1).json();
    let [blamed, top_level] = [0, 1].map(|at| other_notes(&report)[at]);
    assert_eq!(json!([report["mismatches"], blamed["command"], blamed["index"]]), json!([1, 2, 0]));
    assert!(blamed["message"].as_str().unwrap().contains("the CLAS of command 0, record 6"));
    assert!(top_level["message"].as_str().unwrap().contains("the TLAS is not verified"));
}

#[test]
fn skipped_truncation_is_caught() {
    let case = Case::new();
    case.capture("--frames 4", "formats").succeeds();
    let records = case.dump("t.clas");
    let is_truncated = |record: &&Value| {
        (9..=20).contains(&record["info"]["positionTruncateBitCount"].as_u64().unwrap())
    };
    let errors = errors_of(&case, "t.clas");
    let is_valid = |record: &&Value| {
        !errors
            .iter()
            .any(|it| it["command"] == record["command"] && it["index"] == record["index"])
    };
    let truncated: Vec<_> = records.iter().filter(is_truncated).filter(is_valid).collect();
    assert!(!truncated.is_empty());
    for record in truncated {
        let faults =
            [(ON_CLUSTER, &*record["cluster"]["id"].to_string()), (FAILURE, "skip-truncation")];
        let ran = replay_with(&case, faults, "--verify --json t.clas");
        assert_eq!(
            mismatches(ran, "the ray from"),
            json!([[4, record["command"], record["index"]]])
        );
    }
}

#[test]
fn a_loss_a_crash_and_a_hang_are_survived_and_name_their_command() {
    let case = Case::with(Validation::Off);
    // Its four commands go into one submit, unless told otherwise.
    case.capture("", "secondaries").succeeds();
    let records = case.dump("t.clas");
    let failing = &records[1];
    fs::rename(case.path("t.clas"), case.path("bad.clas")).unwrap();
    case.capture("--frames 4", "modes").succeeds();
    for (failure, result, flags) in [
        ("lose", "device lost", ""),
        ("crash", "crash", ""),
        ("hang", "hang", "--sync --timeout 10"),
    ] {
        let faults = [(ON_CLUSTER, &*failing["cluster"]["id"].to_string()), (FAILURE, failure)];
        let ran = replay_with(&case, faults, &format!("{flags} --json bad.clas t.clas")).exits(4);
        let reports = ran.lines();
        assert_eq!([&reports[0]["result"], &reports[1]["result"]], [result, "passed"]);
        assert_eq!(
            reports[0]["stoppedAt"],
            json!({"frame": failing["frame"], "command": failing["command"]})
        );
        assert_eq!(
            ran.stderr.contains("one command at a time"),
            flags.is_empty(),
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn a_corpus_gives_a_table_and_junit_xml() {
    let case = Case::new();
    case.capture("", "scene").succeeds();
    fs::rename(case.path("t.clas"), case.path("<a&b>\"\u{1}.clas")).unwrap();
    case.capture("", "modes").succeeds();
    let run = |flags: &str| replay_with(&case, [(ON_CLUSTER, "12"), (FAILURE, "drop")], flags);
    let table =
        run("--verify --junit out.xml <a&b>\"\u{1}.clas t.clas missing.clas").exits(2).stdout;
    let results: Vec<_> =
        table.lines().rev().take(3).map(|line| line.split(' ').next().unwrap()).collect();
    assert_eq!(results, ["unreadable", "mismatch", "passed"]);

    let xml = fs::read_to_string(case.path("out.xml")).unwrap();
    let mut reader = quick_xml::Reader::from_str(&xml);
    let mut elements = Vec::new();
    loop {
        match reader.read_event().unwrap() {
            quick_xml::events::Event::Start(element) => {
                elements.push(element.name().as_ref().escape_ascii().to_string())
            }
            quick_xml::events::Event::Eof => break,
            _ => {}
        }
    }
    assert_eq!(
        elements,
        [
            "testsuites",
            "testsuite",
            "testcase",
            "system-out",
            "testcase",
            "failure",
            "testcase",
            "error"
        ]
    );
    for part in [
        "tests=\"3\" failures=\"1\" errors=\"1\"",
        "name=\"&lt;a&amp;b&gt;&quot;",
        "message=\"mismatch: frame 7, command 6, record 1",
    ] {
        assert!(xml.contains(part) && !xml.contains('\u{1}'), "{part} in {xml}");
    }

    let trace = fs::read(case.path("t.clas")).unwrap();
    run("--junit t.clas missing.clas").exits(2).says("is a trace");
    run("--junit no/out.xml t.clas").exits(2).says("cannot be written");
    assert_eq!(fs::read(case.path("t.clas")).unwrap(), trace);
}

#[test]
fn validate_fails_on_what_the_validation_layer_finds() {
    let mut case = Case::new();
    case.capture("", "rays").succeeds();
    case.validation = Validation::Above;
    for flags in ["--emulate", "--backend khr"] {
        let report = case
            .run(&format!("replay {flags} --validate --verify --json t.clas"))
            .succeeds()
            .json();
        assert_eq!(report["validationMessages"], 0);
    }
    case.validation = Validation::Off;
    case.capture("", "fault oversized").exits(0);
    case.validation = Validation::Above;
    let replay = case.command("replay --emulate --validate t.clas").spawn().unwrap();
    let printed = Ran::unchecked(replay).exits(1).stdout;
    assert!(printed.contains("validation: frame 1, command 0: VUID-"), "{printed}");
}
