//! Any bytes as a trace, with their checksums made right so that they get past the framing.

#![no_main]

use std::io::Write;

use made_up::hostile::{open_samples, read_in_every_way, reseal};

/// `cargo xtask fuzz` names the corpus, which starts with the samples.
fn seed_the_corpus() {
    let Some(corpus) = std::env::var_os("CLASTRACE_FUZZ_CORPUS") else { return };
    for (number, sample) in open_samples().iter().enumerate() {
        let path = std::path::Path::new(&corpus).join(format!("sample-{number}"));
        std::fs::write(path, sample).expect("the corpus can be written");
    }
}

libfuzzer_sys::fuzz_target!(init: seed_the_corpus(), |bytes: &[u8]| {
    let (mut bytes, mut file) = (bytes.to_vec(), tempfile::tempfile().expect("there is room"));
    reseal(&mut bytes);
    file.write_all(&bytes).expect("there is room");
    read_in_every_way(file);
});
