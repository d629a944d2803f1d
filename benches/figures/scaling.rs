//! How time and memory grow with the length and the size of a capture.

use crate::machine::{Machine, Usage, best};
use crate::table::{Unit, row};

const VERBS: [&str; 4] = ["capture", "replay", "check", "dump"];

/// Each of the verbs, on the animated workload.
fn verbs(machine: &Machine, trace: &str, clusters: u32, frames: u32) -> [Usage; 4] {
    // A few frames fill the buffer, so that a short run touches all of it, as a GPU's driver does at once.
    let buffer_mb = (clusters / 256).next_power_of_two();
    let capture = format!(
        "capture --emulate -o {trace} --buffer-mb {buffer_mb} -- ./workload animated {clusters} {frames}"
    );
    let reading = ["replay --emulate --backend native", "check", "dump --json"]
        .map(|verb| format!("{verb} {trace}"));
    let run = |arguments: &String| machine.quietly(arguments);
    let [replay, check, dump] = &reading;
    best(2, |it| it.seconds, [&|| run(&capture), &|| run(replay), &|| run(check), &|| run(dump)])
}

pub fn with_frames(machine: &Machine) {
    // Both lengths end just before a key frame, which is the dearest place to read.
    const CLUSTERS: u32 = 1000;
    const FRAMES: [u32; 2] = [32, 320];
    let [short, long] =
        FRAMES.map(|frames| verbs(machine, &format!("{frames}.clas"), CLUSTERS, frames));
    for (verb, (short, long)) in VERBS.iter().zip(short.iter().zip(&long)) {
        row(
            &format!("Peak memory of `{verb}`, 320 frames against 32"),
            Unit::Bytes,
            [long.peak_bytes, short.peak_bytes],
            Some(1.25),
        );
    }
    let recorder = |frames: u32| {
        let flags = "--emulate -o last.clas --last 3 --buffer-mb 16";
        machine
            .quietly(&format!("capture {flags} -- ./workload streaming 8000 {frames}"))
            .peak_bytes
    };
    row(
        "Peak memory of `capture --last 3` while streaming, 320 frames against 32",
        Unit::Bytes,
        [recorder(FRAMES[1]), recorder(FRAMES[0])],
        Some(1.25),
    );
    let compare = |figure: &str, arguments: &dyn Fn(u32) -> String| {
        let [short, long] = FRAMES.map(|frames| move || machine.quietly(&arguments(frames)));
        row(
            figure,
            Unit::Seconds,
            best(5, |it| it.seconds, [&long, &short]).map(|it| it.seconds),
            Some(2.0),
        );
    };
    compare("`info`, 320 frames against 32", &|frames| format!("info {frames}.clas"));
    compare("`dump` of one cluster of the last frame, likewise", &|frames| {
        format!("dump {frames}.clas --frames {} --cluster-id 7", frames + 1)
    });
}

pub fn replay(machine: &Machine) {
    const FRAMES: [u32; 2] = [4, 44];
    let program = |frames| format!("-- ./workload animated 13000 {frames}");
    for frames in FRAMES {
        machine.clastrace(&format!("capture --emulate -o {frames}.clas {}", program(frames)));
    }
    let [few, many] =
        FRAMES.map(|frames| move || machine.quietly(&format!("emulate {}", program(frames))));
    let [short, long] = FRAMES.map(|frames| {
        move || machine.quietly(&format!("replay --emulate --backend native {frames}.clas"))
    });
    let runs = best(5, |it| it.elapsed_seconds, [&few, &many, &short, &long]);
    let per_frame = |seconds: fn(&Usage) -> f64| {
        let [few, many, short, long] = runs.each_ref().map(seconds);
        [long - short, many - few].map(|it| it / f64::from(FRAMES[1] - FRAMES[0]))
    };
    let figure = "Native replay of a frame of 13,000 instantiations, against the program's own";
    row(figure, Unit::Seconds, per_frame(|it| it.elapsed_seconds), Some(1.5));
    row("– the CPU time of all threads", Unit::Seconds, per_frame(|it| it.seconds), None);
}

pub fn with_clusters(machine: &Machine) {
    let [small, large] = [13_000, 130_000].map(|clusters| verbs(machine, "t.clas", clusters, 2));
    for (verb, (small, large)) in VERBS.iter().zip(small.iter().zip(&large)) {
        row(
            &format!("Time of `{verb}`, 130,000 clusters against 13,000"),
            Unit::Seconds,
            [large.seconds, small.seconds],
            Some(12.0),
        );
    }
}
