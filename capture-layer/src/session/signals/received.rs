//! What the signal handlers leave for the session's thread.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};

pub static INTERRUPTION: AtomicI32 = AtomicI32::new(0);
pub static TRIGGERED: AtomicBool = AtomicBool::new(false);

/// The signal that asked the process to end.
pub fn interruption() -> Option<c_int> {
    Some(INTERRUPTION.load(Ordering::Relaxed)).filter(|&signal| signal != 0)
}

pub fn take_trigger() -> bool {
    TRIGGERED.swap(false, Ordering::Relaxed)
}
