//! `cargo xtask ci`

use std::path::Path;

use anyhow::Result;

use super::steps::Steps;
use super::{lint, test};

pub fn run(target: &Path, steps: &mut Steps) -> Result<()> {
    test::run(target, &[], steps)?;
    lint::run(target, steps)
}
