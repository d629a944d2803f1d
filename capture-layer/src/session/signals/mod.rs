//! The process's signals, limits and exit.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};

pub use system::{catch_interruptions, catch_trigger, die_of, file_size_limit, quit};

static INTERRUPTION: AtomicI32 = AtomicI32::new(0);
static TRIGGERED: AtomicBool = AtomicBool::new(false);

/// Runs `handler` when the program calls `exit` or returns from `main`. From here on the library
/// stays loaded.
pub fn at_exit(handler: fn()) {
    static HANDLER: OnceLock<fn()> = OnceLock::new();
    extern "C" fn run() {
        let _ = std::panic::catch_unwind(|| HANDLER.get().inspect(|handler| handler()));
    }
    if HANDLER.set(handler).is_ok() {
        system::register_for_exit(run);
    }
}

/// The signal that asked the process to end.
pub fn interruption() -> Option<c_int> {
    Some(INTERRUPTION.load(Ordering::Relaxed)).filter(|&signal| signal != 0)
}

pub fn take_trigger() -> bool {
    TRIGGERED.swap(false, Ordering::Relaxed)
}
