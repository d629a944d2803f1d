//! The time of `stats` against that of `check`.

use crate::machine::{Machine, best};
use crate::table::{Unit, row};

/// `stats` measures only the last frame, so a short trace is its hardest case.
pub fn against_check(machine: &Machine) {
    for (what, workload) in [
        ("2 frames of 65,536 instantiations", "animated 65536 2"),
        ("32 frames of 8,000 instantiations", "animated 8000 32"),
        ("64 frames of streaming", "streaming 8000 64"),
    ] {
        machine.quietly(&format!(
            "capture --emulate -o t.clas --buffer-mb 256 -- ./workload {workload}"
        ));
        let [text, json, check] = ["stats", "stats --json", "check"]
            .map(|verb| move || machine.quietly(&format!("{verb} t.clas")));
        let [text, json, check] =
            best(5, |it| it.seconds, [&text, &json, &check]).map(|it| it.seconds);
        row(&format!("`stats` against `check`, {what}"), Unit::Seconds, [text, check], Some(2.0));
        row("`stats --json`, likewise", Unit::Seconds, [json, check], Some(2.0));
    }
}
