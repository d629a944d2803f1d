//! `clastrace reduce`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use cluster::records::TriangleInfo;
use cluster::{Address, Event, ObjectKind, Operation, Source};
use fixtures::{builds, command, floats, place_of};
use serde_json::{Value, json};

use crate::harness::{Case, LOST, Live, Validation, eventually};

fn write(case: &Case, commands: impl IntoIterator<Item = cluster::Command>) {
    let events: Vec<_> = fixtures::set_up_events()
        .into_iter()
        .chain(commands.into_iter().map(Event::Command))
        .collect();
    fixtures::write(&case.path("t.clas"), &events);
}

fn of_references(index: u64, counts: &[u32]) -> cluster::Command {
    let record = |(at, &count): (u64, &u32)| {
        fixtures::bottom_level(
            &(0..count).map(place_of).collect::<Vec<_>>(),
            Address(0x2000_0000 + 0x1000 * at),
        )
    };
    command(
        index,
        Operation::BuildBottomLevel,
        ObjectKind::BottomLevel,
        &(0..).zip(counts).map(record).collect::<Vec<_>>(),
    )
}

/// Gives the number of tries, and the records that are left.
fn reduce(case: &Case, flags: &str) -> (u64, Vec<Value>) {
    let result = case.run(&format!("reduce --json -o small.clas t.clas {flags}")).exits(0).json();
    (result["tries"].as_u64().unwrap(), case.dump("small.clas"))
}

#[test]
fn a_hundred_thousand_clusters_come_down_to_the_one_that_loses_the_device() {
    let case = Case::with(Validation::Off).set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "99999");
    write(&case, [builds(0, 0..100_000), of_references(1, &[100])]);
    let (tries, records) = reduce(&case, "--emulate");
    assert!(tries <= 60 && records.len() == 1, "{tries} tries, {} records", records.len());
    assert_eq!([&records[0]["index"], &records[0]["cluster"]["id"]], [99_999; 2]);
    case.run("replay --emulate small.clas").exits(4);
}

#[test]
fn a_limit_on_references_comes_down_to_one_blas_just_above_it() {
    let case =
        Case::with(Validation::Off).set("VK_CLASTRACE_EMULATION_FAIL_ABOVE_REFERENCES", "1536");
    write(
        &case,
        [builds(0, 0..2500), of_references(1, &[10, 1536, 2500, 30]), of_references(2, &[2000])],
    );
    let (tries, records) = reduce(&case, "--emulate");
    let [clusters @ .., bottom_level] = &records[..] else { panic!() };
    assert_eq!(
        (&bottom_level["info"]["clusterReferencesCount"], clusters.len()),
        (&json!(1537), 1537)
    );
    assert!(tries <= 60 && clusters.iter().all(|it| it["carried"] == true), "{tries} tries");
}

#[test]
fn a_mismatch_in_a_captured_instantiation_keeps_its_template_with_one_triangle() {
    let case = Case::with(Validation::Off);
    case.run("demo --frames 2 --no-inspect -o t.clas").succeeds();
    let instance = case
        .dump("t.clas")
        .into_iter()
        .rfind(|it| it["op"] == "instantiate_triangle_cluster")
        .unwrap();
    let id = instance["cluster"]["id"].to_string();
    let case = case
        .set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", id)
        .set("VK_CLASTRACE_EMULATION_FAILURE", "drop");
    case.run("reduce t.clas -o small.clas --emulate").exits(2).says("replays without a fault");
    let (_, records) = reduce(&case, "--emulate --verify");
    let [template, small] = &records[..] else { panic!("{records:#?}") };
    assert_eq!(
        (&template["info"]["triangleCount"], &template["info"]["vertexCount"]),
        (&json!(1), &json!(3))
    );
    let first = case.dump(&format!(
        "t.clas --command {} --cluster-id {}",
        small["command"], instance["cluster"]["id"]
    ));
    assert_eq!(small["cluster"]["triangles"], json!([first[0]["cluster"]["triangles"][0]]));
    case.run("check small.clas").succeeds();
}

