//! The captures in traces/samples open as they did when their format was released. Never change one, or its
//! stored output: a release may add keys, and nothing else.

use std::fs;
use std::path::Path;

use fixtures::hostile::sample_paths;
use serde_json::Value;

use crate::harness::{Case, Ran};

/// Long lists are stored as the hash of their text.
fn abridge(value: &mut Value) {
    match value {
        Value::Array(items) if !items.iter().any(Value::is_object) => {
            let text = value.to_string();
            if text.len() > 60 {
                *value =
                    format!("xxh3 {:016x}", xxhash_rust::xxh3::xxh3_64(text.as_bytes())).into();
            }
        }
        Value::Array(items) => items.iter_mut().for_each(abridge),
        Value::Object(members) => members.values_mut().for_each(abridge),
        _ => {}
    }
}

fn has_all_of(found: &Value, stored: &Value) -> bool {
    match (found, stored) {
        (Value::Object(found), Value::Object(stored)) => {
            stored.iter().all(|(key, it)| found.get(key).is_some_and(|found| has_all_of(found, it)))
        }
        (Value::Array(found), Value::Array(stored)) => {
            found.len() == stored.len() && found.iter().zip(stored).all(|it| has_all_of(it.0, it.1))
        }
        _ => found == stored,
    }
}

/// The lines of `info`, of `dump --parameters` and of `dump`, and the errors of `check`.
fn output(case: &Case, sample: &Path) -> Vec<Value> {
    let verbs = ["info", "dump --parameters", "dump", "check"];
    let ran = verbs.map(|verb| Ran::of(case.command(&format!("{verb} --json")).arg(sample)));
    assert!(ran.iter().all(|it| matches!(it.status, Some(0 | 1))));
    let mut lines: Vec<_> = ran.iter().flat_map(Ran::lines).collect();
    lines.retain(|line| line.get("severity").is_none_or(|it| it == "error"));
    lines.iter_mut().for_each(abridge);
    lines
}

#[test]
fn every_sample_gives_its_stored_output() {
    let case = Case::new();
    let mut new = Vec::new();
    for sample in sample_paths() {
        let found = output(&case, &sample);
        let path = sample.with_extension("jsonl");
        let Ok(stored) = fs::read_to_string(&path) else {
            fs::write(&path, found.iter().map(|line| format!("{line}\n")).collect::<String>())
                .unwrap();
            new.push(path);
            continue;
        };
        assert_eq!(found.len(), stored.lines().count(), "{}", path.display());
        for (found, stored) in found.iter().zip(stored.lines()) {
            assert!(
                has_all_of(found, &serde_json::from_str(stored).unwrap()),
                "{}:\n{found}\n{stored}",
                path.display()
            );
        }
    }
    assert!(new.is_empty(), "these had no stored output; check what was written now: {new:?}");
}

/// All that `dump --json` and `check` say of `t.clas`, with their exit statuses.
fn verdicts(case: &Case) -> [(Option<i32>, String, String); 2] {
    let ran = ["dump --json t.clas", "check t.clas"].map(|verb| case.run(verb));
    ran.map(|ran| (ran.status, ran.stdout, ran.stderr))
}

/// Puts what `trim` makes of `t.clas` in its place.
fn trim_in_place(case: &Case, selection: &str) {
    case.run(&format!("trim t.clas {selection} -o new.clas")).exits(0);
    fs::rename(case.path("new.clas"), case.path("t.clas")).unwrap();
    assert_eq!(traces::Trace::open(&case.path("t.clas")).unwrap().version(), 2);
}

#[test]
fn every_sample_says_the_same_once_it_is_rewritten_as_version_2() {
    let case = Case::new();
    for sample in sample_paths() {
        let bytes = fs::read(&sample).unwrap();
        let cut_short = &bytes[..bytes.len() - 1];
        for (bytes, selection) in [(&bytes[..], ""), (&bytes, "--frames 1-1000"), (cut_short, "")] {
            fs::write(case.path("t.clas"), bytes).unwrap();
            let before = verdicts(&case);
            assert!(before[0].0 == Some(0) && !before[0].1.is_empty());
            trim_in_place(&case, selection);
            assert!(verdicts(&case) == before, "{} {selection}", sample.display());
        }
    }
}

#[test]
fn the_whole_copy_of_a_damaged_trace_still_says_so() {
    let case = Case::new();
    let mut bytes = fs::read(&sample_paths()[1]).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(case.path("t.clas"), bytes).unwrap();
    let before = verdicts(&case);
    case.run("trim t.clas -o new.clas").exits(2).says("the trace is damaged at byte");
    fs::rename(case.path("new.clas"), case.path("t.clas")).unwrap();
    for ((status, stdout, stderr), before) in verdicts(&case).into_iter().zip(before) {
        assert!(status == Some(2) && before.0 == status && before.1 == stdout, "{stderr}");
        assert!(stderr.contains("of the file that it was copied from"), "{stderr}");
    }
}
