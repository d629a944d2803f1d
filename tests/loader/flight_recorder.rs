//! The writer process: it outlives the program, does not hold it up, and leaves nothing behind.

use std::fs::{self, File};
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use crate::harness::{Case, Live, Ran, Validation, eventually, frames_of, set_up};

fn start(case: &Case, flags: &str, scenario: &str) -> Live {
    Live::start(case.around(&format!("capture --emulate {flags}"), scenario))
}

/// The writer processes that were started in this test's folder.
fn writers(case: &Case) -> Vec<i32> {
    let folder = case.path("").canonicalize().unwrap();
    let of_case = |entry: fs::DirEntry| {
        let is_writer = fs::read(entry.path().join("comm")).ok()? == b"clastrace-write\n";
        let is_ours = is_writer && fs::read_link(entry.path().join("cwd")).ok()? == folder;
        entry.file_name().to_str()?.parse().ok().filter(|_| is_ours)
    };
    fs::read_dir("/proc").unwrap().flatten().filter_map(of_case).collect()
}

fn the_writer(case: &Case) -> i32 {
    let [writer] = writers(case)[..] else { panic!("there is not exactly one writer process") };
    writer
}

/// The IDs of the shared memory that a process has mapped.
fn segments_of(process: i32) -> Vec<String> {
    let maps = fs::read_to_string(format!("/proc/{process}/maps")).unwrap();
    let segments = maps.lines().filter(|line| line.contains("/SYSV"));
    let mut ids: Vec<_> =
        segments.map(|line| line.split_whitespace().nth(4).unwrap().to_owned()).collect();
    // The writer maps each twice in a row.
    ids.dedup();
    ids
}

fn segment_exists(id: &str) -> bool {
    let segments = fs::read_to_string("/proc/sysvipc/shm").unwrap();
    segments.lines().any(|line| line.split_whitespace().nth(1) == Some(id))
}

/// The frames of a trace of the `frames` scenario, after checking that each has its own clusters.
fn frames_in(case: &Case, trace: &str) -> Vec<u64> {
    let records = case.dump(trace);
    for record in records.iter().filter(|record| record["op"] == "instantiate_triangle_cluster") {
        assert_eq!(record["cluster"]["id"], record["frame"]);
    }
    frames_of(&records)
}

#[test]
fn the_last_frames_survive_a_kill_of_the_whole_group_and_nothing_is_left_behind() {
    for has_launcher in [true, false] {
        let case = Case::new();
        let temporary = case.path("tmp");
        fs::create_dir(&temporary).unwrap();
        let mut game = case.around("capture --emulate -o t.clas --last 3", "frames idle");
        if has_launcher {
            game.env("TMPDIR", &temporary);
        } else {
            case.run("layer install").succeeds();
            game = case.around("emulate", "frames idle");
            game.env("CLASTRACE_CAPTURE", "1").env("VK_CLASTRACE_CAPTURE_LAST", "3");
            game.env("VK_CLASTRACE_CAPTURE_OUTPUT", "t.clas");
        }
        let mut game = Live::start(game);
        game.draw(10);
        let [segment] = &segments_of(the_writer(&case))[..] else { panic!("no capture buffer") };
        assert!(segment_exists(segment));

        game.signal_all(libc::SIGKILL);
        game.finish();
        eventually(|| writers(&case).is_empty() && !segment_exists(segment));
        assert_eq!(frames_in(&case, "t.clas"), [8, 9, 10]);
        assert_eq!(case.info("t.clas")["complete"], false);
        assert_eq!(fs::read_dir(&temporary).unwrap().count(), 0);
    }
}

#[test]
fn a_child_that_outlives_the_program_does_not_hold_back_the_trace() {
    let case = Case::new();
    let mut game = start(&case, "-o t.clas --last 2", "frames idle");
    game.draw(3);
    game.send("orphan");
    game.wait_for_frame();
    game.signal_program(libc::SIGKILL);
    eventually(|| game.has_exited());
    assert_eq!(frames_in(&case, "t.clas"), [3, 4]);
}

#[test]
fn a_hanging_command_goes_to_disk_with_the_last_frames_while_the_program_lives() {
    let case = Case::new()
        .set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "8")
        .set("VK_CLASTRACE_EMULATION_FAILURE", "hang");
    let mut game = start(&case, "-o t.clas --last 3", "frames");
    game.draw(7);
    game.send("");
    eventually(|| case.run("info t.clas").stdout.contains("frame 8, command 8"));
    // As if the machine had stopped.
    fs::copy(case.path("t.clas"), case.path("copy.clas")).unwrap();
    assert!(frames_in(&case, "copy.clas").ends_with(&[6, 7, 8]));
    assert_eq!(case.info("copy.clas")["inFlight"][0]["command"], 8);

    game.signal_all(libc::SIGKILL);
    game.finish();
    assert_eq!(frames_in(&case, "t.clas"), [6, 7, 8]);
    assert_eq!(case.info("t.clas")["inFlight"][0]["command"], 8);
}

/// Makes `pipe`, which blocks the writer until [`read_pipe`] is called.
fn make_pipe(case: &Case) {
    Ran::of(case.program("mkfifo").arg("pipe")).succeeds();
}

fn read_pipe(case: &Case) -> std::process::Child {
    let trace = File::create(case.path("t.clas")).unwrap();
    Command::new("cat").arg(case.path("pipe")).stdout(trace).spawn().unwrap()
}

