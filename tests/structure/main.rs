//! Reads the workspace's sources, and fails where they break a rule of the design that the compiler
//! does not know: modules depend one way, and no `match` takes a new `Operation` in silence.
//!
//! The workspace is the current directory, as under `cargo test`. Only the `src` folders are read.

#![allow(clippy::unwrap_used)]

mod catch_all_arms;
mod cycles;
mod examples;
mod modules;
mod patterns;
mod references;
mod report;
mod resolve;
mod syntax;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crate::report::Report;

/// One report for each crate.
static REPORTS: LazyLock<Vec<Report>> = LazyLock::new(|| {
    let check = |root: PathBuf| Report::of(&root, &|file| fs::read_to_string(file).ok());
    let threads: Vec<_> =
        crate_roots().into_iter().map(|root| std::thread::spawn(move || check(root))).collect();
    threads.into_iter().map(|thread| thread.join().unwrap()).collect()
});

/// The `lib.rs` and `main.rs` of the root package and of every member.
fn crate_roots() -> Vec<PathBuf> {
    let manifest = fs::read_to_string("Cargo.toml").expect("run this in the workspace's root");
    let (_, rest) = manifest.split_once("\nmembers = [").expect("Cargo.toml lists no members");
    let (list, _) = rest.split_once(']').unwrap();
    let members = list.split('"').skip(1).step_by(2);
    let mut roots = Vec::new();
    for package in [""].into_iter().chain(members) {
        let mut found =
            ["src/lib.rs", "src/main.rs"].map(|it| Path::new(package).join(it)).to_vec();
        found.retain(|root| root.exists());
        assert!(!found.is_empty(), "the member {package:?} has no src/lib.rs or src/main.rs");
        roots.extend(found);
    }
    roots
}

#[test]
fn the_modules_of_each_crate_depend_one_way() {
    let cycles: Vec<_> = REPORTS.iter().flat_map(|report| report.cycles.clone()).collect();
    assert!(
        cycles.is_empty(),
        "modules import each other in a circle. Move what they share to a module of its own.\n\n{}\n",
        cycles.join("\n\n")
    );
}

#[test]
fn no_match_takes_a_new_operation_in_silence() {
    let arms: Vec<_> = REPORTS.iter().flat_map(|report| report.catch_all_arms.clone()).collect();
    assert!(
        arms.is_empty(),
        "these arms would take a new `Operation` in silence. Name each operation, or ask the operation \
         for the fact.\n\n{}\n",
        arms.join("\n")
    );
}
