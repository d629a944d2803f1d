//! Any bytes as one part of a trace, in memory and with right checksums.
//!
//! `./dev fuzz` runs this once for each part and version, so that one build serves them all.

#![no_main]

use std::env;
use std::hint::black_box;
use std::path::PathBuf;
use std::sync::LazyLock;

use fixtures::hostile::fuzzing::Part;
use fixtures::hostile::{read_in_every_way, trim_to_last_frame};
use traces::Trace;

/// From `CLASTRACE_FUZZ_TARGET`, such as `events-2`.
static TARGET: LazyLock<(Part, u32)> = LazyLock::new(|| {
    let target = env::var("CLASTRACE_FUZZ_TARGET").expect("CLASTRACE_FUZZ_TARGET is set");
    let (name, version) = target.split_once('-').expect("the target is a part and a version");
    let part = Part::ALL.into_iter().find(|part| format!("{part:?}").eq_ignore_ascii_case(name));
    (part.expect("there is such a part"), version.parse().expect("the version is a number"))
});

fn seed_the_corpus() {
    let Some(corpus) = env::var_os("CLASTRACE_FUZZ_CORPUS").map(PathBuf::from) else { return };
    let (part, version) = *TARGET;
    for (number, seed) in part.seeds(version).iter().enumerate() {
        std::fs::write(corpus.join(format!("seed-{number}")), seed)
            .expect("the corpus is writable");
    }
}

libfuzzer_sys::fuzz_target!(init: seed_the_corpus(), |input: &[u8]| {
    let (part, version) = *TARGET;
    let Ok(mut trace) = Trace::of_bytes(part.file(version, input)) else { return };
    let summary = trace.summary();
    black_box((summary.warnings().count(), summary.total(), summary.frame_count()));
    if part == Part::Index {
        while let Ok(Some(_)) = trace.next_event() {}
    } else {
        while let Ok(Some(_)) = trace.next_whole_event() {}
    }
    // Checking, printing and trimming cost far more than decoding, so one input in 16 gets them.
    if input.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte)) % 16 == 0 {
        trace.rewind();
        let _ = read_in_every_way(&mut trace);
        trim_to_last_frame(&mut trace);
    }
});
