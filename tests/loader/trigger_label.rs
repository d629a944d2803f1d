//! Capture from code. `tests/programs/c/script.c` says what each letter of a script does.

use std::fs;

use crate::harness::Case;

/// The IDs of the clusters in `t.clas`, `t.2.clas` and so on. They count the script's builds.
fn kept(flags: &str, script: &str) -> Vec<Vec<u64>> {
    let case = Case::new();
    case.capture(flags, &format!("script {script}")).succeeds();
    let traces = fs::read_dir(case.path("")).unwrap().count();
    let ids = |number| {
        let trace = if number == 1 { "t.clas".to_owned() } else { format!("t.{number}.clas") };
        case.dump(&trace).iter().map(|it| it["cluster"]["id"].as_u64().unwrap()).collect()
    };
    (1..=traces).map(ids).collect()
}

#[test]
fn each_kind_of_label_saves_the_flight_recorder_with_no_further_flag() {
    assert_eq!(
        kept("--last 2", &["bbbq", "bbbQ", "bbc", "bbC", "bbbs", "bnbob"].concat()),
        [[2, 3], [5, 6], [8, 9], [11, 12], [14, 15], [17, 18]]
    );
}

#[test]
fn a_label_in_the_middle_of_a_frame_saves_that_frame_whole() {
    // Two builds to a frame. The labels are inside frames 2 and 4, and then between frames 5 and 6.
    let script = ["bbe", "bqbqe", "bbe", "cbe", "bbe", "q", "bbe"].concat();
    assert_eq!(kept("--last 1", &script), [[3, 4], [7, 8], [9, 10], [11, 12]]);
}

#[test]
fn a_label_keeps_the_next_frame_of_which_nothing_came_before_it() {
    let script = ["bbe", "bqbe", "bbe", "bbe", "cbe", "bbe", "Cbe", "bbe", "nobbe"].concat();
    assert_eq!(kept("--trigger label", &script), [[5, 6, 9, 10, 15, 16]]);
}

#[test]
fn a_label_works_beside_any_trigger_and_not_without_one() {
    assert_eq!(kept("--trigger file:now --trigger-frames 2", "bqqbbb"), [[2, 3]]);
    assert_eq!(kept("--frames 1,4", "bqbbb"), [[1, 4]]);
    assert_eq!(kept("", "bqb"), [[1, 2]]);
}

#[test]
fn a_label_can_end_the_program() {
    assert_eq!(kept("--last 2 --trigger label --quit", "bbbqw"), [[2, 3]]);
}
