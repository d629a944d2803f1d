//! What it costs to capture and to check frames of real size.

use crate::baselines;
use crate::machine::{Machine, Usage, best};
use crate::table::{Unit, row};

/// The first half of the frames goes once round the capture buffer, so that its pages exist by the second.
fn measure(machine: &Machine, title: &str, workload: &str, buffer_mb: u32) -> Usage {
    let capture = format!(
        "capture --emulate -o t.clas --statistics --buffer-mb {buffer_mb} -- ./workload {workload}"
    );
    let alone = format!("emulate -- ./workload {workload}");
    let [with, without] = best(
        2,
        |it| it.get("process"),
        [&|| machine.clastrace(&capture), &|| machine.clastrace(&alone)],
    );
    let (fast, small) =
        (baselines::run(machine, "1", "t.clas"), baselines::run(machine, "3", "t.clas"));
    let [all, host] = ["process", "host"].map(|key| with.get(key) - without.get(key));
    let zstd = fast.get("frameSeconds");
    row(
        &format!("{title}: CPU time that capture adds to a frame, against `zstd -1`"),
        Unit::Seconds,
        [all, zstd],
        Some(1.0),
    );
    row("– of that on the host, without the copy passes", Unit::Seconds, [host, zstd], None);
    let recorder = machine.clastrace(&format!(
        "capture --emulate -o last.clas --last 100 --buffer-mb {buffer_mb} -- ./workload {workload}"
    ));
    row(
        "– likewise with `--last`",
        Unit::Seconds,
        [recorder.get("host") - without.get("host"), zstd],
        None,
    );

    let copied = with
        .messages
        .split(" bytes crossed the bus")
        .next()
        .and_then(|it| it.rsplit(' ').next()?.parse::<f64>().ok());
    let frame = fast.get("frameBytes");
    row(
        "– bytes over the bus for a frame, against its input",
        Unit::Bytes,
        [copied.unwrap() / fast.get("input") * frame, frame],
        None,
    );
    let target = workload.starts_with("animated").then_some(0.55);
    row(
        "– trace size, against `zstd -3`",
        Unit::Bytes,
        [machine.size_of("t.clas"), small.get("size")],
        target,
    );

    let baseline = |name| baselines::run(machine, name, "t.clas");
    let [check, decode] =
        best(2, |it| it.seconds, [&|| machine.clastrace("check t.clas"), &|| baseline("decode")]);
    row(
        "– `check`, against reading and decoding",
        Unit::Seconds,
        [check.seconds, decode.seconds],
        Some(2.0),
    );
    fast
}

pub fn animated(machine: &Machine) {
    measure(machine, "130,000 instantiations", "animated 130000 10", 256);
}

pub fn bottom_levels(machine: &Machine) {
    measure(machine, "37,000 BLAS, 592,000 references", "blas 37000 16", 32);
}

pub fn unchanging(machine: &Machine) {
    let frame = measure(machine, "Static, 10,000 CLAS of one mesh", "static 10000 16", 64)
        .get("frameBytes");
    // That takes in two key frames.
    let [one, many] = [1, 65].map(|frames| {
        machine
            .clastrace(&format!("capture --emulate -o t.clas -- ./workload static 10000 {frames}"));
        machine.size_of("t.clas")
    });
    row(
        "– each further frame in the trace, against its input",
        Unit::Bytes,
        [(many - one) / 64.0, frame],
        Some(0.01),
    );
}

pub fn streaming(machine: &Machine) {
    measure(machine, "Streaming, 5,000 new CLAS of 40,000", "streaming 40000 20", 32);
}