#[test]
fn a_stalled_writer_holds_up_no_wait_for_the_device_and_makes_no_command_look_stuck() {
    let case = Case::with(Validation::Off);
    make_pipe(&case);
    let mut game = start(&case, "-o pipe", "frames heavy,idle");
    game.draw(50);
    // Longer than a command may run.
    sleep(Duration::from_secs(1));
    game.draw(5);
    let mut reader = read_pipe(&case);
    game.finish().succeeds();
    assert!(reader.wait().unwrap().success());

    let records = case.run("dump --json t.clas").succeeds().lines();
    assert!(records.iter().all(|record| record["salvaged"].is_null()));
    let mut commands: Vec<_> = records.iter().map(|it| it["command"].as_u64().unwrap()).collect();
    commands.dedup();
    assert_eq!(commands, Vec::from_iter(0..=55));
    assert_eq!(frames_in(&case, "t.clas"), Vec::from_iter(1..=55));
}

#[test]
fn the_program_runs_on_without_gaps_while_a_save_is_stalled() {
    let case = Case::with(Validation::Off);
    make_pipe(&case);
    let mut game = start(&case, "-o pipe --buffer-mb 1 --trigger file:now", "frames heavy");
    game.draw(20);
    fs::write(case.path("now"), "").unwrap();
    // These frames go round the capture buffer twice.
    game.draw(300);
    fs::write(case.path("now"), "").unwrap();
    game.draw(1);
    let mut reader = read_pipe(&case);
    game.finish().succeeds();
    assert!(reader.wait().unwrap().success());
    assert_eq!(frames_in(&case, "t.clas"), [21, 321]);
    assert_eq!(case.info("t.clas")["gapCount"], 0);
}

#[test]
fn work_in_flight_counts_when_the_program_is_slowed_for_a_stalled_writer() {
    let case = Case::with(Validation::Off);
    set_up().compile(&test_programs::workload_sources(), &case.path("workload"), &["-lm", "-ldl"]);
    make_pipe(&case);
    // A frame takes over a fifth of the buffer, and four are submitted at a time.
    let mut command =
        case.command("capture --emulate -o pipe --buffer-mb 1 -- ./workload queued 1400 13");
    std::thread::scope(|scope| {
        let program = scope.spawn(|| Ran::of(&mut command));
        eventually(|| !writers(&case).is_empty());
        sleep(Duration::from_secs(5));
        assert!(read_pipe(&case).wait().unwrap().success());
        program.join().unwrap().succeeds();
    });
    let info = case.info("t.clas");
    assert_eq!([&info["gapCount"], &info["commands"]], [0, 14]);
}

#[test]
fn only_frames_with_work_count_for_a_trigger_as_for_the_last_frames() {
    for (flags, frames) in [("--trigger-frames 2", [7, 10]), ("--last 2", [1, 4])] {
        let case = Case::new();
        let mut game =
            start(&case, &format!("-o t.clas --trigger file:now {flags}"), "frames generated");
        game.draw(2);
        fs::write(case.path("now"), "").unwrap();
        game.draw(3);
        game.finish().succeeds();
        assert_eq!(frames_of(&case.dump("t.clas")), frames);
    }
}

#[test]
fn a_trigger_saves_the_last_frames_of_a_program_that_has_stalled_inside_a_frame() {
    let case = Case::new();
    let flags = "--last 2 --trigger file:now --quit";
    case.capture(flags, "script bebebtw").succeeds().says("the last frames are saved");
    assert_eq!(frames_of(&case.dump("t.clas")), [2, 3]);
}

#[test]
fn the_program_runs_on_when_the_writer_is_killed() {
    let case = Case::new();
    let mut game = start(&case, "-o t.clas --buffer-mb 1", "frames heavy");
    game.draw(3);
    // SAFETY: it only sends a signal, to the writer that this test's program has started.
    unsafe { libc::kill(the_writer(&case), libc::SIGKILL) };
    game.draw(200);
    let ran = game.finish().exits(0).says("the writer process has died");
    assert_eq!(ran.stderr.lines().count(), 1, "{}", ran.stderr);
}

#[test]
fn without_a_writer_process_the_last_frames_are_written_as_they_come() {
    let case = Case::new().set("CLASTRACE_TEST_PANIC", "starting");
    let mut game = start(&case, "-o t.clas --last 3", "frames");
    game.draw(10);
    eventually(|| case.run("info --json t.clas").stdout.contains(",10]]"));
    game.signal_program(libc::SIGKILL);
    game.finish().says("the writer process did not start");
    assert_eq!(frames_in(&case, "t.clas"), [8, 9, 10]);
}

#[test]
fn the_last_frames_of_each_workload_are_those_of_its_whole_trace() {
    let case = Case::with(Validation::Off);
    set_up().compile(&test_programs::workload_sources(), &case.path("workload"), &["-lm", "-ldl"]);
    for (workload, frames) in [("animated 300 12", "11-13"), ("streaming 800 20", "18-20")] {
        // Addresses differ from run to run, and `diff` leaves them out.
        for flags in ["-o all.clas", "-o last.clas --last 3 --buffer-mb 1"] {
            case.run(&format!("capture --emulate {flags} -- ./workload {workload}")).succeeds();
        }
        case.run(&format!("trim all.clas --frames {frames} -o trimmed.clas")).exits(0);
        case.run("check last.clas").succeeds();
        case.run("diff trimmed.clas last.clas").exits(0);
        assert_eq!(case.dump("trimmed.clas").len(), case.dump("last.clas").len());
    }
}
