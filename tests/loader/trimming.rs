//! `clastrace trim` and `clastrace diff`.

use std::fs;

use cluster::records::TriangleInfo;
use cluster::scene::Instance;
use cluster::{Address, Event, ObjectKind, Operation, Source};
use fixtures::{TestRecord, command, floats};
use serde_json::{Value, json};

use crate::harness::{Case, Validation, frames_of, geometry};

#[test]
fn a_trimmed_trace_stands_alone() {
    let case = Case::with(Validation::Off);
    case.capture("", "streaming 60").succeeds();
    let whole = case.dump("t.clas");
    case.run("trim t.clas --frames 41-42,57 -o frames.clas")
        .succeeds()
        .says("wrote frames.clas (3 frames");
    let frames = case.dump("frames.clas");
    assert_eq!(frames_of(&frames), [41, 42, 57]);
    assert_eq!(geometry(&frames), [40, 41, 56].map(|it| geometry(&whole)[it].clone()));
    let findings = ["frames.clas", "t.clas --frames 41-42,57"]
        .map(|it| case.run(&format!("check --json {it}")).succeeds().stdout);
    assert_eq!(findings[0], findings[1]);
    case.run("replay --emulate --verify frames.clas").succeeds();
    // Reading only those frames of the whole trace gives what reading all of it does.
    let of_frame: Vec<_> = whole.iter().filter(|it| it["frame"] == 57).cloned().collect();
    assert_eq!(case.dump("t.clas --frames 57"), of_frame);

    let moved = whole.iter().rfind(|it| it["op"] == "move_objects" && it["index"] == 3).unwrap();
    case.run(&format!("trim t.clas --commands {} --records 3 -o one.clas", moved["command"]))
        .succeeds();
    let one = case.dump("one.clas");
    let own: Vec<_> = one.iter().filter(|it| it["carried"] != true).collect();
    assert!(own == [moved] && one.len() <= 3, "{one:#?}");
    case.run("replay --emulate --verify one.clas").succeeds();
}

#[test]
fn no_verb_replaces_its_input_or_a_good_file_with_half_an_output() {
    let case = Case::new();
    fixtures::write(&case.path("t.clas"), &[Event::Command(fixtures::builds(0, 0..3))]);
    std::os::unix::fs::symlink("t.clas", case.path("link.clas")).unwrap();
    fs::write(case.path("good"), "precious").unwrap();
    let before = fs::read(case.path("t.clas")).unwrap();
    for verb in ["trim --frames 1", "reduce --finding 10488", "export --format gltf"] {
        case.run(&format!("{verb} t.clas -o ./link.clas")).exits(2).says("choose another path");
        case.run(&format!("{verb} t.clas -o nowhere/out")).exits(2).says("cannot be written");
    }
    case.run("trim t.clas --frames 9 -o good").exits(2).says("has no command in that selection");
    case.run("reduce t.clas --finding 10488 -o good").exits(2).says("has no such finding");
    case.run("export t.clas --format gltf --frames 9 -o good")
        .exits(2)
        .says("has no command in those frames");
    case.run("export t.clas --format c -o good").exits(2).says("cannot be written");
    assert_eq!(
        [before, b"precious".into()],
        ["t.clas", "good"].map(|it| fs::read(case.path(it)).unwrap())
    );
    assert_eq!(fs::read_dir(case.path(".")).unwrap().count(), 3);
}

#[test]
fn two_runs_on_different_drivers_do_not_differ() {
    let case = Case::with(Validation::Off);
    case.capture("", "streaming 20").succeeds();
    fs::rename(case.path("t.clas"), case.path("plain.clas")).unwrap();
    let case = case.set("VK_CLASTRACE_EMULATION_PROFILE", "roomy");
    case.capture("", "streaming 20").succeeds();
    assert_ne!(case.dump("t.clas"), case.dump("plain.clas"));
    assert_eq!(case.run("diff plain.clas t.clas").succeeds().stdout, "No difference.\n");
}

