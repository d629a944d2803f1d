//! `clastrace reduce --scrub`.

use std::collections::HashSet;
use std::fs;

use cluster::records::TriangleInfo;
use cluster::{Event, Gap, GapReason, ObjectKind, Operation, Source};
use fixtures::{command, floats, place_of, triangles};
use replayer::reduce::{Detail, Scrub};
use serde_json::{Value, json};
use traces::{Trace, Writer};

use crate::harness::{Case, Live, Validation, eventually};

const SECRET: &str = "Project Nightjar";

fn events(case: &Case, trace: &str) -> Vec<Event> {
    fixtures::read(&mut Trace::open(&case.path(trace)).unwrap()).unwrap()
}

/// All that a trace holds, as the bytes of a file without compression.
fn plain_bytes(case: &Case, trace: &str) -> Vec<u8> {
    let file = fs::File::create(case.path("plain.clas")).unwrap();
    let mut writer = Writer::new(file, u64::MAX).unwrap().uncompressed();
    events(case, trace).iter().for_each(|event| writer.write(event).unwrap());
    writer.finish().unwrap();
    fs::read(case.path("plain.clas")).unwrap()
}

fn has_secret(case: &Case, trace: &str) -> bool {
    plain_bytes(case, trace).windows(SECRET.len()).any(|it| it == SECRET.as_bytes())
}

/// Writes the events to `t.clas`, with the secret in every place for text.
fn write_named(case: &Case, mut events: Vec<Event>) {
    for event in &mut events {
        match event {
            Event::Device(device) => {
                device.application = format!("{SECRET} game");
                device.engine = format!("{SECRET} engine");
            }
            Event::Buffer(buffer) => buffer.name = format!("{SECRET} buffer"),
            Event::Command(command) => command.header.labels = vec![format!("{SECRET} pass")],
            _ => {}
        }
    }
    fixtures::write(&case.path("t.clas"), &events);
}

/// The floats in all data behind the records that tell of a mesh: those that are not whole numbers.
fn telling_floats_in_order(events: &[Event]) -> Vec<u32> {
    let mut found = Vec::new();
    let mut buffers = Vec::new();
    for event in events {
        if let Event::Buffer(buffer) = event {
            buffers.push(buffer.range);
        }
        let Event::Command(command) = event else { continue };
        // A scrub keeps addresses, and in some runs their low halves look like coordinates.
        let is_address = |bytes: &[u8]| {
            let address = bytes.first_chunk().map(|&it| cluster::Address(u64::from_le_bytes(it)));
            address.is_some_and(|it| buffers.iter().any(|buffer| buffer.contains(it.range(1))))
        };
        for record in (0..command.len()).map(|position| command.record(position)) {
            let mut next_piece = record.pieces();
            let pieces = (0..30).map(|_| next_piece());
            let arrays =
                pieces.chain([Source::Vertices, Source::Bounds].map(|it| record.arrays[it]));
            let others = arrays.flat_map(|it| it.chunks(8)).filter(|it| !is_address(it));
            let words = others.flat_map(|it| it.as_chunks().0).map(|&it| u32::from_le_bytes(it));
            let is_telling = |&word: &u32| {
                let value = f32::from_bits(word).abs();
                (1e-3..1e3).contains(&value) && value.fract() != 0.0
            };
            found.extend(words.filter(is_telling));
        }
    }
    found
}

fn telling_floats(events: &[Event]) -> HashSet<u32> {
    telling_floats_in_order(events).into_iter().collect()
}

/// Among thousands of random floats a few are equal by chance, but no two neighbours are.
fn telling_pairs(events: &[Event]) -> HashSet<[u32; 2]> {
    telling_floats_in_order(events).array_windows().copied().collect()
}

/// Clusters with IDs from 70,000, whose coordinates are all different.
fn clusters(count: u32) -> Vec<Event> {
    let cluster = |id: u32| {
        let coordinates = (0..9).map(|at| ((9 * id + at + 1) as f32).sqrt().sin() * 7.3);
        triangles(Operation::BuildCluster, id, place_of(id))
            .change(|info: &mut TriangleInfo| {
                info.cluster_id.0 = 70_000 + id;
                info.base_geometry_index = 77;
            })
            .with(Source::Vertices, floats(coordinates))
    };
    let records: Vec<_> = (0..count).map(cluster).collect();
    let build = command(0, Operation::BuildCluster, ObjectKind::Cluster, &records);
    [fixtures::set_up_events(), vec![Event::Command(build)]].concat()
}

/// The kinds of value that are left, with their counts.
fn left(result: &Value) -> Value {
    let counts = result["leftOfOriginal"].as_object().unwrap().clone();
    counts.into_iter().filter(|(_, count)| count != 0).collect()
}

