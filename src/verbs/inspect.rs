//! `clastrace inspect`

use std::env;
use std::path::PathBuf;

use crate::outcome::{Failure, Outcome, Status};
use crate::trace_file;

#[derive(clap::Args)]
pub struct Arguments {
    /// The trace to open
    trace: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Outcome {
    if let Some(path) = &arguments.trace {
        trace_file::open(path)?;
    }
    open_window(arguments.trace)
}

pub fn has_display() -> bool {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    !cfg!(target_os = "linux") || ["DISPLAY", "WAYLAND_DISPLAY"].into_iter().any(is_set)
}

pub fn open_window(trace: Option<PathBuf>) -> Outcome {
    if !has_display() {
        let message = "there is no display for the inspector; set DISPLAY, or read the trace with `clastrace dump`";
        return Err(Failure::new(Status::BAD_INPUT, message));
    }
    inspector::run(trace).map(|()| Status::FINE).map_err(|error| {
        let message = format!(
            "the inspector's window did not open ({error}); check the display and its OpenGL driver"
        );
        Failure::new(Status::NO_DEVICE, message)
    })
}