/// CLAS in this order, a BLAS of them all and a TLAS, at addresses from `base` on.
fn scene(
    case: &Case,
    name: &str,
    ids: &[u32],
    base: u64,
    change: impl Fn(u32, TestRecord) -> TestRecord,
) {
    let places: Vec<_> = (0..ids.len() as u64).map(|slot| Address(base + 256 * slot)).collect();
    let clusters: Vec<_> = ids
        .iter()
        .zip(&places)
        .map(|(&id, &to)| change(id, fixtures::triangles(Operation::BuildCluster, id, to)))
        .collect();
    let (blas, kind) = (Address(base - 256), ObjectKind::Cluster);
    let mut commands = [
        command(0, Operation::BuildCluster, kind, &clusters),
        command(1, Operation::BuildBottomLevel, kind, &[fixtures::bottom_level(&places, blas)]),
        command(
            2,
            Operation::BuildTopLevel,
            kind,
            &[fixtures::top_level(&[Instance::at_origin(blas)], Address(base - 512))],
        ),
    ];
    commands
        .iter_mut()
        .for_each(|it| (it.header.frame.0, it.header.parameters.input.max_count) = (1, 10));
    fixtures::write(&case.path(name), &commands.map(Event::Command));
}

#[test]
fn a_difference_is_named_once_whatever_the_order_and_the_addresses() {
    let case = Case::new();
    scene(&case, "a.clas", &[1, 2, 3, 4], 0x1000, |_, made| made);
    scene(&case, "shuffled.clas", &[3, 1, 4, 2], 0x9000, |_, made| made);
    assert_eq!(case.run("diff --json a.clas shuffled.clas").succeeds().stdout, "");

    scene(&case, "b.clas", &[3, 1, 4, 2], 0x9000, |id, made| match id {
        2 => made.with(Source::Vertices, floats([2.0, 0.0, 0.0, 1.0, 0.5, 0.0, 0.0, 1.0, 0.0])),
        3 => made.change(|it: &mut TriangleInfo| it.truncate_bits = 4),
        _ => made,
    });
    let text = "\
frame 1, command 0 (build_triangle_cluster), record 1; in B frame 1, command 0 (build_triangle_cluster), record 3
    vertexBuffer[1]: [1.0, 0.0, 0.0] -> [1.0, 0.5, 0.0]
frame 1, command 0 (build_triangle_cluster), record 2; in B frame 1, command 0 (build_triangle_cluster), record 0
    positionTruncateBitCount: 0 -> 4
2 differences.
";
    assert_eq!(case.run("diff a.clas b.clas").exits(1).stdout, text);
    case.run("diff a.clas b.clas --ignore vertexBuffer,positionTruncateBitCount").succeeds();
    case.run("diff a.clas b.clas --ignore colour").exits(2).says("no struct has that member");

    scene(&case, "fewer.clas", &[4, 1, 3], 0x9000, |_, made| made);
    let found: Vec<Value> = case.run("diff --json a.clas fewer.clas").exits(1).lines();
    assert_eq!(
        (&found[0]["a"]["index"], &found[0]["b"], found.len()),
        (&json!(1), &Value::Null, 2)
    );
    let changes = json!([
        {"field": "clusterReferencesCount", "element": null, "a": "4", "b": "3"},
        {"field": "clusterReferences", "element": null, "a": "the CLAS of command 0, record 1", "b": null},
    ]);
    assert_eq!(found[1]["changes"], changes);
}

#[test]
fn a_command_that_only_one_trace_has_does_not_shift_the_others() {
    let case = Case::new();
    for (name, firsts) in [("a.clas", &[0, 10, 20][..]), ("b.clas", &[0, 5, 10, 20])] {
        let mut commands: Vec<_> =
            (0..).zip(firsts).map(|(index, &id)| fixtures::builds(index, id..id + 3)).collect();
        commands.iter_mut().for_each(|it| it.header.frame.0 = 1);
        fixtures::write(
            &case.path(name),
            &commands.into_iter().map(Event::Command).collect::<Vec<_>>(),
        );
    }
    assert_eq!(
        case.run("diff a.clas b.clas").exits(1).stdout,
        "only in B: frame 1, command 1 (build_triangle_cluster)\n1 difference.\n"
    );
}
