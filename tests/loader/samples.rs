//! The captures in traces/samples open as they did when their format was released. Never change one, or its
//! stored output: a release may add keys, and nothing else.

use std::fs;
use std::path::Path;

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
    let (case, folder) =
        (Case::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("traces/samples"));
    let mut samples: Vec<_> = folder.read_dir().unwrap().map(|it| it.unwrap().path()).collect();
    samples.retain(|path| path.extension().is_some_and(|it| it == "clas"));
    assert!(samples.len() >= 3);
    let mut new = Vec::new();
    for sample in samples {
        let (found, path) = (output(&case, &sample), sample.with_extension("jsonl"));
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
