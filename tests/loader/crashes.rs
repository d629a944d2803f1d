//! The GPU faults, the program dies or the layer fails, and the trace keeps what it can.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};

use crate::harness::{Case, LOST, Live, Ran, assert_as_meant, eventually, frames_of};

/// Runs a scenario whose last command faults, and gives the problems of that command's record 1.
fn lose_device(variant: &str, emulation_says: &str) -> (Case, Value) {
    let case = Case::new();
    let ran = case.capture("", &format!("fault {variant}")).exits(LOST);
    let message = ran
        .stderr
        .lines()
        .find_map(|line| line.strip_prefix("clastrace: the emulated GPU is lost in "));
    assert!(message.is_some_and(|message| message.contains(emulation_says)), "{}", ran.stderr);
    let records = case.dump("t.clas");
    let info = case.info("t.clas");
    assert_as_meant(&records, &ran.lines());

    assert_eq!(info["complete"], true);
    assert_eq!(info["lostDevices"][0]["fault"], message.unwrap());
    let [in_flight] = &info["inFlight"].as_array().unwrap()[..] else { panic!("{info}") };
    assert!(
        records
            .iter()
            .all(|record| (record["salvaged"] == true)
                == (record["command"] == in_flight["command"]))
    );
    let bad = records
        .iter()
        .rfind(|record| record["index"] == 1)
        .map(|record| record["problems"].clone());
    (case, bad.unwrap_or_default())
}

#[test]
fn a_wild_pointer_is_recorded_and_replays_as_the_same_fault() {
    let problem = "element 0 of vertexBuffer, at 0x123456789000, is outside every live buffer";
    let (case, problems) =
        lose_device("wild-vertices", &format!("build_triangle_cluster, record 1: {problem}"));
    assert_eq!(problems, json!([problem]));
    assert!(
        case.run("replay --backend cpu t.clas")
            .exits(1)
            .stdout
            .contains(&format!("command 1, record 1: {problem}"))
    );
    case.run("replay --emulate t.clas").exits(4).says("frame 2, command 1: the device was lost");
}

#[test]
fn a_freed_pointer_and_an_index_past_the_mesh_are_recorded_as_such() {
    for (variant, element) in
        [("freed-vertices", "element 0 of"), ("far-index", "element 4000000000 of")]
    {
        let (_, problems) = lose_device(variant, &format!("record 1: {element} vertexBuffer"));
        assert!(problems[0].as_str().unwrap().starts_with(element), "{problems}");
    }
}

#[test]
fn a_wild_destination_or_count_loses_the_device() {
    lose_device("wild-destination", "record 1: the destination");
    let (case, _) = lose_device("wild-count", "element 0 of srcInfosCount");
    case.run("dump --json t.clas")
        .says("frame 2, command 1: element 0 of srcInfosCount, at 0x123456789000");
}

#[test]
fn a_template_that_is_gone_loses_the_device() {
    lose_device("dead-template", "instantiate_triangle_cluster, record 1: no template is at");
    for (variant, problem) in
        [("replaced-template", "a CLAS is at"), ("freed-template", "no template is at")]
    {
        let (_, problems) = lose_device(variant, &format!("record 1: {problem}"));
        assert!(problems[0].as_str().unwrap().starts_with(problem), "{problems}");
    }
}

#[test]
fn instantiating_without_vertices_loses_the_device() {
    assert_eq!(
        lose_device("null-vertices", "record 1: vertexBuffer is null").1,
        json!(["vertexBuffer is null"])
    );
}

#[test]
fn a_tlas_over_overwritten_clusters_loses_the_device() {
    let case = Case::new();
    Ran::of(&mut case.around("emulate", "rays overwritten"))
        .exits(LOST)
        .says("TLAS build, instance 0: no CLAS is at");
}

#[test]
fn the_emulation_fails_on_a_blas_above_a_chosen_size_and_not_at_it() {
    let run = |limit| {
        Ran::of(
            &mut Case::new()
                .set("VK_CLASTRACE_EMULATION_FAIL_ABOVE_REFERENCES", limit)
                .around("emulate", "rays"),
        )
    };
    run("6")
        .exits(LOST)
        .says("build_clusters_bottom_level, record 0: the setting fail_above_references");
    run("7").succeeds();
}

fn start(case: &Case, flags: &str, scenario: &str) -> Live {
    Live::start(case.around(&format!("capture --emulate -o t.clas {flags}"), scenario))
}

