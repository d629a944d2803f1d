//! Starts the writer, and is its entry point.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::{io, thread};

use super::server::serve;
use crate::protocol::Endpoint;

pub use system::start_process;

/// For a system on which the process cannot be started.
pub fn start_thread() -> io::Result<Endpoint> {
    let [ours, theirs] = system::connected_endpoints()?;
    thread::Builder::new().name("clastrace-write".to_owned()).spawn(|| serve(theirs, |_| {}))?;
    Ok(ours)
}