#[test]
fn every_kind_of_record_loses_its_coordinates_and_stays_valid() {
    let case = Case::with(Validation::Off);
    let mut seen = HashSet::new();
    for scenario in ["formats", "modes", "scene", "nv_meshes", "micromaps", "streaming 4"] {
        case.capture("", scenario).exits(0);
        let mut original = events(&case, "t.clas");
        let device = original[0].device();
        original.push(Event::Gap(Gap {
            device,
            frame: Default::default(),
            command: Default::default(),
            input: None,
            reason: GapReason::Unsupported(format!("{SECRET} folder is full")),
        }));
        original.push(Event::DeviceLost { device, fault: Some(format!("{SECRET} fault")) });
        write_named(&case, original.clone());
        assert!(has_secret(&case, "t.clas"));

        // The command would reduce the trace to one record first.
        let mut trace = Trace::open(&case.path("t.clas")).unwrap();
        let mut scrub = Scrub::new(&mut trace).unwrap();
        seen.extend(Detail::ALL.iter().filter(|&&detail| scrub.left(detail) > 0));
        scrub.shrink(&mut trace, |_, _, _| Ok::<_, traces::Error>(true)).unwrap();
        scrub.write(&mut trace, fs::File::create(case.path("small.clas")).unwrap()).unwrap();

        assert!(Detail::ALL.iter().all(|&detail| scrub.left(detail) == 0), "{scenario}");
        assert!(!has_secret(&case, "small.clas"), "{scenario}");
        let before = telling_pairs(&original);
        let after = telling_pairs(&events(&case, "small.clas"));
        assert!(!before.is_empty(), "{scenario}");
        assert_eq!(before.intersection(&after).count(), 0, "{scenario}");
        let replayed = case.run("replay --backend cpu --verify --json small.clas").json();
        let errors = crate::judging::errors_of(&case, "small.clas").len();
        assert_eq!([&replayed["errors"], &replayed["mismatches"]], [errors, 0], "{scenario}");
    }
    assert_eq!(seen, Detail::ALL.iter().collect::<HashSet<&Detail>>());
}

#[test]
fn only_the_id_that_the_driver_fails_on_is_left() {
    let case = Case::with(Validation::Off).set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "70005");
    let original = clusters(8);
    write_named(&case, original.clone());
    let said = case.run("reduce t.clas --emulate --scrub -o small.clas").succeeds().stdout;
    assert!(said.contains("the failure needs this of the original: 1 cluster ID.\n"), "{said}");
    assert!(!has_secret(&case, "small.clas"));
    assert!(telling_floats(&original).is_disjoint(&telling_floats(&events(&case, "small.clas"))));
    let info = &case.dump("small.clas")[0]["info"];
    assert_eq!(info["clusterID"], 70_005);
    assert_eq!(info["baseGeometryIndexAndGeometryFlags"]["geometryIndex"], 0);
    case.run("replay --emulate small.clas").exits(4);
    case.run("check small.clas").succeeds();
}

#[test]
fn a_position_that_the_failure_needs_stays_and_is_reported() {
    let case = Case::new();
    let original = clusters(8);
    write_named(&case, original.clone());
    let needed = case.dump("t.clas")[5]["cluster"]["triangles"][0][4].to_string();
    let script =
        format!("'{}' dump --json \"$0\" | grep -qF -e {needed}", case.executable.display());
    let mut reduce = case.command("reduce t.clas --scrub --json -o small.clas -- sh -c");
    let result = crate::harness::Ran::of(reduce.arg(script)).succeeds().json();
    assert_eq!(left(&result), json!({"positions": 1}));
    let after = telling_floats(&events(&case, "small.clas"));
    assert_eq!(telling_floats(&original).intersection(&after).count(), 3);
}

#[test]
fn a_coordinate_that_is_not_finite_needs_none_of_its_neighbours() {
    let case = Case::new();
    let coordinates = floats([1.234_567, f32::NAN, 2.345_678, 3.1, 4.1, 5.1, 6.1, 7.1, 8.1]);
    let record =
        triangles(Operation::BuildCluster, 5, place_of(5)).with(Source::Vertices, coordinates);
    let build = command(0, Operation::BuildCluster, ObjectKind::Cluster, &[record]);
    let original = [fixtures::set_up_events(), vec![Event::Command(build)]].concat();
    write_named(&case, original.clone());
    let result = case.run("reduce t.clas --finding not-finite --scrub --json -o small.clas").json();
    assert_eq!(left(&result), json!({}));
    assert!(telling_floats(&original).is_disjoint(&telling_floats(&events(&case, "small.clas"))));
    assert_eq!(case.dump("small.clas")[0]["cluster"]["triangles"][0][1], "NaN");
}

#[test]
fn ctrl_c_leaves_no_file_that_is_not_scrubbed() {
    let case = Case::new();
    write_named(&case, clusters(64));
    let mut reduce = case.command("reduce t.clas --scrub -o small.clas --timeout 1000 -- sh -c");
    reduce.arg("echo >> tries; [ \"$(wc -l < tries)\" = 4 ] && exec sleep 1000; exit 3");
    let mut live = Live::start(reduce);
    eventually(|| fs::read(case.path("tries")).is_ok_and(|it| it.len() == 4));
    assert!(!case.path("small.clas").exists());
    live.signal_all(libc::SIGINT);
    live.finish().exits(130).says("small.clas is not written");
    assert_eq!(fs::read_dir(case.path(".")).unwrap().count(), 2);
}