#[test]
fn a_finding_comes_down_to_its_triangle() {
    let case = Case::new();
    let strip = |id: u32| {
        let coordinate = |at: u32| if (id, at) == (7, 3 * 5) { f32::NAN } else { (at + id) as f32 };
        let made = fixtures::triangles(Operation::BuildCluster, id, place_of(id)).change(
            |it: &mut TriangleInfo| {
                it.triangle_count = 4;
                it.vertex_count = 8;
            },
        );
        made.with(Source::Indices, vec![0, 1, 2, 1, 2, 3, 4, 5, 6, 3, 6, 7])
            .with(Source::Vertices, floats((0..24).map(coordinate)))
    };
    write(
        &case,
        [
            builds(0, 20..30),
            command(
                1,
                Operation::BuildCluster,
                ObjectKind::Cluster,
                &(0..12).map(strip).collect::<Vec<_>>(),
            ),
        ],
    );
    let (_, records) = reduce(&case, "--finding not-finite");
    assert_eq!((records.len(), &records[0]["indices"]), (1, &json!([4, 5, 6])));
    assert_eq!(
        records[0]["cluster"]["triangles"],
        json!([[19.0, 20.0, 21.0, "NaN", 23.0, 24.0, 25.0, 26.0, 27.0]])
    );
    // NaN in x makes the triangle inactive.
    assert_eq!(case.run("check --json small.clas").exits(0).json()["severity"], "warning");
}

#[test]
fn a_captured_loss_and_a_hang_are_kept_as_what_they_are() {
    let case = Case::with(Validation::Off);
    case.capture("", "fault far-index").exits(LOST);
    let (_, records) = reduce(&case, "--emulate");
    assert_eq!(
        (records.len(), &records[0]["info"]["clusterID"], &records[0]["salvaged"]),
        (1, &json!(11), &json!(true))
    );

    let case = case
        .set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "1")
        .set("VK_CLASTRACE_EMULATION_FAILURE", "hang");
    write(&case, [builds(0, 0..2)]);
    case.run("reduce t.clas -o small.clas --emulate --timeout 4")
        .exits(0)
        .says("while the replay hangs");
    assert_eq!(
        case.dump("small.clas").iter().map(|it| it["index"].clone()).collect::<Vec<_>>(),
        [1]
    );
}

fn script(case: &Case, text: &str) {
    fs::write(
        case.path("try.sh"),
        format!("#!/bin/sh\nclastrace='{}'\n{text}", env!("CARGO_BIN_EXE_clastrace")),
    )
    .unwrap();
    fs::set_permissions(case.path("try.sh"), fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn the_status_of_a_users_command_keeps_two_clusters_that_are_far_apart() {
    let case = Case::new();
    write(&case, [builds(0, 0..40), builds(1, 40..80), builds(2, 80..120)]);
    script(&case, "[ \"$(\"$clastrace\" dump \"$1\" | grep -cE \"$2\")\" = 2 ] && exit 7\n");
    let mut command = case.command("reduce t.clas -o small.clas -- ./try.sh {}");
    crate::harness::Ran::of(command.arg("cluster (5|111),"))
        .exits(0)
        .says("while the command exits with 7");
    assert_eq!(
        case.dump("small.clas").iter().map(|it| it["cluster"]["id"].clone()).collect::<Vec<_>>(),
        [5, 111]
    );
}

#[test]
fn ctrl_c_leaves_the_best_so_far() {
    let case = Case::new();
    write(&case, [builds(0, 0..64)]);
    // The fourth try never ends.
    script(&case, "echo >> tries\n[ \"$(wc -l < tries)\" = 4 ] && exec sleep 1000\nexit 3\n");
    let mut live =
        Live::start(case.command("reduce t.clas -o small.clas --timeout 1000 -- ./try.sh"));
    eventually(|| fs::read(case.path("tries")).is_ok_and(|it| it.len() == 4));
    live.signal_all(libc::SIGINT);
    assert!(live.finish().exits(130).stdout.starts_with("Interrupted, and reduced in 3 tries"));
    assert_eq!(case.dump("small.clas").len(), 16);
    assert!(
        fs::read_dir(case.path(".")).unwrap().all(|it| !it
            .unwrap()
            .file_name()
            .to_string_lossy()
            .ends_with(".part"))
    );
}
