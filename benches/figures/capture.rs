//! What it costs to capture and to check frames of real size.

use crate::baselines;
use crate::machine::{Machine, best};
use crate::table::{Unit, row};

struct Workload<'a> {
    title: &'a str,
    /// The program and its arguments.
    command: &'a str,
    /// For `--last` and `--trigger`, and for keeping everything.
    targets: Option<[f64; 2]>,
    size_target: Option<f64>,
}

/// Prints the host's CPU time for a frame in each mode.
fn host_time(machine: &Machine, workload: &Workload<'_>) {
    let Workload { title, command, targets, .. } = *workload;
    let alone = machine.clastrace(&format!("emulate -- {command}"));
    let measure = |mode: &str, flags: &str, target: Option<f64>| {
        let run = || machine.clastrace(&format!("capture --emulate {flags} -- {command}"));
        let [run] = best(2, |it| it.get("own") + it.get("capture"), [&run]);
        // The two runs differ by noise too, which must not count in our favour.
        let added_to_program = (run.get("own") - alone.get("own")).max(0.0);
        let figure = format!("{title}: host time for a frame, {mode}, against `memcpy`");
        let seconds = added_to_program + run.get("capture");
        row(&figure, Unit::Seconds, [seconds, run.get("memcpy")], target);
        let figure = "– against a `memcpy` that is repeated until all of it is in the cache";
        row(figure, Unit::Seconds, [seconds, run.get("repeatedMemcpy")], None);
    };
    let recorder_target = targets.map(|it| it[0]);
    measure("`--last 3`", "-o last.clas --last 3", recorder_target);
    measure("`--trigger` not fired", "-o none.clas --trigger file:never", recorder_target);
    measure("everything kept", "-o t.clas", targets.map(|it| it[1]));
}

/// Gives the bytes of a frame's input.
fn measure(machine: &Machine, workload: &Workload<'_>) -> f64 {
    host_time(machine, workload);
    // Counting has a cost of its own, so it gets a run of its own.
    let kept = machine
        .clastrace(&format!("capture --emulate -o t.clas --statistics -- {}", workload.command));
    let zstd = baselines::run(machine, "3", "t.clas");
    let frame_bytes = zstd.get("frameBytes");
    assert_eq!(frame_bytes, kept.get("input"), "the workload has copied another size");

    let before = kept.messages.split(" bytes crossed the bus").next().unwrap();
    let bus_bytes: f64 = before.rsplit(' ').next().unwrap().parse().unwrap();
    row(
        "– bytes over the bus for a frame, against its input",
        Unit::Bytes,
        [bus_bytes / zstd.get("input") * frame_bytes, frame_bytes],
        None,
    );
    row(
        "– trace size, against `zstd -3`",
        Unit::Bytes,
        [machine.size_of("t.clas"), zstd.get("size")],
        workload.size_target,
    );

    let check = || machine.clastrace("check t.clas");
    let decode = || baselines::run(machine, "decode", "t.clas");
    let seconds = best(2, |it| it.seconds, [&check, &decode]).map(|it| it.seconds);
    row("– `check`, against reading and decoding", Unit::Seconds, seconds, Some(2.0));
    frame_bytes
}

pub fn animated(machine: &Machine) {
    let title = "65,536 instantiations of 49 vertices";
    let command = "./workload49 ordered 65536 16";
    measure(
        machine,
        &Workload { title, command, targets: Some([2.0, 8.0]), size_target: Some(0.55) },
    );
}

pub fn shuffled(machine: &Machine) {
    let title = "Those instantiations, shuffled";
    let command = "./workload49 animated 65536 16";
    measure(machine, &Workload { title, command, targets: None, size_target: Some(0.55) });
}

pub fn bottom_levels(machine: &Machine) {
    let title = "37,000 BLAS of 16 references, chosen anew";
    let command = "./workload chosen 37000 24";
    measure(machine, &Workload { title, command, targets: Some([4.0, 20.0]), size_target: None });
    let title = "Those BLAS, shuffled, with a tenth chosen anew";
    let command = "./workload blas 37000 24";
    measure(machine, &Workload { title, command, targets: None, size_target: None });
}

pub fn unchanging(machine: &Machine) {
    let title = "Static, 10,000 CLAS of one mesh";
    let command = "./workload static 10000 16";
    let frame_bytes =
        measure(machine, &Workload { title, command, targets: None, size_target: None });
    // That takes in two key frames.
    let [one, many] = [1, 65].map(|frames| {
        machine
            .clastrace(&format!("capture --emulate -o t.clas -- ./workload static 10000 {frames}"));
        machine.size_of("t.clas")
    });
    row(
        "– each further frame in the trace, against its input",
        Unit::Bytes,
        [(many - one) / 64.0, frame_bytes],
        Some(0.01),
    );
}

pub fn streaming(machine: &Machine) {
    let title = "Streaming, 5,000 new CLAS of 40,000";
    let command = "./workload streaming 40000 32";
    measure(machine, &Workload { title, command, targets: None, size_target: None });
}
