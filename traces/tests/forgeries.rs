//! Files that are wrong under right checksums. `./dev fuzz` searches further in the same way.

#![allow(clippy::unwrap_used)]

use std::fmt::Debug;

use clastrace_traces::{Condition, Trace};
use fixtures::Random;
use fixtures::hostile::fuzzing::{Part, uncompressed};
use fixtures::hostile::{read_in_every_way, reseal, sample_paths, trim_to_last_frame};

fn mutated(bytes: &[u8], random: &mut Random) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..1 << random.below(3) {
        let start = random.below(bytes.len() as u64 - 8) as usize;
        let length = 1 << random.below(4);
        let values = [0, 1, 0x7f, 0xfc, 0xfd, 0xff, random.below(256) as u8];
        bytes[start..start + length].fill(values[random.below(7) as usize]);
    }
    bytes
}

/// Reads and trims a file, and says whether that met no damage.
fn is_sound(file: Vec<u8>, name: impl Debug) -> bool {
    let condition = std::panic::catch_unwind(|| {
        let mut trace = Trace::of_bytes(file).ok()?;
        read_in_every_way(&mut trace).ok()?;
        trim_to_last_frame(&mut trace);
        Some(trace.condition())
    });
    let condition = condition.unwrap_or_else(|_| panic!("{name:?}"));
    matches!(condition, Some(Condition::Complete | Condition::CutShort))
}

#[test]
fn no_forged_part_of_either_version_makes_a_reader_panic() {
    const RUNS: usize = 200;
    for version in [1, 2] {
        for part in Part::ALL {
            let seeds = part.seeds(version);
            assert!(seeds.iter().all(|seed| is_sound(part.file(version, seed), (version, part))));
            let stays_sound = |&run: &usize| {
                let input = mutated(&seeds[run % seeds.len()], &mut Random(run as u64));
                is_sound(part.file(version, &input), (version, part, run))
            };
            let sound = (0..RUNS).filter(stays_sound).count();
            // A malformed index is no damage: the reader scans the file instead.
            let most = if part == Part::Index { RUNS } else { RUNS - 5 };
            assert!((5..=most).contains(&sound), "version {version}, {part:?}: {sound} are sound");
        }
    }
}

#[test]
fn no_forged_sample_makes_a_reader_panic() {
    let unpack = |path: &std::path::PathBuf| {
        uncompressed(&fixtures::read(&mut Trace::open(path).unwrap()).unwrap())
    };
    let samples: Vec<_> = sample_paths().iter().map(unpack).collect();
    let stays_sound = |&run: &usize| {
        let mut file = mutated(&samples[run % samples.len()], &mut Random(run as u64));
        reseal(&mut file);
        is_sound(file, run)
    };
    let sound = (0..300).filter(stays_sound).count();
    assert!((30..270).contains(&sound), "both refused and read: {sound} are sound");
}
