//! `check` is the one judge of input, each result says who is at fault, and only the driver can hang.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use replayer::{Activity, BackendKind, ExtraOptions, FullReport, Options};
use serde_json::{Value, json};

use crate::harness::{Case, LOST, Ran, Validation, eventually};

const ON_CLUSTER: &str = "VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER";
const FAILURE: &str = "VK_CLASTRACE_EMULATION_FAILURE";

/// The errors that `check` finds.
pub fn errors_of(case: &Case, trace: &str) -> Vec<Value> {
    let mut findings = case.run(&format!("check --json {trace}")).lines();
    findings.retain(|finding| finding["severity"] == "error");
    findings
}

#[test]
fn replay_counts_the_errors_of_check_and_verifies_the_other_records() {
    let case = Case::new();
    case.capture("--frames 1-3", "formats").succeeds();
    let errors = errors_of(&case, "t.clas");
    assert!(!errors.is_empty());
    for backend in ["--emulate", "--backend khr", "--backend cpu"] {
        let report = case.run(&format!("replay {backend} --verify --json t.clas")).exits(1).json();
        assert_eq!(
            json!([report["errors"], report["mismatches"], report["fault"]]),
            json!([errors.len(), 0, "program"])
        );
        assert!(report["rays"] != 0);
    }
}

#[test]
fn the_driver_is_blamed_only_for_records_that_check_accepts() {
    let case = Case::new();
    case.capture("", "placement misaligned").exits(0);
    let blame = |cluster: &str| {
        let mut replay = case.command("replay --emulate --verify --json t.clas");
        let report =
            Ran::of(replay.envs([(ON_CLUSTER, cluster), (FAILURE, "drop")])).exits(1).json();
        json!([report["mismatches"], report["fault"]])
    };
    assert_eq!(blame("5"), json!([0, "program"]));
    assert_eq!(blame("4"), json!([1, "driver"]));
}

#[test]
fn a_loss_is_the_drivers_unless_the_input_has_errors() {
    let case = Case::new();
    let told = |flags: &str| {
        let mut replay = case.command(&format!("replay --emulate {flags} t.clas"));
        let ran = Ran::of(replay.env("VK_CLASTRACE_EMULATION_FAIL_ABOVE_REFERENCES", "1")).exits(4);
        ran.stdout.lines().last().unwrap().to_owned()
    };
    case.capture("", "placement sound").succeeds();
    assert_eq!(told(""), "The driver is at fault: check finds no error in the input.");
    assert_eq!(case.run("replay --emulate --json t.clas").succeeds().json()["fault"], Value::Null);
    case.capture("", "placement short-references").exits(LOST);
    assert_eq!(told(""), "The program is at fault: check gives the error 10485 for command 1.");

    // An error in an earlier command may or may not be the cause.
    case.capture("", "placement sound").succeeds();
    let mut events =
        fixtures::read(&mut traces::Trace::open(&case.path("t.clas")).unwrap()).unwrap();
    let first = events.iter_mut().find_map(|event| match event {
        cluster::Event::Command(command) => Some(command),
        _ => None,
    });
    first.unwrap().batch.records[..4].fill(0xff);
    fixtures::write(&case.path("t.clas"), &events);
    assert!(told("").starts_with("Replay cannot tell whether the program or the driver"));
}

fn children_of(process: u32) -> Vec<String> {
    let parent_of =
        |stat: &str| stat.rsplit_once(')')?.1.split_whitespace().nth(1)?.parse::<u32>().ok();
    let is_child = |id: &String| {
        fs::read_to_string(format!("/proc/{id}/stat"))
            .is_ok_and(|it| parent_of(&it) == Some(process))
    };
    let ids = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .map(|it| it.file_name().to_string_lossy().into_owned());
    ids.filter(is_child).collect()
}

#[test]
fn a_worker_that_hangs_ends_with_its_parent() {
    let case = Case::with(Validation::Off);
    case.capture("", "placement sound").succeeds();
    let case = case.set(ON_CLUSTER, "3").set(FAILURE, "hang");
    let mut parent = case.command("replay --emulate --timeout 100000 t.clas").spawn().unwrap();
    let mut messages = BufReader::new(parent.stderr.take().unwrap());
    let mut lines = messages.by_ref().lines();
    assert!(lines.any(|line| line.unwrap().contains("the emulated GPU hangs")));
    let [worker] = &children_of(parent.id())[..] else { panic!("not one worker") };
    parent.kill().unwrap();
    parent.wait().unwrap();
    // It may stay a zombie, where nothing adopts orphans.
    eventually(|| {
        !fs::read_to_string(format!("/proc/{worker}/stat")).is_ok_and(|it| !it.contains(") Z "))
    });
}

/// The loader opens a driver's manifest while the device is opened, and waits there if that is a pipe.
#[test]
fn opening_the_device_may_take_longer_than_the_timeout() {
    let case = Case::with(Validation::Off);
    case.capture("", "placement sound").succeeds();
    let slow = case.path("slow.json");
    assert!(case.program("mkfifo").arg(&slow).status().unwrap().success());
    let mut replay = case.command("replay --backend khr --timeout 1 --json t.clas");
    let replay = replay.env("VK_DRIVER_FILES", &slow).spawn().unwrap();
    let pipe = fs::File::create(&slow).unwrap();
    std::thread::sleep(Duration::from_secs(3));
    fs::remove_file(&slow).unwrap();
    drop(pipe);
    Ran::unchecked(replay).exits(3).says("no Vulkan driver was found");
}

#[test]
fn the_work_of_the_cpu_back_end_is_under_no_time_limit() {
    let case = Case::with(Validation::Off);
    let mut events = fixtures::set_up_events();
    events.push(cluster::Event::Command(fixtures::builds(0, 0..10)));
    fixtures::write(&case.path("t.clas"), &events);

    let activities = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&activities);
    let mut extra = ExtraOptions::default();
    extra.watcher = Some(Arc::new(move |activity| seen.lock().unwrap().push(activity)));
    let options = Options {
        backends: vec![BackendKind::Cpu],
        gpu: None,
        verify: Some(gpu::Rays::Query),
        frames: None,
        loops: 1,
        sync: false,
        validate: false,
    };
    let mut full = FullReport::default();
    let mut trace = traces::Trace::open(&case.path("t.clas")).unwrap();
    replayer::replay_with(&mut trace, &options, &extra, &mut |update| full.add(update));
    assert!(full.report.counts.rays > 0);
    assert_eq!(*activities.lock().unwrap(), [Activity::DriverCall, Activity::Host]);
}
