//! `clastrace completions`

use std::io::Write;

use clap_complete::Shell;

use crate::outcome::{Outcome, Status};
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    shell: Shell,
}

pub fn run(arguments: &Arguments, mut command: clap::Command) -> Outcome {
    // The generator panics when it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "clastrace", &mut script);
    output::stdout().write_all(&script)?;
    Ok(Status::FINE)
}
