//! The `inspector` crate.

use std::path::PathBuf;

use inspector::{Inspector, run};

const _: fn(Option<PathBuf>) -> Result<(), String> = run;
const _: fn(Option<PathBuf>) -> Inspector = Inspector::new;
const _: fn(&Inspector) -> bool = Inspector::is_busy;

// The second argument is egui's `Ui`. Naming it would build egui without the `inspector` feature.
fn show() {
    let _: fn(&mut Inspector, &mut _) = Inspector::show;
}
