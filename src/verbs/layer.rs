//! `clastrace layer`

use std::io::Write;

use crate::layers::installed::{self, SWITCH};
use crate::outcome::{Failure, Outcome, Status, shown};
use crate::output;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Register the layer for this user. It stays off unless CLASTRACE_CAPTURE is 1
    Install,
    /// Remove everything that `install` wrote
    Uninstall,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let failure = |what, error| {
        Failure::new(Status::BAD_INPUT, format!("the layer cannot be {what}: {error}"))
    };
    let report = match arguments.action {
        Action::Install => {
            let manifest = installed::install().map_err(|error| failure("installed", error))?;
            let steam = match cfg!(windows) {
                true => format!(
                    "For Steam, exit it, and start it from a prompt after `set {SWITCH}=1`."
                ),
                false => {
                    format!("In Steam, set the game's launch options to: {SWITCH}=1 %command%")
                }
            };
            format!(
                "Installed {}\nThe layer is off unless a program has {SWITCH}=1 in its environment.\n{steam}",
                shown(&manifest)
            )
        }
        Action::Uninstall => {
            match installed::uninstall().map_err(|error| failure("removed", error))? {
                true => "Removed the layer.".to_owned(),
                false => "The layer is not installed.".to_owned(),
            }
        }
    };
    writeln!(output::stdout(), "{report}")?;
    Ok(Status::FINE)
}
