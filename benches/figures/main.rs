//! `cargo xtask bench [GROUP…]` prints the figures of docs/performance.md, each beside its baseline.

#![allow(clippy::unwrap_used)]

mod baselines;
mod capture;
mod machine;
mod overhead;
mod scaling;
mod table;

use std::process::ExitCode;

use crate::machine::Machine;

type Group = (&'static str, fn(&Machine));

const GROUPS: [Group; 8] = [
    ("animated", capture::animated),
    ("blas", capture::bottom_levels),
    ("static", capture::unchanging),
    ("streaming", capture::streaming),
    ("calls", overhead::calls),
    ("frames", scaling::with_frames),
    ("clusters", scaling::with_clusters),
    ("replay", scaling::replay),
];

fn main() -> ExitCode {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    if baselines::run_if_asked(&wanted) {
        return ExitCode::SUCCESS;
    }
    let names = GROUPS.map(|group| group.0);
    if let Some(unknown) = wanted.iter().find(|it| !names.contains(&it.as_str())) {
        eprintln!("{unknown:?} is not a group; there are {} and inspector", names.join(", "));
        return ExitCode::from(2);
    }
    let machine = Machine::set_up();
    table::heading();
    for (name, group) in GROUPS {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            group(&machine);
        }
    }
    ExitCode::SUCCESS
}
