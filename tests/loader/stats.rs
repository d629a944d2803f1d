//! `stats`, and what `info` says of a hang.

use cluster::{DeviceId, Event, ObjectKind, Operation, Outcome, Source};
use fixtures::{POOL, floats, place_of};
use serde_json::json;

use crate::harness::{Case, Validation};

fn case_of(events: impl IntoIterator<Item = Event>) -> Case {
    let case = Case::with(Validation::Off);
    let events: Vec<_> = fixtures::set_up_events().into_iter().chain(events).collect();
    fixtures::write(&case.path("t.clas"), &events);
    case
}

/// Each of two frames builds 200 small clusters. In the second, one has a far vertex. Then all is freed.
fn far_vertex() -> Case {
    let frame = |index: u64| {
        let record = |id: u32| {
            let x = if (index, id) == (1, 77) { 4000.0 } else { 3.0 };
            fixtures::triangles(Operation::BuildCluster, 1000 + id, place_of(id))
                .with(Source::Vertices, floats([0.0, 0.0, 0.0, x, 0.0, 0.0, 0.0, 4.0, 0.0]))
        };
        let records: Vec<_> = (0..200).map(record).collect();
        Event::Command(fixtures::command(
            index,
            Operation::BuildCluster,
            ObjectKind::Cluster,
            &records,
        ))
    };
    case_of([frame(0), frame(1), Event::Released { device: DeviceId(0), range: POOL }])
}

#[test]
fn json_has_a_line_for_each_object_that_is_alive_when_the_frame_ends() {
    let case = far_vertex();
    let lines = case.run("stats t.clas --frame 1 --json").succeeds().lines();
    assert_eq!(lines.len(), 200);
    let expected = json!({
        "kind": "clas", "frame": 1, "command": 0, "index": 77, "device": 0, "address": "0x4e00",
        "clusterID": 1077, "size": 256, "triangles": 1, "vertices": 3, "boxArea": 24.0,
        "longestEdge": 5.0, "triangleFill": 0.125, "vertexFill": 0.375, "degenerateTriangles": 0,
        "duplicateTriangles": 0, "inactiveTriangles": 0, "triangleArea": 6.0, "boxAreaRatio": 4.0,
        "bytesPerTriangle": 256.0, "truncatedVertices": 0, "truncationDistance": 0.0,
        "references": 0, "age": 0, "unchangedFrames": 0,
    });
    assert_eq!(lines[77], expected);
    assert_eq!(case.run("stats t.clas --json").succeeds().lines()[77]["boxArea"], 32_000.0);

    let pool = case.run("stats t.clas --buffers --json").succeeds().json();
    assert_eq!(
        json!([pool["name"], pool["liveBytes"], pool["deadBytes"]]),
        json!(["pool", 51_200, 0])
    );
    case.run("stats t.clas --frame 3").exits(2).says("has no command in those frames");
    case.run("stats t.clas --frame 1-2").exits(2).says("give one number");
}

#[test]
fn the_text_names_the_worst_cluster_and_what_is_rebuilt_for_nothing() {
    let text = far_vertex().run("stats t.clas").succeeds().stdout;
    for line in [
        "CLAS: 200 objects, 50.0 KiB\n",
        "Highest boxArea\n         32000  command 1, record 77, cluster 1077: 1333 times the median\n  Highest",
        "CLAS: 199 objects, 49.8 KiB, in each of the last 2 frames\n",
        "buffer \"pool\"\n",
    ] {
        assert!(text.contains(line), "{line:?} is not in {text}");
    }
}

#[test]
fn the_manual_explains_every_figure() {
    let manual = include_str!("../../docs/stats.md");
    for figure in cluster::stats::Figure::ALL {
        let kinds: Vec<_> = figure.kinds().iter().map(|kind| kind.name()).collect();
        let row = format!("| `{}` | {} | {} |", figure.name(), kinds.join(", "), figure.meaning());
        assert!(manual.contains(&row), "docs/stats.md lacks {row}");
    }
}

#[test]
fn info_calls_a_hang_a_hang_and_says_what_to_do() {
    let finished = || Event::Command(fixtures::builds(0, 0..1));
    let lost = || Event::DeviceLost { device: DeviceId(0), fault: None };
    let mut in_flight = fixtures::builds(1, 0..1);
    in_flight.header.outcome = Outcome::InFlight;
    in_flight.sizes.clear();
    let in_flight = || Event::Command(in_flight.clone());
    for (events, words) in [
        (
            vec![finished(), in_flight(), lost()],
            "GPU hang or fault lost the device: frame 2, command 1",
        ),
        (vec![finished(), in_flight()], "looks like a GPU hang: frame 2, command 1"),
        (vec![finished(), lost()], "by a GPU hang or fault, while no captured command was running"),
    ] {
        let text = case_of(events).run("info t.clas").succeeds().stdout;
        assert!(text.contains(words) && text.contains("clastrace check t.clas"), "{text}");
    }
    assert!(!case_of([finished()]).run("info t.clas").succeeds().stdout.contains("hang"));
}

#[test]
fn the_context_gives_a_tlas_its_size_and_a_command_its_steps() {
    let case = Case::with(Validation::Off);
    let mut writer = fixtures::writer(&case.path("t.clas"));
    writer.name_program("niagara").unwrap();
    let (event, context) = fixtures::top_level_in_context(4096);
    fixtures::set_up_events().iter().for_each(|event| writer.write(event).unwrap());
    writer.write_in_context(&event, &context).and_then(|()| writer.finish()).unwrap();

    assert_eq!(case.run("stats t.clas --json").succeeds().json()["size"], 4096);
    assert_eq!(
        case.run("dump t.clas --parameters --json").succeeds().json()["steps"],
        json!(["dispatch"])
    );
    let text = case.run("dump t.clas --parameters --commands 0").succeeds().stdout;
    assert!(text.contains("since its previous command:\n    dispatch\n"), "{text}");
    assert!(case.run("info t.clas").succeeds().stdout.starts_with("Executable    niagara\n"));
}
