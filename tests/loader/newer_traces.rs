//! What the verbs say of a trace to which a later release has added something.

use std::fs;

use cluster::Event;
use fixtures::hostile::blocks;
use fixtures::hostile::forger::{Addition, Forger};

use crate::harness::Case;

const READERS: [&str; 8] = [
    "info --json",
    "dump --json",
    "check --json",
    "diff --json plain.clas",
    "trim -o out.clas",
    "trim --frames 1 -o out.clas",
    "export --format c -o out",
    "replay --backend cpu",
];

/// Writes the same session as `plain.clas`, and with the addition as `t.clas`. It breaks rule 10488.
fn forge(addition: Addition) -> Case {
    let mut commands = [0, 1].map(|index| fixtures::builds(index, 0..2));
    commands[0].batch.records[..4].fill(0xff);
    let events = [fixtures::set_up_events(), commands.map(Event::Command).into()].concat();
    let case = Case::new();
    fs::write(case.path("plain.clas"), Forger::of_version(2).file(&events)).unwrap();
    fs::write(case.path("t.clas"), Forger::with(addition).file(&events)).unwrap();
    case
}

#[test]
fn every_verb_says_once_what_it_skips_and_gives_the_same_results() {
    for (addition, name) in [
        (Addition::EventKind { must_understand: false }, "event kind 40 \"barrier\""),
        (Addition::BlockKind { must_understand: false }, "block kind 9 \"thumbnails\""),
        (Addition::Member("Command"), "a further member of `Command`"),
        (Addition::Column, "a further column"),
    ] {
        let case = forge(addition);
        for verb in READERS.into_iter().chain(["reduce --json --finding 10488 -o out.clas"]) {
            let plain = case.run(&format!("{verb} plain.clas"));
            let later = case.run(&format!("{verb} t.clas")).says(name).says("left out of any file");
            assert!(
                later.status == plain.status && plain.status != Some(2),
                "{verb}: {}",
                later.stderr
            );
            // `info` has the file's size.
            if verb.contains("--json") && !verb.starts_with("info") {
                assert_eq!(later.stdout, plain.stdout, "{verb}");
            }
        }
    }
}

#[test]
fn every_verb_names_what_it_cannot_do_without() {
    for (addition, name) in [
        (Addition::EventKind { must_understand: true }, "event kind 40 \"barrier\""),
        (Addition::BlockKind { must_understand: true }, "block kind 9 \"thumbnails\""),
        (Addition::Codec(blocks::DATA), "codec 7"),
        (Addition::Predictor, "predictor 9"),
    ] {
        let case = forge(addition);
        let is_in_records = matches!(addition, Addition::Codec(_) | Addition::Predictor);
        // `info` reads no records.
        for verb in &READERS[usize::from(is_in_records)..] {
            let ran = case.run(&format!("{verb} t.clas")).exits(2);
            let output = ran.stdout + &ran.stderr;
            let refusal = format!("it has {name}, and a newer clastrace is needed");
            assert!(output.contains(&refusal) && !output.contains("damaged"), "{verb}: {output}");
        }
        assert!(!case.path("out.clas").exists());
    }
}

#[test]
fn a_command_of_an_unknown_operation_stays_a_gap_in_a_rewritten_trace() {
    let case = forge(Addition::Operation(6, "build_\u{1b}[31mpartitions"));
    for verb in READERS {
        let ran = case.run(&format!("{verb} t.clas")).says("such commands become gaps");
        assert!(ran.status != Some(2) && !ran.stderr.contains('\u{1b}'), "{verb}: {}", ran.stderr);
    }
    case.run("trim t.clas -o out.clas").exits(0);
    let info = case.info("out.clas");
    assert_eq!([&info["commands"], &info["gapCount"]], [1, 1]);
    assert!(info["gaps"][0]["reason"].as_str().unwrap().contains("operation 0x6 \"build_"));
}
