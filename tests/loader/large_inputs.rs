//! Inputs that are large, or a small part of something large, take the room and the time that they should.

use std::collections::BTreeSet;

use cluster::{Command, Event, Problem};
use serde_json::{Value, json};
use traces::Trace;

use crate::harness::Case;
use crate::passes::capture_watched;

fn commands(case: &Case) -> Vec<Command> {
    let mut trace = Trace::open(&case.path("t.clas")).unwrap();
    let mut commands = Vec::new();
    while let Some(event) = trace.next_whole_event().unwrap() {
        if let Event::Command(command) = event {
            commands.push(command);
        }
    }
    commands
}

/// The numbers of the vertices that a scenario has printed.
fn numbers(meant: &Value) -> Vec<u32> {
    serde_json::from_value(meant.clone()).unwrap()
}

fn position(number: u32) -> [f32; 3] {
    [number, number % 7, number % 3].map(|it| it as f32)
}

#[test]
fn all_workgroups_share_a_record_of_a_million_references() {
    let case = Case::new();
    let printed = capture_watched(&case, "many_references").succeeds().json();
    // One for each 16 KiB, though there are only five records.
    assert!(printed["workgroups"].as_u64().unwrap() >= 500, "{printed}");
    let [command] = &commands(&case)[..] else { panic!("not one command") };
    assert_eq!(command.len(), 5);
    for (index, count) in [5, 1_000_000, 8192, 20_000, 8193].into_iter().enumerate() {
        let meant = (0..count).map(|at| (index as u64) << 32 | at);
        assert!(command.record(index).references().map(|it| it.0).eq(meant), "record {index}");
    }
}

#[test]
fn clusters_take_room_for_the_vertices_that_they_use() {
    let case = Case::new();
    let meant = case.capture("--buffer-mb 1", "burst").succeeds().lines();
    let records = case.dump("t.clas");
    assert_eq!([records.len(), meant.len()], [360, 360]);
    for (record, meant) in records.iter().zip(&meant) {
        let corners: Vec<_> = numbers(meant).into_iter().flat_map(position).collect();
        assert!(record["cluster"]["triangles"] == json!(corners.as_chunks::<9>().0), "{record}");
    }
}

#[test]
fn geometries_over_one_buffer_keep_only_the_vertices_that_they_reach() {
    let case = Case::new();
    // A sixth of the vertex buffer.
    let meant = case.capture("--buffer-mb 1", "shared_vertices").succeeds().lines();
    let commands = commands(&case);
    assert_eq!([commands.len(), meant.len()], [2, 200]);
    for (command, meant) in commands.iter().zip(meant.chunks(100)) {
        let record = command.record(0);
        let meshes = record.meshes().unwrap();
        assert_eq!(meshes.len(), 100);
        let mut piece = record.pieces();
        for (mesh, meant) in meshes.iter().zip(meant) {
            let corners: Vec<_> = numbers(meant).into_iter().map(position).collect();
            assert_eq!(mesh.triangles.as_flattened(), corners);
            let [_, vertices, _] = [piece(), piece(), piece()];
            assert_eq!(vertices.len(), 12 * BTreeSet::from_iter(numbers(meant)).len());
        }
    }
    case.run("replay --backend cpu t.clas").succeeds();
}

#[test]
fn no_vertex_past_max_vertex_is_kept_and_the_index_is_blamed() {
    let case = Case::new();
    let meant = case.capture("", "shared_vertices low").succeeds().lines();
    let commands = commands(&case);
    assert_eq!([commands.len(), meant.len()], [3, 3]);
    for ((command, meant), count) in commands.iter().zip(&meant).zip([20, 20, 0]) {
        let record = command.record(0);
        let problem = Box::new(Problem::IndexTooHigh { index: 29, count });
        assert_eq!(record.meshes(), Err(Problem::Within { part: "geometry", index: 0, problem }));

        let allowed: BTreeSet<_> = numbers(meant).into_iter().filter(|&it| it <= 29).collect();
        let allowed: Vec<_> = allowed.into_iter().map(position).collect();
        let mut piece = record.pieces();
        let [indices, vertices] = [piece(), piece()];
        assert_eq!(vertices, bytemuck::cast_slice::<_, u8>(&allowed));
        assert_eq!(record.mesh_inputs()[0].arrays[0].count_in(indices), numbers(meant).len());
    }
}
