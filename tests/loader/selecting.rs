//! What all verbs that read a trace share: their selectors, and their status when nobody reads their output.

use std::fs;

use cluster::records::TriangleInfo;
use cluster::{Event, ObjectKind, Operation};
use serde_json::{Value, json};

use crate::harness::{Case, Ran, Validation};

/// Both have three commands of 400 records. In bad.clas the odd records declare too few vertices.
fn case() -> Case {
    let case = Case::with(Validation::Off);
    for (name, odd_vertex_count) in [("good.clas", 3), ("bad.clas", 2)] {
        let record = |id: u32| {
            let count = if id % 2 == 1 { odd_vertex_count } else { 3 };
            fixtures::triangles(Operation::BuildCluster, id, fixtures::place_of(id))
                .change(|it: &mut TriangleInfo| it.vertex_count = count)
        };
        let records: Vec<_> = (0..400).map(record).collect();
        let command = |index| {
            fixtures::command(index, Operation::BuildCluster, ObjectKind::Cluster, &records)
        };
        let mut events = fixtures::set_up_events();
        events.extend((0..3).map(command).map(Event::Command));
        fixtures::write(&case.path(name), &events);
    }
    case
}

#[test]
fn a_closed_pipe_changes_no_verbs_status() {
    let case = case();
    let mut damaged = fs::read(case.path("good.clas")).unwrap();
    let end = damaged.len() * 3 / 4;
    damaged[end / 3..end].fill(0x55);
    fs::write(case.path("damaged.clas"), damaged).unwrap();
    for (arguments, status) in [
        ("check good.clas", 0),
        ("check bad.clas", 1),
        ("check bad.clas --json", 1),
        ("diff good.clas bad.clas", 1),
        ("diff good.clas bad.clas --json", 1),
        ("replay --backend cpu good.clas bad.clas --junit results.xml", 1),
        ("dump damaged.clas", 2),
        ("stats damaged.clas --json", 2),
        ("info good.clas", 0),
        ("completions bash", 0),
    ] {
        case.run(arguments).exits(status);
        let _ = fs::remove_file(case.path("results.xml"));
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::of(case.command(arguments).stdout(writer)).exits(status);
        assert!(!ran.stderr.contains("pipe"), "{}", ran.stderr);
        assert_eq!(case.path("results.xml").exists(), arguments.contains("junit"));
    }
}

#[test]
fn the_verbs_take_the_same_selectors() {
    let case = case();
    let places = |lines: Vec<Value>| {
        let place = |line: &Value| {
            let line = line.get("a").unwrap_or(line);
            json!([line["command"], line["index"]])
        };
        let mut places: Vec<_> = lines.iter().map(place).collect();
        places.dedup();
        json!(places)
    };
    let chosen = "--frames 3 --commands 1-2 --records 5,7";
    let expected = json!([[2, 5], [2, 7]]);
    for verb in ["dump bad.clas", "check bad.clas", "stats bad.clas", "diff good.clas bad.clas"] {
        assert_eq!(
            places(case.run(&format!("{verb} {chosen} --json")).lines()),
            expected,
            "{verb}"
        );
    }
    case.run(&format!("trim bad.clas {chosen} -o part.clas")).succeeds();
    assert_eq!(places(case.dump("part.clas")), expected);
    case.run(&format!("export good.clas {chosen} --format gltf -o part.glb")).says("2 triangles");
    case.run(&format!("replay --backend cpu bad.clas {chosen}")).exits(1);
    case.run("replay --backend cpu bad.clas --frame 3 --command 2 --record 4").succeeds();

    for verb in ["check", "stats", "replay --backend cpu", "diff good.clas"] {
        for nothing in ["--commands 3", "--records 400"] {
            case.run(&format!("{verb} bad.clas {nothing}"))
                .exits(2)
                .says("no command in that selection");
        }
    }
}
