//! Traces of some frames, which stand alone.

use std::collections::HashSet;
use std::fs;

use serde_json::{Value, json};

use crate::harness::{Case, Display, Live, Validation, eventually, frames_of, geometry};

fn start(case: &Case, flags: &str, variant: &str) -> Live {
    Live::start(
        case.around(&format!("capture --emulate -o t.clas {flags}"), &format!("frames {variant}")),
    )
}

/// The frames of a trace of the `frames` scenario, after checking that each has the right clusters.
fn frames_in(case: &Case, trace: &str) -> Vec<u64> {
    let records = case.run(&format!("dump --json {trace}")).succeeds().lines();
    let instances = records.iter().filter(|record| record["op"] == "instantiate_triangle_cluster");
    instances.for_each(|record| assert_eq!(record["cluster"]["id"], record["frame"]));
    frames_of(&records)
}

#[test]
fn chosen_frames_carry_the_one_template_that_they_need() {
    let case = Case::new();
    let mut program = start(&case, "--frames 3,5-6", "");
    program.draw(9);
    program.finish().succeeds();
    assert_eq!(frames_in(&case, "t.clas"), [3, 5, 6]);
    let places: Vec<_> = case
        .dump("t.clas")
        .iter()
        .map(|it| json!([it["frame"], it["command"], it["index"], it["carried"]]))
        .collect();
    assert_eq!(
        json!(places),
        json!([[1, 0, 1, true], [3, 3, 0, null], [5, 5, 0, null], [6, 6, 0, null]])
    );
}

#[test]
fn quit_ends_the_program_after_the_last_chosen_frame() {
    let case = Case::new();
    let mut program = start(&case, "--frames 2 --quit", "");
    program.draw(1);
    assert!(!program.has_exited());
    program.send("");
    eventually(|| program.has_exited());
    program.finish().succeeds();
    assert_eq!(frames_in(&case, "t.clas"), [2]);
}

#[test]
fn a_file_or_a_signal_keeps_the_frames_that_follow() {
    let case = Case::new();
    let mut program = start(&case, "--trigger file:now --trigger signal --trigger-frames 2", "");
    program.draw(2);
    fs::write(case.path("now"), "").unwrap();
    program.draw(4);
    assert!(!case.path("now").exists());
    program.signal_program(libc::SIGUSR1);
    program.draw(4);
    program.finish().succeeds();
    assert_eq!(frames_in(&case, "t.clas"), [3, 4, 7, 8]);
}

#[test]
fn presents_end_frames_and_a_key_saves_the_last_ones() {
    let case = Case::new();
    let display = Display::start(&case);
    let case =
        case.set("DISPLAY", &display.name).set("TEST_WINDOW", display.new_window().to_string());
    let mut program = start(&case, "--last 2 --trigger F12 --quit", "present");
    program.draw(5);
    display.set_f12(true);
    eventually(|| program.has_exited());
    program.finish().succeeds().says("the last frames are saved");
    assert_eq!(frames_in(&case, "t.clas"), [4, 5]);
    assert_eq!(case.info("t.clas")["commands"], 4);
}

#[test]
fn marks_end_frames() {
    let case = Case::new();
    let mut program = start(&case, "", "marks");
    program.draw(3);
    program.finish().succeeds();
    assert_eq!(frames_in(&case, "t.clas"), [1, 2, 3]);
    assert_eq!(case.info("t.clas")["commands"], 7);
}

#[test]
fn the_flight_recorder_stays_small_and_goes_on_in_a_new_file_after_a_trigger() {
    let case = Case::new();
    let mut program = start(&case, "--last 3 --trigger file:now", "heavy");
    let mut largest = 0;
    for _ in 0..200 {
        program.draw(1);
        largest = largest.max(case.path("t.clas").metadata().map_or(0, |file| file.len()));
    }
    // All 200 frames take about 1 MB. Only a frame that is slow enough to look like a hang is written.
    assert!(largest < 400_000, "{largest}");
    fs::write(case.path("now"), "").unwrap();
    program.draw(5);
    program.finish().succeeds();
    assert_eq!(frames_in(&case, "t.clas"), [198, 199, 200]);
    assert_eq!(frames_in(&case, "t.2.clas"), [203, 204, 205]);
}

#[test]
fn the_last_frames_of_a_long_streaming_scene_replay_to_exactly_its_geometry() {
    // Validation has seen these commands in every other test, and would triple the time of this one.
    let mut case = Case::with(Validation::Off);
    let meant = case.capture("--last 3", "streaming 2002").succeeds().lines();
    let resident = |frame: u64| {
        let mut clusters: Vec<_> = meant
            .iter()
            .filter(|it| it["frame"] == frame)
            .map(|it| it["cluster"].clone())
            .collect();
        clusters.sort_by_key(|cluster| cluster["id"].as_u64());
        clusters
    };
    let resident = [2000, 2001, 2002].map(resident);
    // The oldest two have been moved 250 times, and one's template is long gone.
    assert!(resident[0].len() > 10 && resident[0][0]["id"] == 2);

    let records = case.run("dump --json t.clas").succeeds().lines();
    assert_eq!(frames_of(&records), [2000, 2001, 2002]);
    assert_eq!(geometry(&records), resident);
    case.validation = Validation::Below;
    assert_eq!(geometry(&case.replayed_records("t.clas")), resident);

    let name = |record: &Value| (record["command"].as_u64(), record["index"].as_u64());
    let used = records
        .iter()
        .flat_map(|it| it["clusters"].as_array().into_iter().flatten().chain(it.get("source")));
    let used: HashSet<_> = used.map(name).collect();
    let carried: Vec<_> =
        records.iter().filter(|record| record["carried"] == true).map(name).collect();
    assert!(carried.iter().all(|name| used.contains(name)));
    assert_eq!(carried.len(), carried.iter().collect::<HashSet<_>>().len());
}
