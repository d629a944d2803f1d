//! The writer process. It holds the flight recorder and writes the trace, so that both outlive the program.
//!
//! It is this library, started as a program of its own. One thread takes the program's requests and never
//! waits for the file; another decodes, compresses and writes.

mod error_trigger;
mod file_thread;
mod live_check;
mod output;
mod process;
mod replies;
mod server;
mod trace_file;

pub use process::{start_process, start_thread};
