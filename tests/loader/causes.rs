//! `trim` and `reduce` keep the cause of a mistake, so that `check` explains it as in the whole trace.

use cluster::records::TriangleInfo;
use cluster::scene::Instance;
use cluster::{Address, AddressRange, BufferId, DeviceId, Event, ObjectKind, Operation, Source};
use fixtures::{TestRecord, bottom_level, builds, command, moved, place_of, top_level, triangles};
use serde_json::Value;

use crate::harness::{Case, Validation};

const BLAS: Address = Address(0x10_0000);
const TLAS: Address = Address(0x20_0000);
const ELSEWHERE: Address = Address(0x30_0000);
const MESH: AddressRange = AddressRange { start: Address(0x10_0000_0000), size: 4096 };

/// The number of the command that shows each mistake. It is the last.
const LAST: u64 = 7;

/// Each rule with the status of a relocated replay. A read of what is gone loses the device. A mistake
/// that needs the program's layout does not, and is only reported.
const MISSING_OBJECT: (&str, i32) = ("missing-object", 4);
const INVALID_INSTANCE: (&str, i32) = ("invalid-instance", 4);
const WILD_POINTER: (&str, i32) = ("wild-pointer", 4);
const STALE_BLAS: (&str, i32) = ("stale-blas", 1);
const WILD_DESTINATION: (&str, i32) = ("12382", 1);

fn one(index: u64, operation: Operation, record: TestRecord) -> Event {
    Event::Command(command(index, operation, ObjectKind::Cluster, &[record]))
}

/// A command that has nothing to do with the mistake.
fn other(index: u64) -> Event {
    Event::Command(builds(index, 100..104))
}

/// Eight CLAS and a BLAS of some. The cause comes between other commands, and the symptom last.
fn write_session(case: &Case, cause: Vec<Event>, symptom: Event) {
    let start = vec![
        Event::Buffer(fixtures::buffer(BufferId(9), MESH, "mesh")),
        Event::Command(builds(0, 0..8)),
        one(1, Operation::BuildBottomLevel, bottom_level(&[2, 3, 4].map(place_of), BLAS)),
        other(2),
        other(3),
    ];
    let end = vec![other(5), other(6), symptom];
    fixtures::write(&case.path("t.clas"), &[fixtures::set_up_events(), start, cause, end].concat());
}

fn findings(case: &Case, trace: &str) -> Vec<Value> {
    case.run(&format!("check --json {trace}")).lines()
}

#[track_caller]
fn assert_cause_stays(
    cause: Vec<Event>,
    symptom: Event,
    (rule, status): (&str, i32),
    history: &str,
) {
    let case = Case::with(Validation::Off);
    write_session(&case, cause, symptom);
    let whole = findings(&case, "t.clas");
    assert!(
        whole.len() == 1 && whole[0]["history"].as_str().unwrap().ends_with(history),
        "{whole:#?}"
    );

    case.run(&format!("trim t.clas --commands {LAST} -o trimmed.clas")).succeeds();
    assert_eq!(findings(&case, "trimmed.clas"), whole);
    let reduced = case.run(&format!("reduce t.clas --json --finding {rule} -o small.clas")).json();
    let small = findings(&case, "small.clas");
    assert_eq!((small.len(), &small[0]["history"]), (1, &whole[0]["history"]));
    assert_eq!([&reduced["commands"], &reduced["records"]], [1, 1]);
    assert!(reduced["carriedRecords"].as_u64().unwrap() <= 4, "{reduced}");

    // A replay has to cope with carried causes too. These made-up buffers are too small for the emulation.
    case.run("replay --emulate --layout relocated trimmed.clas").exits(status);
}

fn blas_of_cluster_3() -> Event {
    one(LAST, Operation::BuildBottomLevel, bottom_level(&[1, 3].map(place_of), ELSEWHERE))
}

fn tlas_of_the_blas() -> Event {
    one(LAST, Operation::BuildTopLevel, top_level(&[Instance::at_origin(BLAS)], TLAS))
}

fn template_over_cluster_3() -> Vec<Event> {
    let templates = [50, 3].map(|id| triangles(Operation::BuildTemplate, id, place_of(id)));
    vec![Event::Command(command(4, Operation::BuildTemplate, ObjectKind::Template, &templates))]
}

fn release(range: AddressRange) -> Event {
    Event::Released { device: DeviceId(0), range }
}

#[test]
fn the_record_that_overwrote_an_object_stays() {
    let history = "CLAS built by command 0, record 3; overwritten by command 4, record 1";
    assert_cause_stays(template_over_cluster_3(), blas_of_cluster_3(), MISSING_OBJECT, history);
    assert_cause_stays(template_over_cluster_3(), tlas_of_the_blas(), STALE_BLAS, history);
}

#[test]
fn the_release_that_freed_an_object_stays_with_its_time() {
    let cause = |start: Address| vec![other(4), release(start.range(256))];
    let history = "freed before command 5";
    assert_cause_stays(cause(place_of(3)), blas_of_cluster_3(), MISSING_OBJECT, history);
    assert_cause_stays(cause(place_of(3)), tlas_of_the_blas(), STALE_BLAS, history);
    assert_cause_stays(cause(BLAS), tlas_of_the_blas(), INVALID_INSTANCE, history);
}

#[test]
fn the_move_that_left_a_blas_stale_stays() {
    let cause = vec![one(4, Operation::Move, moved(place_of(3), ELSEWHERE))];
    // The CLAS is still whole where it was, so this is only a warning.
    assert_cause_stays(
        cause,
        tlas_of_the_blas(),
        ("stale-blas", 0),
        "moved to 0x300000 by command 4",
    );
}

#[test]
fn the_buffer_that_was_destroyed_stays() {
    let cause =
        || vec![other(4), Event::BufferDestroyed { device: DeviceId(0), buffer: BufferId(9) }];
    let history = "buffer \"mesh\" was there, and was destroyed before command 5";
    let reads_it = triangles(Operation::BuildCluster, 9, ELSEWHERE)
        .change(|info: &mut TriangleInfo| info.vertex_buffer = MESH.start)
        .with(Source::Vertices, Vec::new());
    let writes_it = triangles(Operation::BuildCluster, 9, MESH.start);
    for (record, rule) in [(reads_it, WILD_POINTER), (writes_it, WILD_DESTINATION)] {
        assert_cause_stays(cause(), one(LAST, Operation::BuildCluster, record), rule, history);
    }
}

#[test]
fn advice_fits_the_reason_why_there_is_nothing_to_reduce() {
    let case = Case::with(Validation::Off);
    let advice = |flags: &str| case.run(&format!("reduce t.clas -o small.clas {flags}")).exits(2);

    write_session(&case, vec![other(4)], other(LAST));
    advice("--finding stale-blas").says("has no such finding, nor any other");
    advice("--backend cpu").says("use --backend native").says("try --verify");
    let verified = advice("--emulate --verify").says("try --loop 100").stderr;
    assert!(!verified.contains("--verify") && !verified.contains("--finding"), "{verified}");

    let cause = vec![one(4, Operation::Move, moved(place_of(3), ELSEWHERE))];
    write_session(&case, cause, tlas_of_the_blas());
    advice("--finding not-finite").says("for one that it has, use --finding stale-blas");
    write_session(&case, template_over_cluster_3(), blas_of_cluster_3());
    advice("--backend cpu").says("keep one with --finding missing-object");
    assert!(!case.path("small.clas").exists());
}
