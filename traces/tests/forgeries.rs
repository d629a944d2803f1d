//! Files that are wrong under right checksums. `cargo xtask fuzz` searches further in the same way.

#![allow(clippy::unwrap_used)]

use std::io::Write;

use clastrace_traces::Condition;
use made_up::Random;
use made_up::hostile::{open_samples, read_in_every_way, reseal};

#[test]
fn no_forged_trace_makes_a_reader_panic() {
    let (samples, mut outcomes) = (open_samples(), [0; 2]);
    for seed in 0..600 {
        let mut random = Random(seed);
        let mut bytes = samples[seed as usize % samples.len()].clone();
        for _ in 0..1 << random.below(4) {
            let (at, length) =
                (random.below(bytes.len() as u64 - 8) as usize, 1 << random.below(4));
            let value =
                [0, 1, 0x7f, 0xfc, 0xfd, 0xff, random.below(256) as u8][random.below(7) as usize];
            bytes[at..at + length].fill(value);
        }
        reseal(&mut bytes);
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&bytes).unwrap();
        let condition = std::panic::catch_unwind(|| read_in_every_way(file));
        outcomes[usize::from(
            condition.unwrap_or_else(|_| panic!("seed {seed}")) == Some(Condition::Complete),
        )] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 60), "both refused and read: {outcomes:?}");
}
