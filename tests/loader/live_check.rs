//! `capture --check` and `--trigger error`. `tests/programs/c/script.c` says what each letter of a script does.

use crate::harness::{Case, Validation};

/// The IDs of the clusters in a trace. They count the script's builds.
fn kept(case: &Case, trace: &str) -> Vec<u64> {
    case.dump(trace).iter().map(|it| it["cluster"]["id"].as_u64().unwrap()).collect()
}

#[test]
fn a_mistake_in_every_frame_is_told_once_and_reaches_the_programs_messenger() {
    let case = Case::with(Validation::Off);
    let ran = case.capture("--check --frames 1-9", "script mbixixxb").exits(0);
    let told: Vec<_> = ran.stderr.lines().filter(|line| line.contains("error[")).collect();
    let [told] = told[..] else { panic!("{}", ran.stderr) };
    assert!(told.contains("frame 2, command 1") && told.contains("reserved"), "{told}");
    assert!(ran.stderr.contains("the check found 3 errors and 0 warnings"), "{}", ran.stderr);

    let rule = case.run("check --json t.clas").exits(1).lines()[0]["rule"].clone();
    let text = told.strip_prefix("clastrace: ").unwrap();
    assert_eq!(ran.stdout, format!("idle\n0x1000 {}: {text}\nidle\n", rule.as_str().unwrap()));
}

#[test]
fn frames_that_are_not_kept_are_checked_too_and_none_without_the_flag() {
    let case = Case::new();
    case.capture("--check --last 1", "script xbbbbbb").exits(0).says("frame 1, command 0");
    let unchecked = case.capture("--last 1", "script xbbbbbb").succeeds();
    assert!(!unchecked.stderr.contains("error"), "{}", unchecked.stderr);
}

#[test]
fn the_first_error_saves_its_frame_whole_with_those_before_it() {
    let case = Case::new();
    let script = ["be", "be", "be", "be", "xbe", "be", "xe", "be", "be", "be"].concat();
    case.capture("--trigger error", &format!("script {script}")).exits(0);
    assert_eq!(kept(&case, "t.clas"), [3, 4, 5, 6]);
    case.run("check t.clas").exits(1);
    assert_eq!(kept(&case, "t.2.clas"), [9, 10, 11]);
    assert!(!case.path("t.3.clas").exists());
}

#[test]
fn an_error_can_end_the_program() {
    let case = Case::new();
    case.capture("--trigger error --last 2 --quit", "script bbxbbw").exits(0);
    assert_eq!(kept(&case, "t.clas"), [2, 3]);
    assert!(!case.path("t.2.clas").exists());
}

#[test]
fn the_trigger_on_errors_is_refused_beside_chosen_frames() {
    Case::new().capture("--trigger error --frames 3", "script b").exits(2).says("with --last");
}
