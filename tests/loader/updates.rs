//! An excerpt carries in the source of each update, so that it stays one.

use cluster::Operation;
use replayer::reduce::{Cut, Unit};
use serde_json::json;

use crate::contexts::commands;
use crate::harness::{Case, Validation};
use crate::ordinary_places::repeat;

/// The operation of each command that names a source.
fn updates(case: &Case, trace: &str) -> Vec<Operation> {
    let all = commands(case, trace);
    let updates =
        all.iter().filter(|(_, it)| it.builds.iter().any(|it| it.update_source.is_some()));
    updates.map(|(command, _)| command.header.parameters.input.operation).collect()
}

/// Writes `bare.clas`, which names no source, as format 1 does not.
fn write_without_contexts(case: &Case, trace: &str) {
    let mut writer = fixtures::writer(&case.path("bare.clas"));
    let mut trace = traces::Trace::open(&case.path(trace)).unwrap();
    while let Some(event) = trace.next_whole_event().unwrap() {
        writer.write(&event).unwrap();
    }
    writer.finish().unwrap();
}

/// `t.clas` has this many frames of `updated_frames`, and none of them is its first.
fn assert_all_stay_updates(case: &Case, frames: usize) {
    let meant = [Operation::BuildMeshes, Operation::BuildTopLevel].repeat(frames);
    for trace in repeat(case, "") {
        assert_eq!(updates(case, trace), meant, "{trace}");
    }
    let report = case.run("replay --emulate --verify --json t.clas").succeeds().json();
    assert_eq!(report["notes"], json!([]));
}

#[test]
fn the_updates_of_chosen_frames_have_their_sources() {
    let case = Case::new();
    case.capture("", "updated_frames").succeeds();
    std::fs::rename(case.path("t.clas"), case.path("all.clas")).unwrap();
    case.run("trim all.clas --frames 5-6 -o t.clas").succeeds();
    assert_all_stay_updates(&case, 2);
    write_without_contexts(&case, "all.clas");
    for trace in ["all.clas", "bare.clas"] {
        let report =
            case.run(&format!("replay --emulate --frames 7 --json {trace}")).succeeds().json();
        assert_eq!(report["notes"], json!([]), "{trace}");
    }
}

#[test]
fn the_updates_of_the_last_frames_have_their_sources() {
    let case = Case::new();
    for frames in [1, 3, 5] {
        case.capture(&format!("--last {frames}"), "updated_frames").succeeds();
        assert_all_stay_updates(&case, frames);
    }
}

#[test]
fn a_wrong_update_is_as_wrong_when_it_is_all_that_is_left() {
    let case = Case::with(Validation::Off);
    case.capture("", "mistake update-count").succeeds();
    case.run("trim t.clas --commands 2 -o trimmed.clas").succeeds();
    let findings = |trace| case.run(&format!("check --json {trace}")).exits(1).lines();
    assert_eq!(findings("trimmed.clas"), findings("t.clas"));

    write_without_contexts(&case, "t.clas");
    for trace in ["trimmed.clas", "bare.clas"] {
        let report = case.run(&format!("replay --emulate --json {trace}")).exits(1).json();
        assert_eq!([&report["errors"], &report["omissions"]], [1, 0], "{trace}");
    }
}

#[test]
fn a_cut_takes_the_same_instances_from_an_update_and_its_source() {
    let case = Case::with(Validation::Off);
    case.capture("", "updated_frames").succeeds();
    let mut trace = traces::Trace::open(&case.path("t.clas")).unwrap();
    let output = std::fs::File::create(case.path("cut.clas")).unwrap();
    let dropped = [0..1, 2..3];
    traces::trim(&mut trace, output, &mut Cut::new(Unit::Reference, &dropped)).unwrap();
    let all = commands(&case, "cut.clas");
    let counts: Vec<_> = all.iter().map(|(it, _)| it.record(0).instances().count()).collect();
    assert_eq!(counts, [0, 2].repeat(12));
    case.run("check cut.clas").succeeds();
}
