//! Measures the writer beside a `memcpy` and `zstd -3` of the same input.
//!
//! `cargo bench -p clastrace-traces -- [--frames=N] [--fast-only] [WORD...]` runs the workloads whose names
//! have every word.

#![allow(clippy::unwrap_used)]

mod workloads;

use std::hint::black_box;
use std::io::Write;
use std::path::Path;

use clastrace_traces::{Trace, Writer};
use cluster::{Command, Event, Mode};
use workloads::{Scene, Workload};

/// Each frame's time is the least of this many runs.
const RUNS: usize = 5;

const fn workload(
    name: &'static str,
    scene: Scene,
    shuffled_by: Option<usize>,
    mode: Mode,
) -> Workload {
    Workload { name, scene, shuffled_by, mode }
}

#[rustfmt::skip]
const WORKLOADS: &[Workload] = &[
    workload("animated, in order", Scene::Animated, None, Mode::Implicit),
    workload("animated, shuffled by 32", Scene::Animated, Some(32), Mode::Implicit),
    workload("animated, shuffled singly, explicit", Scene::Animated, Some(1), Mode::Explicit),
    workload("animated, one mesh", Scene::AnimatedMesh, None, Mode::Explicit),
    workload("animated, 64 instances of a mesh", Scene::AnimatedInstances, None, Mode::Implicit),
    workload("BLAS, random, in order", Scene::RandomReferences, None, Mode::Implicit),
    workload("BLAS, random, shuffled by 32", Scene::RandomReferences, Some(32), Mode::Implicit),
    workload("BLAS, random, shuffled singly, explicit", Scene::RandomReferences, Some(1), Mode::Explicit),
    workload("BLAS, near, in order", Scene::NearReferences, None, Mode::Implicit),
    workload("BLAS, a tenth anew, shuffled by 32", Scene::FewNewReferences, Some(32), Mode::Implicit),
    workload("static, shuffled by 32", Scene::Unchanging, Some(32), Mode::Implicit),
    workload("streaming", Scene::Streaming, None, Mode::Explicit),
];

/// The CPU time of all threads, user and kernel, in milliseconds.
#[cfg(unix)]
fn clock() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 / 1e6
}

/// Windows counts CPU time in steps that are longer than a frame, so this is the time that has passed.
#[cfg(not(unix))]
fn clock() -> f64 {
    std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64() * 1e3
}

fn timed(work: impl FnOnce()) -> f64 {
    let start = clock();
    work();
    clock() - start
}

fn input(event: &Event) -> impl Iterator<Item = &[u8]> {
    let Event::Command(Command { batch, .. }) = event else { unreachable!() };
    std::iter::once(&batch.records[..]).chain(batch.columns.0.iter().map(|column| column.bytes()))
}

/// The least time of a `memcpy` of a frame's input that is repeated, so in the cache if it fits.
fn memcpy_time(event: &Event) -> f64 {
    let from = input(event).collect::<Vec<_>>().concat();
    let mut to = from.clone();
    let times = (0..10).map(|_| timed(|| black_box(&mut to).copy_from_slice(black_box(&from))));
    times.fold(f64::MAX, f64::min)
}

/// The time of each frame.
fn write(events: &[Event], path: &Path, is_fast: bool) -> Vec<f64> {
    let writer = Writer::new(std::fs::File::create(path).unwrap(), u64::MAX).unwrap();
    let mut writer = if is_fast { writer.fast() } else { writer };
    let each = |event: &Event| {
        // In a capture, the command has just been copied out of the capture buffer.
        black_box(input(event).flat_map(|it| it.iter().step_by(64)).fold(0, |all, it| all ^ it));
        timed(|| writer.write(event).and_then(|()| writer.flush()).unwrap())
    };
    let times = events.iter().map(each).collect();
    writer.finish().unwrap();
    times
}

/// The time of each frame. It also checks that nothing was lost.
fn read(events: &[Event], path: &Path) -> Vec<f64> {
    let mut trace = Trace::open(path).unwrap();
    let each = |event: &Event| {
        let mut found = None;
        let time = timed(|| found = trace.next_whole_event().unwrap());
        assert!(found.as_ref() == Some(event));
        time
    };
    events.iter().map(each).collect()
}

fn mean(times: &[f64]) -> f64 {
    times.iter().sum::<f64>() / times.len() as f64
}

fn measure(workload: Workload, frames: u64, is_fast_only: bool) {
    let events: Vec<_> = (0..frames).map(|frame| Event::Command(workload.command(frame))).collect();
    let mut zstd = zstd::Encoder::new(Vec::new(), 3).unwrap();
    events.iter().flat_map(input).for_each(|bytes| zstd.write_all(bytes).unwrap());
    let zstd_size = zstd.finish().unwrap().len() as f64;
    let file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let writers = [("fast", true, RUNS), ("small", false, 1)];
    for (name, is_fast, runs) in writers.into_iter().filter(|it| it.1 || !is_fast_only) {
        let mut memcpy = f64::MAX;
        let mut times = vec![f64::MAX; events.len()];
        for _ in 0..runs {
            memcpy = memcpy.min(memcpy_time(&events[0]));
            for (least, time) in times.iter_mut().zip(write(&events, file.path(), is_fast)) {
                *least = time.min(*least);
            }
        }
        let size = file.path().metadata().unwrap().len() as f64;
        println!(
            "| {} | {name} | {memcpy:.2} ms | {:.1} | {:.1} | {:.1} | {:.2} MB | {:.3} |",
            workload.name,
            mean(&times[times.len() / 2..]) / memcpy,
            mean(&times) / memcpy,
            mean(&read(&events, file.path())) / memcpy,
            size / 1e6,
            size / zstd_size,
        );
    }
}

fn main() {
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|it| it.starts_with("--"));
    let frames = flags.iter().find_map(|flag| flag.strip_prefix("--frames="));
    let frames = frames.map_or(12, |number| number.parse().expect("--frames takes a number"));
    println!("{frames} frames. Times are for a frame, as multiples of the `memcpy`.\n");
    println!(
        "| Workload | Writer | `memcpy` | Second half | All frames | Reading | Size | Against `zstd -3` |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    for &workload in WORKLOADS {
        if words.iter().all(|word| workload.name.contains(word)) {
            measure(workload, frames, flags.iter().any(|flag| flag == "--fast-only"));
        }
    }
}