#[test]
fn the_command_that_lost_the_device_is_kept_whatever_frames_were_chosen() {
    for (flags, frames) in [("--last 2", vec![5, 6]), ("--frames 2,100", vec![2, 6])] {
        let case = Case::new().set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "6");
        let mut program = start(&case, flags, "frames");
        program.draw(5);
        program.send("");
        program
            .finish()
            .exits(LOST)
            .says("frame 6, command 6 (instantiate_triangle_cluster) was in flight");
        let records = case.dump("t.clas");
        assert_eq!(frames_of(&records), frames);
        assert_eq!(
            (&records.last().unwrap()["cluster"]["id"], &records.last().unwrap()["salvaged"]),
            (&json!(6), &json!(true))
        );
    }
}

#[test]
fn a_hanging_command_is_on_disk_before_everything_is_killed() {
    let case = Case::new()
        .set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "3")
        .set("VK_CLASTRACE_EMULATION_FAILURE", "hang");
    let mut program = start(&case, "", "frames");
    program.draw(2);
    program.send("");
    eventually(|| {
        case.run("info t.clas")
            .stdout
            .contains("frame 3, command 3 (instantiate_triangle_cluster) was in flight")
    });
    program.signal_all(libc::SIGKILL);
    program.finish().says("the emulated GPU hangs");
    let records = case.dump("t.clas");
    assert_eq!(frames_of(&records), [1, 2, 3]);
    assert_eq!(records.last().unwrap()["cluster"]["id"], 3);
}

#[test]
fn what_finished_before_a_kill_is_readable() {
    for (flags, kill_launcher_too, first) in
        [("", true, 1), ("--last 3", false, 8), ("--last 3", true, 8)]
    {
        let case = Case::new();
        let mut program = start(&case, flags, "frames idle");
        program.draw(10);
        if kill_launcher_too {
            program.signal_all(libc::SIGKILL)
        } else {
            program.signal_program(libc::SIGKILL)
        }
        let ran = program.finish();
        assert_eq!(ran.status, (!kill_launcher_too).then_some(128 + libc::SIGKILL));
        // The launcher waits for the writer before it reports.
        assert!(kill_launcher_too || ran.stderr.contains("3 frames"), "{}", ran.stderr);

        let dumped =
            case.run("dump --json t.clas").exits(0).says("the trace is incomplete").lines();
        assert_eq!(frames_of(&dumped), Vec::from_iter(first..=10), "{flags}");
        assert_eq!(dumped.last().unwrap()["cluster"]["id"], 10);
    }
}

#[test]
fn ctrl_c_finishes_the_trace_and_still_ends_the_program() {
    let case = Case::new();
    let mut program = start(&case, "", "frames");
    program.draw(3);
    eventually(|| case.path("t.clas").metadata().is_ok_and(|file| file.len() > 16));
    program.signal_all(libc::SIGINT);
    eventually(|| program.has_exited());
    program.finish().exits(128 + libc::SIGINT).says("3 frames");
    assert_eq!(case.info("t.clas")["complete"], true);
}

/// A pipe at `pipe` that holds one page, so that the layer's writer soon blocks on it.
struct StalledPipe(File);

impl StalledPipe {
    fn new(case: &Case) -> Self {
        Ran::of(case.program("mkfifo").arg("pipe")).succeeds();
        let pipe = File::options().read(true).write(true).open(case.path("pipe")).unwrap();
        // SAFETY: the descriptor is open.
        assert!(unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETPIPE_SZ, 4096) } > 0);
        Self(pipe)
    }

    fn has_bytes(&self) -> bool {
        let mut count = 0;
        // SAFETY: the descriptor is open, and the call writes one integer.
        unsafe { libc::ioctl(self.0.as_raw_fd(), libc::FIONREAD, &mut count) };
        count > 0
    }

    /// Copies what comes through the pipe to `t.clas`, until the layer closes it.
    fn drain(self, case: &Case) {
        let mut reader = File::open(case.path("pipe")).unwrap();
        drop(self);
        let mut trace = File::create(case.path("t.clas")).unwrap();
        std::io::copy(&mut reader, &mut trace).unwrap();
        let size = fs::metadata(case.path("t.clas")).unwrap().len();
        assert!(size > 4096, "{size} bytes never filled the pipe");
    }
}

#[test]
fn exit_waits_for_a_slow_writer_however_long_it_takes() {
    let case = Case::new();
    let pipe = StalledPipe::new(&case);
    let mut command = case.around("capture --emulate -o pipe", "formats abandon");
    let ran = std::thread::scope(|scope| {
        let program = scope.spawn(|| Ran::of(&mut command));
        eventually(|| pipe.has_bytes());
        // Longer than any limit that the layer has at exit.
        sleep(Duration::from_secs(35));
        pipe.drain(&case);
        program.join().unwrap()
    });
    assert_eq!(case.info("t.clas")["complete"], true, "{}", ran.stderr);
    assert_as_meant(&case.dump("t.clas"), &ran.exits(0).lines());
}

