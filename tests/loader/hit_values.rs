//! `replay --verify` and the C export compare all that a shader learns of a hit.

use cluster::records::TriangleInfo;
use cluster::scene::Instance;
use cluster::{Address, AddressField, Event, ObjectKind, Operation, Source};
use fixtures::{bottom_level, command, floats, place_of, top_level, triangles};
use serde_json::json;

use crate::exporting::export_and_compile;
use crate::harness::{Case, Ran, Validation, only_emulated};

const ALLOW_DATA_ACCESS: u32 = 0x800;
const OPAQUE_AND_TWO_SIDED: u32 = 5;

/// Each planted fault, and what `replay` says of it.
const FAULTS: [(&str, &str); 8] = [
    ("rotate", "hit it with barycentrics"),
    ("flip", "hit its back face, not its front face"),
    ("lose-opaque", "which culls opaque triangles, should pass it"),
    ("lose-cull-disable", "which culls back faces, should hit it"),
    ("fetch-positions", "fetched the positions"),
    ("wrong-cluster-id", "with cluster ID 6, not 5"),
    ("wrong-geometry-index", "with geometry index 1, not 0"),
    ("reorder", "with primitive index 1, not 0"),
];

/// A square with each combination of geometry flags as its ID, and a BLAS and a TLAS of them.
fn write_squares(case: &Case, change: impl Fn(&mut cluster::Command)) {
    let square = |id: u32| {
        let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
        triangles(Operation::BuildCluster, id, place_of(4 * id))
            .change(|info: &mut TriangleInfo| {
                (info.triangle_count, info.vertex_count, info.base_geometry_flags) = (2, 4, id);
                info.index_buffer = info.index_buffer.offset(32);
            })
            .with(Source::Indices, vec![0, 1, 2, 0, 2, 3])
            .with(
                Source::Vertices,
                floats(corners.into_iter().flat_map(|[x, y]| [x, y, id as f32])),
            )
    };
    let blas = Address(0x10_0000);
    let places: Vec<_> = (0..8).map(|id| place_of(4 * id)).collect();
    let commands = [
        (Operation::BuildCluster, (0..8).map(square).collect()),
        (Operation::BuildBottomLevel, vec![bottom_level(&places, blas)]),
        (
            Operation::BuildTopLevel,
            vec![top_level(&[Instance::at_origin(blas)], Address(0x20_0000))],
        ),
    ];
    let mut events = fixtures::set_up_events();
    for (index, (operation, records)) in (0..).zip(commands) {
        let mut command = command(index, operation, ObjectKind::Cluster, &records);
        if operation.is_of_clusters() {
            change(&mut command);
        }
        events.push(Event::Command(command));
    }
    fixtures::write(&case.path("t.clas"), &events);
}

fn allow_data_access(command: &mut cluster::Command) {
    command.header.parameters.input.flags |= ALLOW_DATA_ACCESS;
}

fn with_fault(case: &Case, failure: &str, arguments: &str) -> Ran {
    let cluster = OPAQUE_AND_TWO_SIDED.to_string();
    let settings = [
        ("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", &*cluster),
        ("VK_CLASTRACE_EMULATION_FAILURE", failure),
    ];
    Ran::of(case.command(arguments).envs(settings))
}

#[test]
fn every_combination_of_flags_verifies_on_every_back_end() {
    let case = Case::new();
    write_squares(&case, allow_data_access);
    crate::verifying::assert_every_back_end_verifies(&case, "t.clas");
}

#[test]
fn replay_pins_each_wrong_value_to_its_record() {
    only_emulated("it plants faults");
    let case = Case::with(Validation::Off);
    write_squares(&case, allow_data_access);
    for how in ["query", "pipeline"] {
        for (failure, words) in FAULTS {
            let replay = format!("replay --emulate --verify={how} --json t.clas");
            let report = with_fault(&case, failure, &replay).exits(1).json();
            let note = &report["notes"][0];
            assert_eq!(
                json!([report["mismatches"], report["fault"], note["command"], note["index"]]),
                json!([1, "driver", 0, OPAQUE_AND_TWO_SIDED]),
                "{failure}: {report}"
            );
            assert!(note["message"].as_str().unwrap().contains(words), "{failure}: {note}");
        }
    }
}

#[test]
fn positions_are_fetched_only_where_the_program_allowed_it() {
    only_emulated("it plants faults");
    let case = Case::with(Validation::Off);
    write_squares(&case, |_| {});
    with_fault(&case, "fetch-positions", "replay --emulate --verify t.clas").succeeds();
}

#[test]
fn the_export_finds_each_wrong_value() {
    only_emulated("it plants faults");
    let case = Case::with(Validation::Off);
    write_squares(&case, allow_data_access);
    export_and_compile(&case, "t.clas");
    let run = "emulate -- repro/repro --verify";
    case.run(run).succeeds();
    for (failure, _) in FAULTS {
        let printed = with_fault(&case, failure, run).exits(1).stdout;
        assert!(printed.contains("Wrong hit in record 5"), "{failure}: {printed}");
    }
}

/// Real programs have such errors in every command.
#[test]
fn the_export_compares_hits_although_scratch_memory_is_misaligned() {
    let case = Case::with(Validation::Off);
    write_squares(&case, |command| {
        let info = &mut command.header.parameters.info;
        info.scratch = info.scratch.offset(64);
        command.header.resolved.0[AddressField::Scratch as usize] = Some(info.scratch);
    });
    case.run("check t.clas").exits(1);
    export_and_compile(&case, "t.clas");
    let printed = case.run("emulate -- repro/repro").exits(0).stdout;
    assert!(printed.contains("Compared 16 rays with their expected hits: 0 wrong."), "{printed}");
}
