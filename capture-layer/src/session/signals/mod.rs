//! The process's signals, limits and exit.

mod received;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

pub use received::{interruption, take_trigger};
pub use system::{
    catch_interruptions, catch_trigger, die_of, file_size_limit, other_threads_have_ended, quit,
};

static HANDLER: OnceLock<fn()> = OnceLock::new();

extern "C" fn run_handler() {
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    if let Some(handler) = HANDLER.get()
        && !HAS_RUN.swap(true, Ordering::Relaxed)
    {
        let _ = std::panic::catch_unwind(handler);
    }
}

/// Runs `handler` once, when the program calls `exit` or returns from `main`. From here on the library
/// stays loaded.
pub fn at_exit(handler: fn()) {
    if HANDLER.set(handler).is_ok() {
        renew_exit_handler();
    }
}

/// Exit handlers run newest first, and the layers and the driver below add some as they are used. Ours has
/// to come before those, or the session's thread would call into what they have torn down.
pub fn renew_exit_handler() {
    system::register_for_exit(run_handler);
}