#[test]
fn one_ctrl_c_waits_for_a_slow_writer_though_the_launcher_passes_it_on_late() {
    let case = Case::new();
    let pipe = StalledPipe::new(&case);
    let mut program = Live::start(case.around("capture --emulate -o pipe", "frames heavy"));
    program.draw(10);
    eventually(|| pipe.has_bytes());

    // Only the launcher stays stopped, as if it had to wait for a core.
    program.signal_all(libc::SIGSTOP);
    program.signal_program(libc::SIGCONT);
    program.signal_all(libc::SIGINT);
    sleep(Duration::from_secs(3));
    program.signal_all(libc::SIGCONT);
    sleep(Duration::from_secs(1));

    pipe.drain(&case);
    eventually(|| program.has_exited());
    program.finish().exits(128 + libc::SIGINT);
    assert_eq!(case.info("t.clas")["complete"], true);
    assert_eq!(frames_of(&case.dump("t.clas")), Vec::from_iter(1..=10));
}

/// The command runs long enough to count as hung, but a pipe cannot take back what is written early.
#[test]
fn a_slow_command_does_not_spoil_a_trace_in_a_pipe() {
    let case = Case::new()
        .set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "11")
        .set("VK_CLASTRACE_EMULATION_FAILURE", "hang");
    let pipe = StalledPipe::new(&case);
    let mut program = Live::start(case.around("capture --emulate -o pipe", "frames heavy"));
    program.draw(10);
    program.send("");
    std::thread::scope(|scope| {
        scope.spawn(|| pipe.drain(&case));
        sleep(Duration::from_secs(3));
        program.signal_all(libc::SIGINT);
    });
    program.finish().exits(128 + libc::SIGINT);
    assert_eq!(case.info("t.clas")["complete"], true);
}

#[test]
fn a_hung_gpu_does_not_keep_ctrl_c_from_ending_the_program() {
    let case = Case::new()
        .set("VK_CLASTRACE_EMULATION_FAIL_ON_CLUSTER", "3")
        .set("VK_CLASTRACE_EMULATION_FAILURE", "hang");
    let mut program = start(&case, "", "frames");
    program.draw(2);
    program.send("");
    eventually(|| case.run("info t.clas").stdout.contains("was in flight"));
    program.signal_all(libc::SIGINT);
    program.finish().exits(128 + libc::SIGINT);
    let info = case.info("t.clas");
    assert_eq!(info["complete"], true);
    assert_eq!(info["inFlight"][0]["command"], 3);
}

#[test]
fn a_forked_child_leaves_the_trace_alone() {
    let case = Case::new();
    let mut program = start(&case, "", "frames");
    program.draw(2);
    program.send("fork");
    program.wait_for_frame();
    program.draw(1);
    program.finish().succeeds();
    assert_eq!(frames_of(&case.run("dump --json t.clas").succeeds().lines()), [1, 2, 3, 4]);
}

#[test]
fn a_path_that_cannot_be_written_is_told_once_and_the_program_runs_on() {
    for (path, reason) in [("no/such/folder.clas", "No such file"), ("/dev/full", "No space left")]
    {
        // The launcher would refuse such a `-o` before the program starts.
        let case = Case::new().set("VK_CLASTRACE_CAPTURE_OUTPUT", path);
        let ran = Ran::of(&mut case.around("capture --emulate", "rays")).exits(0).says(reason);
        assert_eq!((ran.stderr.lines().count(), ran.lines().len()), (1, 15), "{}", ran.stderr);
    }
}

#[test]
fn a_trace_that_runs_out_of_room_stays_readable() {
    let case = Case::new();
    let mut program = start(&case, "--max-file-mb 1", "frames heavy");
    program.draw(260);
    program.finish().exits(0).says("past its limit of 1048576 bytes");
    assert!(case.path("t.clas").metadata().unwrap().len() <= 1 << 20);
    let records = case.run("dump --json t.clas").exits(0).says("the trace is incomplete").lines();
    assert!(frames_of(&records).len() > 100);
    assert!(records[2..].iter().all(|record| record["cluster"]["id"] == record["frame"]));
}

#[test]
fn a_panic_in_the_layer_stops_capture_and_not_the_program() {
    for place in ["recording", "submit", "collecting", "recorder", "writing"] {
        let case = Case::new().set("CLASTRACE_TEST_PANIC", place);
        let mut program = start(&case, "", "frames");
        program.draw(4);
        program
            .finish()
            .exits(0)
            .says("capture has stopped, and the program runs on: the layer panicked");
        let info = case.info("t.clas");
        assert_eq!(
            info["gaps"][0]["reason"], "capture stopped here for good: the layer panicked",
            "{place}"
        );
        assert!(info["commands"].as_u64() < Some(5) && info["complete"] == true);
    }
}
