//! `cargo xtask bench [GROUP…]` prints the figures of docs/performance.md, each beside its baseline.

#![allow(clippy::unwrap_used)]

mod baselines;
mod buffers;
mod capture;
mod emulation;
mod machine;
mod overhead;
mod passes;
mod replay;
mod scaling;
mod stats;
mod table;

use std::process::ExitCode;

use crate::machine::Machine;

type Group = (&'static str, fn(&Machine));

const GROUPS: &[Group] = &[
    ("animated", capture::animated),
    ("shuffled", capture::shuffled),
    ("blas", capture::bottom_levels),
    ("static", capture::unchanging),
    ("streaming", capture::streaming),
    ("calls", overhead::calls),
    ("buffers", buffers::with_buffers),
    ("emulation", emulation::frames),
    ("passes", passes::counts),
    ("frames", scaling::with_frames),
    ("clusters", scaling::with_clusters),
    ("stats", stats::against_check),
    ("replay", scaling::replay),
    ("verify", replay::verification),
];

fn main() -> ExitCode {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    if baselines::run_if_asked(&wanted) {
        return ExitCode::SUCCESS;
    }
    let names: Vec<_> = GROUPS.iter().map(|group| group.0).collect();
    if let Some(unknown) = wanted.iter().find(|it| !names.contains(&it.as_str())) {
        eprintln!("{unknown:?} is not a group; there are {} and inspector", names.join(", "));
        return ExitCode::from(2);
    }
    let machine = Machine::set_up();
    table::heading();
    for &(name, group) in GROUPS {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            group(&machine);
        }
    }
    ExitCode::SUCCESS
}
