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

/// Why no window can be had, if that is known without trying.
pub fn why_no_window() -> Option<&'static str> {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    if !cfg!(feature = "inspector") {
        Some("this build has no inspector")
    } else if cfg!(unix) && !["DISPLAY", "WAYLAND_DISPLAY"].into_iter().any(is_set) {
        Some("there is no display for the inspector, as DISPLAY is not set")
    } else {
        None
    }
}

#[cfg_attr(not(feature = "inspector"), expect(unused_variables))]
pub fn open_window(trace: Option<PathBuf>) -> Outcome {
    if let Some(why) = why_no_window() {
        let message = format!("{why}; read the trace with `clastrace dump`");
        return Err(Failure::new(Status::BAD_INPUT, message));
    }
    #[cfg(feature = "inspector")]
    inspector::run(trace).map_err(|error| {
        let message = format!(
            "the inspector's window did not open ({error}); check the display and its OpenGL driver"
        );
        Failure::new(Status::NO_DEVICE, message)
    })?;
    Ok(Status::FINE)
}
